"""Columns of longitude and latitude, whose direction may be in the cell, in the header or in another column."""

import re

from ..numbers import Cell, NumberReader
from .columns import read_column
from .headers import Heading
from .table import Table

_SIDES = {"longitude": ("east", "west"), "latitude": ("north", "south")}  # the positive one first


def read_degrees(table: Table, numbers: NumberReader, column: int, role: str) -> list[float]:
    """Return a column in signed degrees. `role` is "longitude" or "latitude"."""
    entry = table.headings[column]
    positive, negative = _SIDES[role]
    letters = (positive[0] + negative[0]).upper()
    values = read_column(table, column, lambda cell: numbers.degrees(_without_o(cell, entry), letters))

    for index, other in enumerate(table.headings):
        words = other.all_words
        is_companion = index != column and (other.fit(role) or index == column + 1)
        if is_companion and words & {"min", "minutes", "sec", "seconds"} and all(value % 1 == 0 for value in values):
            raise ValueError(f"has minutes or seconds apart, in {other.text!r}: join them into one column of degrees")
        is_headed_as_sides = words & {"hemisphere", "hem", letters.lower()} or words == set(letters.lower())
        sides = [text.upper() for text in table.texts(index)]
        if (is_companion or is_headed_as_sides) and set(sides) <= set(letters):
            return [-abs(value) if side == letters[1] else value for value, side in zip(values, sides, strict=True)]

    is_headed_negative = entry.all_words & {negative, negative[0]} and positive[0] not in entry.all_words
    if not is_headed_negative:
        return values
    if min(values) < 0 < max(values):
        raise ValueError(
            f"{entry.text!r} has both signs, so its direction is unclear: take {letters[1]} out of the header"
        )
    return [-abs(value) for value in values]


def _without_o(cell: Cell, entry: Heading) -> Cell:
    """Replace O, which is west in the Romance languages and east in German and Dutch, by the header's language."""
    if not isinstance(cell, str) or not re.search(r"^\s*O\s*\d|[\d\W]O\s*$", cell):
        return cell
    if {"longitud", "longitudine"} & set(entry.words):
        return cell.replace("O", "W")
    if {"lange", "laenge", "langengrad", "laengengrad", "lengtegraad"} & set(entry.words):
        return cell.replace("O", "E")
    raise ValueError(f"{cell!r} could be west (ouest) or east (Ost): write W or E")
