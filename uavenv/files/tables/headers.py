"""What a column's header says that it holds."""

from collections.abc import Sequence
from typing import NamedTuple

from ..lengths import DEGREE_NAMES, LENGTH_NAMES
from ..numbers import Cell, as_text
from ..words import split_words

# How well a header fits a role: not at all, with other words besides (`stop_lat`), or with nothing else (`GPS lat`).
NO_FIT, PARTLY, EXACTLY = 0, 1, 2

UNIT_NAMES = {
    **LENGTH_NAMES,
    **DEGREE_NAMES,
    **dict.fromkeys(["w", "watt", "watts"], "w"),
    **dict.fromkeys(["mw", "milliwatt", "milliwatts"], "mw"),
    **dict.fromkeys(["uw", "μw"], "uw"),
    **{unit: unit for unit in ("dbm", "dbw", "kw")},
}
# The words for each role that a column can have, as `split_words` gives them: in lower case and without accents.
_ROLE_WORDS = {
    "longitude": "lon long lng longitude longitud longitudine langengrad laengengrad lange laenge lengtegraad "
    "boylam долгота 经度 経度 經度 경도",
    "latitude": "lat latitude latitud latitudine breitengrad breite breedtegraad enlem широта 纬度 緯度 위도",
    "x": "x easting east utmx utme xcoord posx xpos rechtswert ostwert ost este leste",
    "y": "y northing north utmy utmn ycoord posy ypos hochwert nordwert nord norte",
    "name": "name label title nom nombre nome naam nazwa название имя 名称 名稱 名前 名 이름 명칭 명",
    "id": "id node sensor station device site point mote deveui eui estacion estacao stazione standort messstelle "
    "capteur sensore nodo knoten номер станция 编号 編號 番号 번호",
    "power": "power budget pavg pave txpower ptx",
    "zone": "zone",
    "unit": "unit units",
}
_ROLES = {role: set(words.split()) for role, words in _ROLE_WORDS.items()}
_COMPASS_LETTERS = {"x": "e", "y": "n"}
# Words that leave a role as it is.
_FILLER = {
    *("utm", "gps", "wgs", "84", "pos", "position", "coord", "coordinate", "location", "local", "decimal", "in"),
    *("geogr", "geografische", "geographische"),
    *("tx", "transmit", "avg", "average", "mean", "n", "s", "e", "w"),
    *("坐标", "座標", "좌표", "coordenada", "koordinate"),
    *_ROLES["id"],
    *_ROLES["power"],
}
# Words that make a column about something else, as in `x_error` and `solar power`.
_OTHER_THING = {
    *("err", "error", "std", "sd", "sigma", "accuracy", "uncertainty", "rx", "received", "rssi", "noise"),
    *("source", "supply", "type", "status", "mode", "velocity", "speed", "accel", "solar", "battery"),
}
# Words that may stand in brackets beside a unit without changing it.
_REMARKS = _FILLER | _ROLES["x"] | _ROLES["y"] | {"zone", "epsg", "nad", "etrs", "83", "89"}
# Units that are refused, since they would otherwise pass for remarks. `nm` is a nautical mile or a nanometre.
_UNREAD_LENGTHS = {
    *("px", "pix", "pixel", "pixels", "cell", "cells", "inch", "inches", "nm", "um", "μm", "dm", "hm", "kft"),
    *("chain", "chains", "links", "rods", "furlong", "furlongs", "fathoms"),
}
# Words that make a name that of something round the node, and not the node's own.
_SURROUNDINGS = {
    *("street", "road", "address", "city", "town", "district", "county", "state", "country", "region", "owner"),
    *(
        "calle",
        "via",
        "barrio",
        "municipio",
        "rua",
        "rue",
        "voie",
        "commune",
        "strasse",
        "straße",
        "gemeinde",
        "straat",
    ),
}


class Heading(NamedTuple):
    """A header, and its words outside and inside brackets."""

    text: str
    words: tuple[str, ...]
    bracketed: tuple[str, ...]

    @property
    def all_words(self) -> set[str]:
        return {*self.words, *self.bracketed}

    @property
    def unit(self) -> str | None:
        """Return the unit that it names. Brackets that hold more than a unit, as `W/m2` and `100 m` do, name none."""
        in_brackets = {UNIT_NAMES[word] for word in self.bracketed if word in UNIT_NAMES}
        if not in_brackets:
            return next((UNIT_NAMES[word] for word in reversed(self.words) if word in UNIT_NAMES), None)
        is_plain = all(word in UNIT_NAMES or word in _REMARKS for word in self.bracketed)
        return in_brackets.pop() if is_plain and len(in_brackets) == 1 else None

    def fit(self, role: str) -> int:
        """Return how well it fits a role: `NO_FIT`, `PARTLY` or `EXACTLY`."""
        words = set(self.words)
        if letter := _COMPASS_LETTERS.get(role):
            if words - {"utm", "m"} == {letter}:
                return EXACTLY
            if {"utm", letter} <= words:
                return PARTLY
        if role == "power" and self.all_words - {"dbm", "mw"} == {"tx"} and self.unit:
            return EXACTLY
        if words.isdisjoint(_ROLES[role]) or words & _OTHER_THING:
            return NO_FIT
        if role == "id" and any(self.fit(other) for other in _ROLES if other != "id"):  # such as `sensor_x`
            return NO_FIT
        return PARTLY if words - _ROLES[role] - _FILLER - UNIT_NAMES.keys() else EXACTLY

    def names_surroundings(self) -> bool:
        """Say whether it is about where the node stands, as `street_name` is."""
        return not _SURROUNDINGS.isdisjoint(self.words)

    def is_unknown_length(self) -> bool:
        """Say whether it names something, such as `px`, that is neither a unit known here nor a remark."""
        if not _UNREAD_LENGTHS.isdisjoint(self.words) or self.bracketed == ("in",):
            return True
        if self.words[-1:] == ("in",) and not self.bracketed:  # `x_in`, but not `x in (m)`
            return True
        return self.unit is None and any(word.isalpha() and word not in _REMARKS for word in self.bracketed)


def heading(cell: Cell) -> Heading:
    text = " ".join(as_text(cell).split())
    return Heading(text, *split_words(text))


def best_columns(headings: Sequence[Heading], role: str) -> list[int]:
    """Return the columns that fit a role best, if any fits it."""
    fits = [entry.fit(role) for entry in headings]
    best = max(fits, default=NO_FIT)
    return [column for column, fit in enumerate(fits) if fit == best != NO_FIT]


def named_column(headings: Sequence[Heading], wanted: str | int) -> int | None:
    """Return the one column with this header, in the same letter case or else in any; or with this number from 1."""
    text = " ".join(str(wanted).split())
    same = [column for column, entry in enumerate(headings) if entry.text == text]
    alike = [column for column, entry in enumerate(headings) if entry.text.lower() == text.lower()]
    for matches in (same, alike):
        if len(matches) == 1:
            return matches[0]
    is_number = text.isdecimal() and len(text) < 6  # `int` refuses thousands of digits
    return int(text) - 1 if is_number and 1 <= int(text) <= len(headings) else None
