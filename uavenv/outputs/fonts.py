"""The font of every picture, others for the characters that it lacks, and putting it inside an SVG."""

import base64
import contextlib
import html
import io
import re
import warnings
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

FONT = "DejaVu Sans"  # comes with matplotlib, and its licence allows embedding
_FONT_FILE = str(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf"))
_ONLY_BOXES = "lastresort"  # fonts so named have a placeholder for every character
_CHARACTERS_SHOWN = 12  # in a warning


def add_fallback_fonts(figure: Figure) -> str:
    """Give each text the installed fonts for the characters that `FONT` lacks. Return those that no font has."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    used = {character for text in texts for character in text.get_text() if character.isprintable()}
    if not used:
        return ""
    families, lacking = _fallbacks(frozenset(used - _characters_in(_FONT_FILE)))
    if families:
        for text in texts:
            text.set_fontfamily([FONT, *families])
    return "".join(sorted(lacking))


@cache
def warn_of_boxes(lacking: str) -> None:
    """Say that these characters cannot be drawn. It is cached, so that several pictures of one scenario warn once."""
    warnings.warn(
        f"no font that matplotlib knows has the characters {lacking[:_CHARACTERS_SHOWN]!r}, so they are drawn as "
        "boxes: save as SVG, or install a font that has them, such as Noto Sans CJK, and delete fontlist-*.json in "
        f"{matplotlib.get_cachedir()}",
        UserWarning,
        stacklevel=2,
    )


@cache
def _fallbacks(wanted: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Return families that have the wanted characters, those with the most first; and the characters left over."""
    if not wanted:
        return [], wanted
    offers = {
        font.name: wanted & _characters_in(font.fname)
        for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name)
        if font.style == "normal" and _ONLY_BOXES not in font.name.lower().replace(" ", "")
    }
    families = []
    for name in sorted(offers, key=lambda name: -len(offers[name])):
        if wanted & offers[name]:
            families.append(name)
            wanted -= offers[name]
    return families, wanted


def _characters_in(font_file: str) -> set[str]:
    """Return the characters that a font can draw, which are none if it cannot be read or has only bitmaps."""
    with contextlib.suppress(OSError, RuntimeError):
        font = FT2Font(font_file)
        if font.scalable:
            return set(map(chr, font.get_charmap()))
    return set()


def with_font(svg: str) -> str:
    """Embed in an SVG the glyphs that its text uses, since matplotlib only names the font."""
    from fontTools import subset, ttLib

    font = ttLib.TTFont(_FONT_FILE, recalcTimestamp=False)
    options = subset.Options(layout_features=["kern"])
    options.drop_tables += ["FFTM", "MATH"]
    cutter = subset.Subsetter(options)
    cutter.populate(text=html.unescape("".join(re.findall(r">([^<]*)</(?:text|tspan)>", svg))))
    content = io.BytesIO()
    with font:
        cutter.subset(font)
        font.save(content)
    source = f"url(data:font/ttf;base64,{base64.b64encode(content.getvalue()).decode()}) format('truetype')"
    return svg.replace("</style>", f" @font-face{{font-family: '{FONT}'; src: {source}}}</style>", 1)
