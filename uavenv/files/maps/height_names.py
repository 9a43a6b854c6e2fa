"""Which of a building's properties may give its height, by their names. `height_checks.py` looks at the values."""

from enum import Enum, auto
from typing import NamedTuple

from ..words import split_words
from .features import PART_ROOF, ROOF, ROOF_ABOVE_SEA
from .properties import UNIT_WORDS, unit_in, without_units, words_in

# "heigh", "hei" and "высот" are what a shapefile's ten bytes leave of `BLDG_HEIGHT`, `ground_height` and `высота`.
_HEIGHT = {"height", "heigh", "hei", "hgt", "ht", "hauteur", "hohe", "hoehe", "altura", "altezza", "hoogte"}
_HEIGHT |= {"высота", "высот", "高度", "높이"}
LEVEL_WORDS = {"levels", "floors", "floor", "storeys", "storey", "stories", "story", "numfloors"}
LEVEL_WORDS |= {"etages", "geschosse", "plantas", "pisos", "层数", "층수"}
_CUT_LEVELS = ("building:l", "building_l")  # OpenStreetMap's `building:levels` in a shapefile
SEA_WORDS = {"asl", "masl", "amsl", "msl", "sea", "abs", "absolute", "aod", "nap", "ngf", "nhn", "nn", "navd", "msnm"}
_ELEVATION = {"elevation", "elevat", "eleva", "elev", "ele", "z", "altitude", "alt"}
_GROUND = {"ground", "gnd", "grd", "base", "terrain", "dtm", "groundelev"}
_TOP = {"roof", "top"}
# Words that leave the meaning of a name as it is.
_REMARKS = {"building", "bldg", "bld", "max", "total", "measured", "mean", "avg", "render", "est", "roof", "agl"}
_REMARKS |= {"num", "number", "no", "nb", "n", "of", "above", "in", "properties", "tags"}


class Kind(Enum):
    """What a property measures. They are trusted in this order."""

    HEIGHT = auto()  # of the roof above the ground
    ROOF_ELEVATION = auto()  # above sea level
    LEVELS = auto()
    GROUND_ELEVATION = auto()


class Column(NamedTuple):
    key: str
    kind: Kind
    unit: str | None  # if its name states one


def height_columns(keys: list[str]) -> list[Column]:
    """Return the properties that say something of heights, the most trusted first: the plainer its name, the more."""
    columns = [Column(key, kind, unit_in(words_in(key))) for key in keys if (kind := _kind(key))]

    def rank(column: Column) -> tuple[bool, int, int, bool, str]:
        words, _ = split_words(column.key)
        plainness = len(without_units(frozenset(words)))
        return column.key != PART_ROOF, column.kind.value, plainness, column.unit is None, column.key

    return sorted(columns, key=rank)


def chosen_column(key: str) -> Column:
    """Return the property that the user has named, which is a height unless its name says otherwise."""
    words = words_in(key)
    if words & LEVEL_WORDS and not words & _HEIGHT:
        return Column(key, Kind.LEVELS, None)
    is_elevation = words & SEA_WORDS or _kind(key) is Kind.ROOF_ELEVATION
    return Column(key, Kind.ROOF_ELEVATION if is_elevation else Kind.HEIGHT, unit_in(words))


def describes_heights(key: str, nouns: set[str]) -> bool:
    """Say whether a property gives one of `nouns` for the heights, as `height_unit` and `uom` give their unit."""
    words = words_in(key)
    return bool(words & nouns) and words - nouns <= {"vertical", "measure", *_HEIGHT, *_ELEVATION, *_REMARKS}


def _kind(key: str) -> Kind | None:
    """Return what a property measures, if its name has no word that could make it something else."""
    if key in (ROOF, PART_ROOF):
        return Kind.HEIGHT
    if key == ROOF_ABOVE_SEA:
        return Kind.ROOF_ELEVATION
    if key.lower() in _CUT_LEVELS:
        return Kind.LEVELS
    in_order, _ = split_words(key)
    is_above_sea = bool(words_in(key) & SEA_WORDS)
    words = without_units(frozenset(in_order)) - SEA_WORDS
    if "above" in words:  # "above ground" and "above sea level" say where it is measured from
        words -= {"ground", "level"}
    if words & UNIT_WORDS:
        return None
    if words & _GROUND:
        is_plain = words <= {"level", "min", *_GROUND, *_HEIGHT, *_ELEVATION, *_REMARKS}
        return Kind.GROUND_ELEVATION if is_plain else None
    rest = words - _REMARKS
    is_roof_alone = in_order[:1] == ("roof",) or "roof:" in key.lower()  # as OpenStreetMap's roof:height is
    if rest and rest <= LEVEL_WORDS:
        return None if is_roof_alone else Kind.LEVELS
    if rest and rest <= _HEIGHT:
        if is_above_sea:
            return Kind.ROOF_ELEVATION
        return None if is_roof_alone else Kind.HEIGHT
    if words & _TOP and rest & _ELEVATION and rest <= _ELEVATION | _TOP:
        return Kind.ROOF_ELEVATION
    return None
