"""Both coordinates in one cell: `POINT (9.41 47.21)`, `47.21, 9.41` or `[10, 20]`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..headers import as_text, heading
from ..numbers import Cell, is_missing

_NUMBER = r"[+-]?\d+(?:\.\d+)?(?:e[+-]?\d+)?"
_WKT = re.compile(rf"(?:srid=(\d+);)?(?:multi)?point ?[zm]* ?\(+ ?({_NUMBER}) +({_NUMBER})(?: +{_NUMBER}){{0,2}} ?\)+")
_BRACKETED = re.compile(rf"()[(\[] ?({_NUMBER})(?: ?[,;] ?| +)({_NUMBER})(?:, ?{_NUMBER})? ?[)\]]")
_BARE = re.compile(r"()([+-]?\d+\.\d+)°?(?: ?[,;] ?| +)([+-]?\d+\.\d+)°?")
_SHAPE = re.compile(r"(srid=\d+;)?(multi)?(linestring|polygon|geometrycollection)\b")


class Pairs(NamedTuple):
    headers: list[str]  # of the two columns that the cells become
    cells: list[list[Cell]]
    doubt: str | None


def is_shape(cell: Cell) -> bool:
    """Whether it is the WKT of something other than a point."""
    return bool(_SHAPE.match(as_text(cell).lower()))


def split_pairs(header: Cell, cells: Sequence[Cell], alone: bool) -> Pairs | None:
    """None unless most cells are pairs. `alone` in a row, a bare pair is rather two columns that were not divided."""
    texts = [as_text(cell)[:200].lower() for cell in cells]
    for form in (_WKT, _BRACKETED) if alone else (_WKT, _BRACKETED, _BARE):
        matches = [form.fullmatch(text) for text in texts]
        empty = [is_missing(text) or is_shape(text) or not re.search(r"\d", text) for text in texts]
        if (found := [match for match in matches if match]) and 2 * len(found) > len(texts) - sum(empty):
            break
    else:
        return None
    split: list[list[Cell]] = [
        [float(match[2]), float(match[3])] if match else ["", ""] if gone else [text, text]
        for match, text, gone in zip(matches, texts, empty, strict=True)
    ]
    first, second = (max(abs(float(match[group])) for match in found) for group in (2, 3))
    entry, doubt = heading(header), None
    order = re.findall(r"lat|lon|lng", entry.text.lower())
    fine = any(len(match[2].partition(".")[2]) > 2 for match in found)
    if found[0][1]:
        headers = [f"x (EPSG:{found[0][1]})", f"y (EPSG:{found[0][1]})"]
    elif len(order) == 2 and form is not _WKT:
        headers = ["lat", "lon"] if order[0] == "lat" else ["lon", "lat"]
    elif not fine or max(first, second) > 180 or min(first, second) > 90 or entry.unit not in (None, "degrees"):
        headers = [f"{axis} ({entry.unit})" if entry.unit else axis for axis in "xy"]
    elif form is _WKT or first > 90:
        headers = ["lon", "lat"]
    else:
        headers = ["lat", "lon"]
        if second <= 90:
            doubt = f"{entry.text!r} was read as degrees, latitude first: head it 'lon lat' if it is the other way"
    return Pairs(headers, split, doubt)
