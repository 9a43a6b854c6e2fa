"""Both coordinates in one cell: `POINT (9.41 47.21)`, `47.21, 9.41` or `[10, 20]`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..numbers import Cell, as_text, is_missing, looks_numeric
from .headers import Heading, heading
from .table import Row, Table, most

_NUMBER = r"[+-]?\d+(?:\.\d+)?(?:e[+-]?\d+)?"
_FIRST, _SECOND = rf"(?P<first>{_NUMBER})", rf"(?P<second>{_NUMBER})"
_GAP = r"(?: ?[,;] ?| +)"
_WKT = re.compile(
    rf"(?:srid=(?P<srid>\d+);)?(?:multi)?point ?[zm]* ?\(+ ?{_FIRST} +{_SECOND}(?: +{_NUMBER}){{0,2}} ?\)+"
)
_BRACKETED = re.compile(rf"[(\[] ?{_FIRST}{_GAP}{_SECOND}(?:, ?{_NUMBER})? ?[)\]]")
_BARE = re.compile(rf"(?P<first>[+-]?\d+\.\d+)°?{_GAP}(?P<second>[+-]?\d+\.\d+)°?")
_OTHER_WKT = re.compile(r"(srid=\d+;)?(multi)?(linestring|polygon|geometrycollection)\b")
_LONGEST_PAIR = 200  # characters that are looked at
_SAMPLE_ROWS = 20  # among which the first pair must be
_DECIMALS_OF_DEGREES = 3  # with fewer, degrees would place a node only to a kilometre


class _Pairs(NamedTuple):
    """A column of pairs, as two columns."""

    headers: list[str]
    cells: list[list[Cell]]
    doubt: str | None


def with_pairs(rows: list[Row], kind: str) -> Table | None:
    """Return a table in which a column of pairs has become two more, or None. The header is above the first pair."""
    is_one_column = most([len(row.cells) == 1 for row in rows])
    first = _first_row_of_pairs(rows, is_one_column)
    if not first:  # there is no pair, or no room for a header
        return None
    titles, header, body = rows[: first - 1], rows[first - 1].cells, rows[first:]
    found = []
    for column, name in enumerate(header):
        if pairs := _split_pairs(name, [row.cell(column) for row in body], is_one_column):
            found.append((name, pairs))
    words = [word for cell in header for word in as_text(cell).split()] if kind.startswith("space") else header
    if not found or any(map(looks_numeric, words)):
        return None
    if len(found) > 1:
        raise ValueError(f"has several columns of coordinates, {[name for name, _ in found]}: keep one")

    name, pairs = found[0]
    width = len(header)
    wider = [
        Row(row.place, [*map(row.cell, range(width)), *pair, *row.cells[width:]])
        for row, pair in zip(body, pairs.cells, strict=True)
    ]
    x, y = (width + 1, width) if pairs.headers[0] == "lat" else (width, width + 1)
    table = Table(list(map(heading, (*header, *pairs.headers))), wider, x, y, kind, titles=titles)
    table.notes.append(f"both from {as_text(name)!r}")
    if pairs.doubt:
        table.warnings.append(pairs.doubt)
    table.warnings += [f"{row.place} was taken for a title: {row.text!r}" for row in titles if len(row.cells) >= width]
    return table


def _first_row_of_pairs(rows: list[Row], is_one_column: bool) -> int | None:
    """Return the index of the first row with a pair, or of the rows with other shapes that lead up to it."""
    for index, row in enumerate(rows[:_SAMPLE_ROWS]):
        if any(_split_pairs("", [cell], is_one_column) for cell in row.cells):
            while index > 1 and any(map(_is_other_shape, rows[index - 1].cells)):
                index -= 1
            return index
    return None


def _is_other_shape(cell: Cell) -> bool:
    """Say whether it is the well-known text (WKT) of something other than a point."""
    return bool(_OTHER_WKT.match(as_text(cell).lower()))


def _split_pairs(header: Cell, cells: Sequence[Cell], is_one_column: bool) -> _Pairs | None:
    """Split a column in two, if most of its filled cells are pairs of one form.

    In a table of one column, a bare pair is rather two columns that the wrong delimiter has left undivided.
    """
    texts = [as_text(cell)[:_LONGEST_PAIR].lower() for cell in cells]
    empty = [is_missing(text) or _is_other_shape(text) or not re.search(r"\d", text) for text in texts]
    for form in (_WKT, _BRACKETED) if is_one_column else (_WKT, _BRACKETED, _BARE):
        matches = [form.fullmatch(text) for text in texts]
        found = [match for match in matches if match]
        if found and 2 * len(found) > empty.count(False):
            break
    else:
        return None
    split: list[list[Cell]] = []
    for match, text, is_empty in zip(matches, texts, empty, strict=True):
        if match:
            split.append([float(match["first"]), float(match["second"])])
        else:  # text that is no pair stays, to be refused with its row's number
            split.append(["", ""] if is_empty else [text, text])
    headers, doubt = _headers_for(heading(header), found, is_wkt=form is _WKT)
    return _Pairs(headers, split, doubt)


def _headers_for(entry: Heading, pairs: list[re.Match[str]], is_wkt: bool) -> tuple[list[str], str | None]:
    """Return headers that say what the two numbers are, and a warning if their order is in doubt."""
    if is_wkt and (code := pairs[0]["srid"]):
        return [f"x (EPSG:{code})", f"y (EPSG:{code})"], None
    order = re.findall(r"lat|lon|lng", entry.text.lower())
    if len(order) == 2 and not is_wkt:  # WKT has x first, whatever its header says
        return ["lat", "lon"] if order[0] == "lat" else ["lon", "lat"], None
    first, second = (max(abs(float(pair[group])) for pair in pairs) for group in ("first", "second"))
    is_precise = any(len(pair["first"].partition(".")[2]) >= _DECIMALS_OF_DEGREES for pair in pairs)
    is_in_range = max(first, second) <= 180 and min(first, second) <= 90
    if not (is_precise and is_in_range and entry.unit in (None, "degrees")):
        return [f"{axis} ({entry.unit})" if entry.unit else axis for axis in "xy"], None
    if is_wkt or first > 90:
        return ["lon", "lat"], None
    doubt = f"{entry.text!r} was read as degrees, latitude first: head it 'lon lat' if it is the other way"
    return ["lat", "lon"], doubt if second <= 90 else None
