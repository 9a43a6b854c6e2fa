"""Finding the table among a file's rows, and its coordinate columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise, zip_longest
from typing import NamedTuple

from ..frames import is_geographic
from ..headers import UNIT_NAMES, Heading, as_text, best_columns, heading, named_column
from ..numbers import Cell, is_missing, looks_numeric, readings
from ..options import ReadOptions
from .pairs import is_shape, split_pairs

MAX_ROWS, MAX_COLUMNS = 50_000, 1_000
TOO_LARGE = f"is past the limit of {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns: keep only the nodes"
_MAX_TITLE_ROWS = 100
_SIDEWAYS = "seems to have one column for each node: set nodes_in to 'columns', or to 'rows' if it does not"


class Row(NamedTuple):
    place: str  # such as "line 7"
    cells: Sequence[Cell]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def text(self) -> str:
        return ", ".join(filter(None, map(as_text, self.cells[:30])))[:60]


class NoTable(ValueError):
    """No coordinate columns were found, so another delimiter or sheet is worth a try."""


@dataclass
class Table:
    headings: list[Heading]
    rows: list[Row]
    x: int
    y: int
    kind: str  # such as "comma-separated text"
    coordinates: str | None = None  # where the format states them
    is_map: bool = False
    has_header: bool = True
    id_column: int | None = None
    titles: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def find_table(rows: list[Row], kind: str, options: ReadOptions) -> Table:
    if options.nodes_in == "columns" and sum(bool(row.cells) for row in rows) <= MAX_COLUMNS:
        columns = zip_longest(*(row.cells[: MAX_ROWS + 1] for row in rows if len(row.cells) > 1), fillvalue="")
        rows = [Row(f"column {number}", cells) for number, cells in enumerate(columns, 1)]
    if len(rows) > MAX_ROWS or any(len(row.cells) > MAX_COLUMNS for row in rows):
        raise ValueError(TOO_LARGE)
    rows = [row for row in rows if any(as_text(cell).strip("-=_+|:* ") for cell in row.cells)]  # not empty, nor a rule
    if not rows:
        raise NoTable("has no rows: give one for each node")
    for index, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        headings = _headings(row)
        pair = _coordinate_columns(headings, options)
        if pair and not any(looks_numeric(row.cells[column]) for column in pair):
            below = rows[index + 1 :]
            if below and _has_no_number(below[0], pair) and _coordinate_columns(_headings(below[0]), options):
                continue  # a title that happens to mention x and y
            return _with_header(headings, rows[:index], below, pair, kind)
    if options.x_column is None and (table := _with_pairs(rows, kind)):
        return table
    if options.nodes_in is None and options.x_column is None and _is_sideways(rows):
        raise NoTable(_SIDEWAYS)
    return _without_header(rows, kind, options)


def _with_pairs(rows: list[Row], kind: str) -> Table | None:
    """A table with both coordinates in one column, which becomes two more. Its header is just above the first pair."""
    alone = 2 * sum(len(row.cells) == 1 for row in rows) > len(rows)
    starts = (i for i, row in enumerate(rows[:20]) if any(split_pairs("", [cell], alone) for cell in row.cells))
    if not (first := next(starts, 0)):
        return None
    while first > 1 and any(is_shape(cell) for cell in rows[first - 1].cells):
        first -= 1
    header, width = rows[first - 1].cells, len(rows[first - 1].cells)
    each = ((cell, split_pairs(cell, [row.cell(c) for row in rows[first:]], alone)) for c, cell in enumerate(header))
    if not (found := [(cell, pairs) for cell, pairs in each if pairs]) or any(map(looks_numeric, header)):
        return None
    if len(found) > 1:
        raise ValueError(f"has several columns of coordinates, {[cell for cell, _ in found]}: keep one")
    ((cell, pairs),) = found
    wider = [
        Row(row.place, [*map(row.cell, range(width)), *pair, *row.cells[width:]])
        for row, pair in zip(rows[first:], pairs.cells, strict=True)
    ]
    x, y = (width + 1, width) if pairs.headers[0] == "lat" else (width, width + 1)
    table = Table(list(map(heading, (*header, *pairs.headers))), wider, x, y, kind, titles=rows[: first - 1])
    table.notes.append(f"both from {as_text(cell)!r}")
    table.warnings += [pairs.doubt] if pairs.doubt else []
    table.warnings += [
        f"{row.place} was taken for a title: {row.text!r}" for row in table.titles if len(row.cells) >= width
    ]
    return table


def _is_sideways(rows: list[Row]) -> bool:
    """Whether rows are headed x and y, or a few rows hold many numbers each."""
    counts = [count for row in rows[:20] if (count := sum(map(looks_numeric, row.cells))) > 1]
    labels = [heading(row.cells[0]) for row in rows[:20]]
    pair = [label for label in labels if any(label.fit(role) == 2 for role in ("x", "y", "latitude", "longitude"))]
    headed = len(pair) == 2 and not {"e", "n", "east", "north"} & {*pair[0].words, *pair[1].words}
    return (headed and len(counts) <= 3) or (len(counts) == len(rows) in (2, 3) and min(counts) > 4)


def are_distinct(names: list[str]) -> bool:
    return any(names) and len(set(filled := list(filter(None, names)))) > 0.7 * len(filled)


def _headings(row: Row) -> list[Heading]:
    return [heading(cell) for cell in row.cells]


def _has_no_number(row: Row, pair: tuple[int, int]) -> bool:
    return not any(character.isdigit() for column in pair for character in as_text(row.cell(column))[:1])


def _with_header(headings: list[Heading], above: list[Row], rows: list[Row], pair: tuple[int, int], kind: str) -> Table:
    if rows and all(heading(f"({rows[0].cell(column)})").unit for column in pair) and _has_no_number(rows[0], pair):
        units, rows = rows[0], rows[1:]  # a second header row, of units
        headings = [
            heading(f"{entry.text} ({unit})") if (unit := as_text(units.cell(column)).strip("()[]")) else entry
            for column, entry in enumerate(headings)
        ]
    # R and pandas print row numbers with no header of their own.
    if kind.startswith("space") and {len(row.cells) for row in rows} == {len(headings) + 1}:
        numbered = _counts_up([row.cells[0] for row in rows])
        headings, pair = ([heading(""), *headings], (pair[0] + 1, pair[1] + 1)) if numbered else (headings, pair)
    header = [entry.text for entry in headings]
    table = Table(headings, [row for row in rows if list(map(as_text, row.cells)) != header], *pair, kind)
    table.titles = above
    for row in above:
        if all(looks_numeric(row.cell(column)) for column in pair):
            table.warnings.append(f"{row.place} is above the header and was skipped: {row.text!r}")
    return table


def _coordinate_columns(headings: list[Heading], options: ReadOptions) -> tuple[int, int] | None:
    if options.x_column is not None and options.y_column is not None:
        x, y = named_column(headings, options.x_column), named_column(headings, options.y_column)
        if x is None or y is None or not (headings[x].text and headings[y].text):
            return None
        if x == y:
            raise ValueError("x_column and y_column name the same column: give two")
        return x, y
    found = []
    for x_role, y_role in (("longitude", "latitude"), ("x", "y")):
        xs, ys = best_columns(headings, x_role), best_columns(headings, y_role)
        if xs and ys and set(xs).isdisjoint(ys):
            also_length = "lange" in headings[xs[0]].words  # German has one word for longitude and length
            found.append((headings[xs[0]].fit(x_role) + headings[ys[0]].fit(y_role) - also_length, xs, ys))
    if not found:
        return None
    _, xs, ys = max(found, key=lambda entry: entry[0])
    if len(found) == 2 and options.coordinates:  # the pair that the option can be about
        _, xs, ys = found[not is_geographic(UNIT_NAMES.get(options.coordinates.lower(), options.coordinates))]
    if len(xs) > 1 or len(ys) > 1:
        names = ", ".join(repr(headings[column].text) for column in sorted(xs + ys))
        raise ValueError(f"has several columns of coordinates ({names}): set x_column and y_column")
    return xs[0], ys[0]


def _without_header(rows: list[Row], kind: str, options: ReadOptions) -> Table:
    first = next((i for i, row in enumerate(rows) if sum(map(looks_numeric, row.cells)) >= 2), None)
    if first is None:
        raise NoTable(f"has no columns of coordinates in {rows[0].text!r}: head them x and y, or lat and lon")
    first += (is_numbered := _is_numbered_header(rows[first:], kind))
    above, rows = rows[:first], rows[first:]
    width = max(len(row.cells) for row in rows)
    numeric = [c for c in range(width) if 2 * sum(looks_numeric(row.cell(c)) for row in rows) > len(rows)]
    numbered = [heading(f"column {column + 1}") for column in range(width)]
    header = above[-1] if above and sum(bool(as_text(above[-1].cell(c))) for c in numeric) >= 2 else None
    if header and not is_numbered and not header.text.startswith("#"):
        wanted = f"{options.x_column!r} and {options.y_column!r}" if options.x_column is not None else "of coordinates"
        raise NoTable(f"has no columns {wanted} among {header.text!r}: set x_column and y_column to two of these")
    id_column = None
    if options.x_column is not None and options.y_column is not None:
        found = [named_column(numbered, wanted) for wanted in (options.x_column, options.y_column)]
        if len(set(numeric := [column for column in found if column is not None])) < 2:
            raise NoTable(f"has no header: set x_column and y_column to two numbers from 1 to {width}")
    elif len(numeric) == 3 and _counts_up([row.cell(numeric[0]) for row in rows]):
        id_column = numeric.pop(0)
    if len(numeric) != 2:
        raise NoTable(f"has no header and {len(numeric)} columns of numbers: set x_column and y_column, from 1")
    if id_column is None:
        words = [c for c in range(width) if all(_is_word(row.cell(c)) for row in rows)]
        id_column = next((c for c in words if are_distinct([as_text(row.cell(c)) for row in rows])), None)
    table = Table(numbered, rows, numeric[0], numeric[1], kind, has_header=False, id_column=id_column)
    table.warnings += [f"{row.place} was taken for a title: {row.text!r}" for row in above]
    table.titles = above
    if rows[0].text == "0, 1" and len(rows) > 1 and not is_numbered:
        table.warnings.append(f"{rows[0].place} was taken for a node at (0, 1): remove it if it is a header")
    return table


def _is_numbered_header(rows: list[Row], kind: str) -> bool:
    """Whether the first row is the `0,1` that pandas writes above an array, and not a node of a small grid."""
    cells, rest = [as_text(cell) for cell in rows[0].cells], rows[1:]
    indexed = cells[0] == ""
    if not rest or cells[indexed:] != list(map(str, range(len(cells) - indexed))) or kind == "JSON":
        return False
    if len(cells) > 2 and not indexed and _counts_up([row.cell(0) for row in rows]):
        return False
    return indexed or not all(re.fullmatch(r"-?\d", as_text(row.cell(c))) for row in rest for c in (0, 1))


def _is_word(cell: Cell) -> bool:
    return not (looks_numeric(cell) or is_missing(cell))


def _counts_up(cells: list[Cell]) -> bool:
    """Whether these are row numbers: whole, rising, and mostly by one."""
    values = [readings(cell)["."] for cell in cells if "." in readings(cell)]
    steps = [b - a for a, b in pairwise(values)]
    return bool(steps) and all(v.is_integer() for v in values) and min(steps) > 0 and 2 * steps.count(1) >= len(steps)
