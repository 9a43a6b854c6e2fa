"""What a column's header says that it holds."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from .numbers import Cell

METRES_PER = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344}
METRES_PER["usft"] = 1200 / 3937
UNIT_NAMES = {
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters"], "m"),
    **dict.fromkeys(["km", "kilometre", "kilometres", "kilometer", "kilometers"], "km"),
    **dict.fromkeys(["ft", "feet", "foot"], "ft"),
    **dict.fromkeys(["yd", "yards"], "yd"),
    **dict.fromkeys(["mi", "miles"], "mi"),
    **dict.fromkeys(["deg", "degree", "degrees", "dd", "dms", "°"], "degrees"),
    **dict.fromkeys(["w", "watt", "watts"], "w"),
    **dict.fromkeys(["mw", "milliwatt", "milliwatts"], "mw"),
    **dict.fromkeys(["uw", "μw"], "uw"),
    **{unit: unit for unit in ("cm", "mm", "usft", "dbm", "dbw", "kw")},
}
_ROLES = {
    "longitude": {"lon", "long", "lng", "longitude", "longitud", "langengrad", "lange", "经度", "経度"},
    "latitude": {"lat", "latitude", "latitud", "breitengrad", "breite", "纬度", "緯度"},
    "x": {"x", "easting", "east", "rechtswert", "utmx", "utme", "xcoord", "posx", "xpos"},
    "y": {"y", "northing", "north", "hochwert", "utmy", "utmn", "ycoord", "posy", "ypos"},
    "name": {"name", "label", "nom", "nombre"},
    "id": {"id", "node", "sensor", "station", "device", "site", "point", "mote", "deveui", "eui"},
    "power": {"power", "budget", "pavg", "pave", "txpower", "ptx"},
    "zone": {"zone"},
    "unit": {"unit", "units"},
}
_ABROAD = {
    "longitude": "longitudine laengengrad lengtegraad долгота 경도 經度 boylam",
    "latitude": "latitudine breedtegraad широта 위도 enlem",
    "x": "ostwert ost este leste",
    "y": "nordwert nord norte",
    "name": "nome naam nazwa название имя 名称 名稱 名前 이름 명칭",
    "id": "编号 編號 番号 번호 номер",
}
for _role, _words in _ABROAD.items():
    _ROLES[_role].update(_words.split())
_FILLER = {"utm", "gps", "wgs", "84", "pos", "position", "coord", "coordinate", "location", "local", "decimal", "in"}
_FILLER |= _ROLES["id"] | _ROLES["power"] | {"tx", "transmit", "avg", "average", "mean", "n", "s", "e", "w"}
_FILLER |= {"坐标", "座標", "좌표", "coordenada", "koordinate"}
_OTHER_THING = {"err", "error", "std", "sd", "sigma", "accuracy", "uncertainty", "rx", "received", "rssi", "noise"}
_OTHER_THING |= {"source", "supply", "type", "status", "mode", "velocity", "speed", "accel", "solar", "battery"}

_REMARKS = _FILLER | _ROLES["x"] | _ROLES["y"] | {"zone", "epsg", "nad", "etrs", "83", "89"}


class Heading(NamedTuple):
    text: str
    words: tuple[str, ...]
    bracketed: tuple[str, ...]

    @property
    def unit(self) -> str | None:
        """None if brackets hold more than a unit, as in `W/m2` or `100 m`."""
        if stated := [word for word in self.bracketed if word in UNIT_NAMES]:
            rest = set(self.bracketed) - set(stated) - _REMARKS
            return UNIT_NAMES[stated[0]] if not rest and len({UNIT_NAMES[word] for word in stated}) == 1 else None
        return next((UNIT_NAMES[word] for word in self.words[::-1] if word in UNIT_NAMES), None)

    def fit(self, role: str) -> int:
        """2 if the header says just this role, 1 if it says this and more, and 0 if it does not."""
        names = _ROLES[role]
        if role in ("x", "y") and set(self.words) - {"utm", "m"} == {"en"[role == "y"]}:
            return 2
        if role in ("x", "y") and {"utm", "en"[role == "y"]} <= set(self.words):
            return 1
        if role == "power" and set(self.words + self.bracketed) - {"dbm", "mw"} == {"tx"} and self.unit:
            return 2
        if names.isdisjoint(self.words) or not _OTHER_THING.isdisjoint(self.words):
            return 0
        if role == "id" and any(self.fit(other) for other in _ROLES if other != "id"):
            return 0
        return 2 if all(word in names or word in _FILLER or word in UNIT_NAMES for word in self.words) else 1

    def is_unknown_length(self) -> bool:
        """Whether it names something, such as `px`, that is neither a unit known here nor a remark."""
        foreign = not {"px", "pixel", "pixels", "inch", "inches", "nmi"}.isdisjoint(self.words)
        unexplained = any(word.isalpha() and word not in _REMARKS for word in self.bracketed)
        return foreign or self.bracketed == ("in",) or (self.unit is None and unexplained)


def heading(cell: Cell) -> Heading:
    text = " ".join(as_text(cell).split())
    plain = "".join(c for c in unicodedata.normalize("NFKD", text[:200]) if not unicodedata.combining(c))
    plain = re.sub(r"(?i)(?<![a-z])(us[ _-]?(survey[ _-]?)?(ft|feet|foot)|(ft|foot)[ _-]?us)(?![a-z])", "usft", plain)
    # Words that are often joined to others, and Latin letters beside Chinese, Japanese or Korean ones.
    plain = re.sub(r"(?i)utm|latitude|longitude|easting|northing", r" \g<0> ", unicodedata.normalize("NFC", plain))
    plain = re.sub(r"[\u3040-\ud7af]+", r" \g<0> ", plain)
    plain = re.sub(r"(?i)(?<![a-z])(d[ _-]?b[ _-]?[mw]|[mukμ][ _-]?w)(?![a-z])", _closed_up, plain)
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", plain).lower()
    outside, _, inside = re.sub(r"[\[{/]", "(", plain).partition("(")
    words, bracketed = (tuple(re.findall(r"[^\W\d_]+|\d+|°", part)) for part in (outside, inside))
    return Heading(text, words, bracketed)


def _closed_up(unit: re.Match[str]) -> str:
    """Changing letter case or word style splits `dBm` and `mW` into words."""
    return re.sub(r"[ _-]", "", unit[1]).lower()


def as_text(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else str(int(cell)) if cell.is_integer() else repr(cell)


def best_columns(headings: Sequence[Heading], role: str) -> list[int]:
    fits = [entry.fit(role) for entry in headings]
    return [column for column, fit in enumerate(fits) if fit == max(fits) > 0]


def named_column(headings: Sequence[Heading], wanted: str | int) -> int | None:
    """The column with this header, in any letter case; or with this number."""
    text = " ".join(str(wanted).split())
    for same in (lambda entry: entry.text == text, lambda entry: entry.text.lower() == text.lower()):
        if len(matches := [column for column, entry in enumerate(headings) if same(entry)]) == 1:
            return matches[0]
    return int(text) - 1 if text.isdecimal() and len(text) < 6 and 1 <= int(text) <= len(headings) else None
