"""The words in a column's header or a property's name, however they were joined."""

import re
import unicodedata

_LONGEST = 200  # characters that are looked at, which bounds the work on a huge cell
_SURVEY_FOOT = re.compile(r"(?i)(?<![a-z])(us[ _-]?(survey[ _-]?)?(ft|feet|foot)|(ft|foot)[ _-]?us)(?![a-z])")
_NAUTICAL_MILE = re.compile(r"(?i)nautical[ _-]?miles?")
_OFTEN_JOINED = re.compile(r"(?i)utm|latitude|longitude|easting|northing")
_EAST_ASIAN = re.compile(r"[\u3040-\ud7af]+")  # Chinese, Japanese and Korean put no space beside Latin letters
_EAST_ASIAN_ENDING = re.compile(r"(名称|名稱|名前|명칭|名|명|[经経經纬緯]度|[경위]도)\b")  # as in 站名, "station name"
_POWER_UNIT = re.compile(r"(?i)(?<![a-z])(d[ _-]?b[ _-]?[mw]|[mukμ][ _-]?w)(?![a-z])")
_CAMEL_CASE_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_WORD = re.compile(r"[^\W\d_]+|\d+|°")


def split_words(text: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the words before the first bracket or slash, and those after it, in lower case and without accents.

    "TxPower [dBm]" gives ("tx", "power") and ("dbm",).
    """
    decomposed = unicodedata.normalize("NFKD", text[:_LONGEST])
    plain = "".join(character for character in decomposed if not unicodedata.combining(character))
    plain = _SURVEY_FOOT.sub("usft", plain)
    plain = _NAUTICAL_MILE.sub(" nmi ", plain)
    plain = unicodedata.normalize("NFC", plain)  # joins Korean syllables again
    plain = _OFTEN_JOINED.sub(r" \g<0> ", plain)
    plain = _EAST_ASIAN.sub(r" \g<0> ", plain)
    plain = _EAST_ASIAN_ENDING.sub(r" \g<0>", plain)
    plain = _POWER_UNIT.sub(_closed_up, plain)
    plain = _CAMEL_CASE_JOINT.sub(" ", plain).lower()
    outside, _, inside = re.sub(r"[\[{/]", "(", plain).partition("(")
    return tuple(_WORD.findall(outside)), tuple(_WORD.findall(inside))


def _closed_up(unit: re.Match[str]) -> str:
    """Return a unit of power as one word in lower case. `dBm` would split as camel case, and `m_w` already has."""
    return re.sub(r"[ _-]", "", unit[1]).lower()
