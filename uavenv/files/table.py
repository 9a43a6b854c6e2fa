"""Finding the table among a file's rows, and its coordinate columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from .headers import Heading, as_text, best_columns, heading, named_column
from .numbers import Cell, is_missing, looks_numeric, readings
from .options import ReadOptions

MAX_ROWS, MAX_COLUMNS = 50_000, 1_000
_MAX_TITLE_ROWS = 100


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
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def find_table(rows: list[Row], kind: str, options: ReadOptions) -> Table:
    if len(rows) > MAX_ROWS or any(len(row.cells) > MAX_COLUMNS for row in rows):
        raise ValueError(f"is past the limit of {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns: keep only the nodes")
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
    return _without_header(rows, kind, options)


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
    if len(xs) > 1 or len(ys) > 1:
        names = ", ".join(repr(headings[column].text) for column in sorted(xs + ys))
        raise ValueError(f"has several columns of coordinates ({names}): set x_column and y_column")
    return xs[0], ys[0]


def _without_header(rows: list[Row], kind: str, options: ReadOptions) -> Table:
    first = next((i for i, row in enumerate(rows) if sum(map(looks_numeric, row.cells)) >= 2), None)
    if first is None:
        raise NoTable(f"has no columns of coordinates in {rows[0].text!r}: head them x and y, or lat and lon")
    first += _is_numbered_header(rows[first:])
    above, rows = rows[:first], rows[first:]
    width = max(len(row.cells) for row in rows)
    numeric = [c for c in range(width) if 2 * sum(looks_numeric(row.cell(c)) for row in rows) > len(rows)]
    numbered = [heading(f"column {column + 1}") for column in range(width)]
    header = above[-1] if above and sum(bool(as_text(above[-1].cell(c))) for c in numeric) >= 2 else None
    if header and header.text != "0, 1" and not header.text.startswith("#"):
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
        id_column = next((c for c in range(width) if all(_is_word(row.cell(c)) for row in rows)), None)
    table = Table(numbered, rows, numeric[0], numeric[1], kind, has_header=False, id_column=id_column)
    table.warnings += [f"{row.place} was taken for a title: {row.text!r}" for row in above]
    return table


def _is_numbered_header(rows: list[Row]) -> bool:
    """Whether the first row is the `0,1` that pandas writes above an array, and not a node at (0, 1)."""
    cells = [as_text(cell) for cell in rows[0].cells]
    decimals = len(rows) > 1 and all("." in str(row.cell(0)) for row in rows[1:])
    return len(rows) > 1 and (cells == ["", "0", "1"] or (cells == ["0", "1"] and decimals))


def _is_word(cell: Cell) -> bool:
    return not (looks_numeric(cell) or is_missing(cell))


def _counts_up(cells: list[Cell]) -> bool:
    """Whether these are row numbers: whole, rising, and mostly by one."""
    values = [readings(cell)["."] for cell in cells if "." in readings(cell)]
    steps = [b - a for a, b in pairwise(values)]
    return bool(steps) and all(v.is_integer() for v in values) and min(steps) > 0 and 2 * steps.count(1) >= len(steps)
