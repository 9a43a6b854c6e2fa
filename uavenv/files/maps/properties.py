"""What a feature's properties say: the words in their names, and lengths with or without a unit."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

from ..lengths import LENGTH_NAMES, METRES_PER
from ..numbers import as_cell, as_text, readings, tidy
from ..words import split_words

# A shapefile cuts names to ten letters, which leaves `height_uni` of `height_unit`.
UNIT_WORDS = {"unit", "units", "uom", "uni", "einheit", "unite", "unidad"}
_UNITS = LENGTH_NAMES | {"nm": "nmi"}  # on a map, NM is never a nanometre
_FEET_AND_INCHES = re.compile(r"(\d{1,6}(?:\.\d+)?) ?['′’](?: ?(\d\d?)(?:\"|′′|”))?")
_NUMBER_AND_WORDS = re.compile(r"([^a-zA-Z]*[\d.,])\s*([^\W\d_].*)")
_LONGEST_LENGTH = 80  # characters; longer text is taken for no length


class Length(NamedTuple):
    readings: dict[str, float]  # as in `numbers.readings`; empty if it is no length
    unit: str | None  # a key of `METRES_PER`, if the value itself names one


@lru_cache(maxsize=4096)  # every feature of a layer repeats the same names
def words_in(text: str) -> frozenset[str]:
    outside, bracketed = split_words(text)
    return frozenset(outside + bracketed)


def text_of(value: Any) -> str:
    return as_text(as_cell(value))


def unit_in(words: frozenset[str]) -> str | None:
    """Return the unit of length among some words, if they name just one."""
    units = {_UNITS[word] for word in words if word in _UNITS}
    return units.pop() if len(units) == 1 else None


def without_units(words: frozenset[str]) -> frozenset[str]:
    return words.difference(_UNITS)


def read_length(value: Any) -> Length:
    """Read a number, with or without its own unit: 12, "12,5 m", "0.2 NM", "40 ft AGL" or 40'6"."""
    cell = as_cell(value)
    numbers = readings(cell)
    if numbers or not isinstance(cell, str) or len(cell) > _LONGEST_LENGTH:
        return Length(numbers, None)
    if match := _FEET_AND_INCHES.fullmatch(tidy(cell)):
        return Length(readings(float(match[1]) + float(match[2] or 0) / 12), "ft")
    if match := _NUMBER_AND_WORDS.fullmatch(tidy(cell)):
        words = words_in(match[2])
        if unit_in(words) in METRES_PER and without_units(words) <= {"agl"}:
            return Length(readings(match[1]), unit_in(words))
    return Length({}, None)
