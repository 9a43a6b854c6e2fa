"""Finding the table among a file's rows, and its coordinate columns."""

import math
from itertools import zip_longest
from typing import NamedTuple

from ..frames import is_geographic
from ..lengths import METRES_PER, standard_coordinates
from ..numbers import as_text, looks_numeric, smallest_reading
from ..options import ReadOptions
from .headers import EXACTLY, Heading, best_columns, heading, named_column
from .headless import counts_up, without_header
from .pairs import with_pairs
from .table import MAX_COLUMNS, MAX_ROWS, TOO_LARGE, NoTable, Row, Table

_MAX_TITLE_ROWS = 100  # splitting every cell into words is slow, so a header is sought only this far down
_SAMPLE_ROWS = 20  # that show whether a table lies on its side
_ROUNDING = 1e-5  # what single precision may add to a size
_RULE_CHARACTERS = "-=_+|:* "  # a row of nothing else is a line drawn under a header
_SIDEWAYS = "seems to have one column for each node: set nodes_in to 'columns', or to 'rows' if it does not"


class _Candidates(NamedTuple):
    """The columns that could be the two coordinates of one kind: degrees, or lengths."""

    xs: list[int]
    ys: list[int]


def find_table(rows: list[Row], kind: str, options: ReadOptions) -> Table:
    """Return the table under the first header that names coordinates; or else one of pairs, or one with no header."""
    if options.nodes_in == "columns" and sum(bool(row.cells) for row in rows) <= MAX_COLUMNS:
        rows = _transposed(rows)
    if len(rows) > MAX_ROWS or any(len(row.cells) > MAX_COLUMNS for row in rows):
        raise ValueError(TOO_LARGE)
    rows = [row for row in rows if any(as_text(cell).strip(_RULE_CHARACTERS) for cell in row.cells)]
    if any(row.text == "NODE_COORD_SECTION" for row in rows[:_MAX_TITLE_ROWS]):  # TSPLIB's other sections are no nodes
        sections = [index for index, row in enumerate(rows) if row.text.endswith(("_SECTION", "EOF"))]
        if len(sections) > 1 and rows[sections[0]].text == "NODE_COORD_SECTION":
            rows = rows[: sections[1]]
    if not rows:
        raise NoTable("has no rows: give one for each node")
    for index, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        headings = _headings(row)
        below = rows[index + 1 :]
        pair = _coordinate_columns(headings, below, options)
        if pair and not any(looks_numeric(row.cells[column]) for column in pair):
            if below and _has_no_number(below[0], pair) and _coordinate_columns(_headings(below[0]), [], options):
                continue  # a title that happens to mention x and y
            return _with_header(headings, rows[:index], below, pair, kind)
    if options.x_column is None and (table := with_pairs(rows, kind)):
        return table
    if options.nodes_in is None and options.x_column is None and _is_sideways(rows):
        raise NoTable(_SIDEWAYS)
    return without_header(rows, kind, options)


def _transposed(rows: list[Row]) -> list[Row]:
    """Turn columns into rows. A row of one cell is a title, and is left out."""
    columns = zip_longest(*(row.cells[: MAX_ROWS + 1] for row in rows if len(row.cells) > 1), fillvalue="")
    return [Row(f"column {number}", cells) for number, cells in enumerate(columns, 1)]


def _is_sideways(rows: list[Row]) -> bool:
    """Say whether the rows are headed x and y, or are two or three with many numbers each."""
    sample = rows[:_SAMPLE_ROWS]
    counts = [sum(map(looks_numeric, row.cells)) for row in sample]
    labels = [heading(row.cells[0]) for row in sample]
    axes = [label for label in labels if EXACTLY in map(label.fit, ("x", "y", "latitude", "longitude"))]
    may_be_names = any({"e", "n", "east", "north"} & set(axis.words) for axis in axes)  # nodes are called so too
    if len(axes) == 2 and not may_be_names and sum(count > 1 for count in counts) <= 3:
        return True
    return len(rows) in (2, 3) and min(counts) > 4  # more than a node's number, x, y and z


def _headings(row: Row) -> list[Heading]:
    return [heading(cell) for cell in row.cells]


def _has_no_number(row: Row, pair: tuple[int, int]) -> bool:
    """Say whether neither of the row's coordinates begins with a digit."""
    return not any(as_text(row.cell(column))[:1].isdigit() for column in pair)


def _with_header(headings: list[Heading], above: list[Row], rows: list[Row], pair: tuple[int, int], kind: str) -> Table:
    """Return the table of the `rows` under a header, less a second header of units and any repeats of the first."""
    if rows and all(heading(f"({rows[0].cell(column)})").unit for column in pair) and _has_no_number(rows[0], pair):
        headings, rows = _with_units(headings, rows[0]), rows[1:]
    x, y = pair
    # R and pandas print row numbers with no header of their own.
    has_extra_cell = kind.startswith("space") and {len(row.cells) for row in rows} == {len(headings) + 1}
    if has_extra_cell and counts_up([row.cells[0] for row in rows]):
        headings = [heading(""), *headings]
        x, y = x + 1, y + 1
    header = [entry.text for entry in headings]
    rows = [row for row in rows if list(map(as_text, row.cells)) != header]
    table = Table(headings, rows, x, y, kind, titles=above)
    for row in above:
        if looks_numeric(row.cell(x)) and looks_numeric(row.cell(y)):
            table.warnings.append(f"{row.place} is above the header and was skipped: {row.text!r}")
    return table


def _with_units(headings: list[Heading], units: Row) -> list[Heading]:
    """Join each header with the unit that stands under it."""
    joined = []
    for column, entry in enumerate(headings):
        unit = as_text(units.cell(column)).strip("()[]")
        joined.append(heading(f"{entry.text} ({unit})") if unit else entry)
    return joined


def _coordinate_columns(headings: list[Heading], below: list[Row], options: ReadOptions) -> tuple[int, int] | None:
    """Return the columns of x and y, if these are headers that have both. Degrees win over lengths."""
    if options.x_column is not None and options.y_column is not None:
        x, y = named_column(headings, options.x_column), named_column(headings, options.y_column)
        if x is None or y is None or not (headings[x].text and headings[y].text):
            return None
        if x == y and not looks_numeric(headings[x].text):  # or else a column's number has met itself in a cell
            raise ValueError("x_column and y_column name the same column: give two")
        return x, y
    degrees, lengths = _candidates(headings, "longitude", "latitude"), _candidates(headings, "x", "y")
    chosen = degrees or lengths
    if chosen is None:
        return None
    if degrees and lengths:
        if options.coordinates:  # the pair that the option can be about
            chosen = degrees if is_geographic(standard_coordinates(options.coordinates)) else lengths
        elif not _are_places(headings, below, degrees.xs[0], degrees.ys[0]):
            chosen = lengths
    if len(chosen.xs) > 1 or len(chosen.ys) > 1:
        names = ", ".join(repr(headings[column].text) for column in sorted(chosen.xs + chosen.ys))
        raise ValueError(f"has several columns of coordinates ({names}): set x_column and y_column")
    return chosen.xs[0], chosen.ys[0]


def _candidates(headings: list[Heading], x_role: str, y_role: str) -> _Candidates | None:
    """Return the best columns for two roles, if each role has its own."""
    xs, ys = best_columns(headings, x_role), best_columns(headings, y_role)
    return _Candidates(xs, ys) if xs and ys and set(xs).isdisjoint(ys) else None


def _are_places(headings: list[Heading], rows: list[Row], longitude: int, latitude: int) -> bool:
    """Say whether two columns are where the nodes are, and not one origin for all or mere look-alikes."""
    one, other = headings[longitude], headings[latitude]
    are_a_pair = one.fit("longitude") == other.fit("latitude") == EXACTLY or len({*one.words} ^ {*other.words}) == 2
    places = {(as_text(row.cell(longitude)), as_text(row.cell(latitude))) for row in rows}
    return are_a_pair and len(places) >= min(len(rows), 2) and not _are_sizes(one, places)


def _are_sizes(longitude: Heading, places: set[tuple[str, str]]) -> bool:
    """Say whether Länge and Breite are a length and a width, for which German has the same words as for degrees."""
    if {"lange", "laenge"}.isdisjoint(longitude.words) or "geogr" in longitude.text.lower():
        return False
    if longitude.unit or any("°" in text for text, _ in places):
        return longitude.unit in METRES_PER
    # Nobody measures a size to less than a millimetre, and a layout is seldom a degree wide.
    values = [value for text, _ in places if not math.isnan(value := smallest_reading(text))]
    return all(abs(value - round(value, 3)) < _ROUNDING for value in values) or max(values) - min(values) > 1
