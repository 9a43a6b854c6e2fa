"""Tables in text: CSV, TSV and columns aligned with spaces."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from ..numbers import Cell, looks_numeric
from ..options import ReadOptions
from .finding import find_table
from .headers import heading
from .table import MAX_ROWS, NoTable, Row, Table, most

_DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}  # commas last, as numbers hold them too
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^\s()\[\]]*[)\]])?)')  # a unit in brackets stays with its word
_HEADER_IN_COMMENT = re.compile(r"(?i)[#%] +(?:(?:columns|fields): *)?([^\d.:]*)(?:, [a-z ]{1,40}\d[^,]*)?")
# How much is looked at, which bounds the time spent on a file that is no table.
_MAX_WORDS, _MAX_LINE_LENGTH = 50, 20_000
_GUTTER_LINES, _GUTTER_WIDTH = 3000, 2000


class _Failure(NamedTuple):
    """Why one way of splitting the lines gave no table, and the signs that it was the right way all the same."""

    error: ValueError
    found_columns: bool
    split_most_lines: bool

    def likelihood(self) -> tuple[bool, bool]:
        return self.found_columns, self.split_most_lines


def read_delimited(text: str, options: ReadOptions) -> Table:
    """Return the table from the first way of splitting the lines that finds a header, or else one with no header."""
    if text.count("\n") > MAX_ROWS:
        raise ValueError(f"is past the limit of {MAX_ROWS:,} lines: keep only the nodes")
    if stated := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):  # Excel's own first line
        text = text[stated.end() - 1 :]  # its line end stays, to keep the lines' numbers
    failures = []
    headless = None
    for kind, split in _splitters(text, stated[1] if stated else None):
        rows: list[Row] = []
        try:
            rows = split()
            table = find_table(rows, kind, options)
            _refuse_slipped_cells(table, aligned=kind.startswith("space"))
        except ValueError as error:
            split_most_lines = most([len(row.cells) > 1 for row in rows if row.cells])
            failures.append(_Failure(error, not isinstance(error, NoTable), split_most_lines))
            continue
        if table.has_header:
            return table
        headless = headless or table
    # A fault under what is surely the right delimiter must be told, even if another one makes some table of the text.
    if headless and not any(failure.found_columns and failure.split_most_lines for failure in failures):
        return headless
    raise max(failures, key=_Failure.likelihood).error


def _splitters(text: str, stated: str | None) -> Iterator[tuple[str, Callable[[], list[Row]]]]:
    """Yield each way of splitting the text into rows, with its name."""
    marks = [stated] if stated else [mark for mark in _DELIMITERS if mark in text]
    for mark in marks:
        yield f"{_DELIMITERS.get(mark, repr(mark))}-separated text", partial(_csv_rows, text, mark)
    lines = [_uncommented(line) for line in text.split("\n")]
    for split in (_at_wide_gaps, _at_spaces, _at_gutters(lines)):
        yield "space-aligned text", partial(_split_rows, lines, split)


def _csv_rows(text: str, mark: str) -> list[Row]:
    """Split the text as CSV with this delimiter. Each row is named by the line on which it begins."""
    reader = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True)
    rows = []
    line = 1
    try:
        for cells in reader:
            # A stray quote would swallow the rows after it, and they would vanish without a word.
            swallowed = [part for cell in cells for part in cell.split("\n")[1:]]
            if any(_is_like_a_row(part.split(mark), cells) for part in swallowed):
                raise ValueError(f"line {line} opens a quote that runs on into the next rows: close or remove it")
            rows.append(Row(f"line {line}", cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line} cannot be read: {error}") from error
    return rows


def _is_like_a_row(parts: list[str], cells: list[str]) -> bool:
    """Say whether a line within a quoted cell has numbers where the row around it does, as a note would not."""
    quoted = next(index for index, cell in enumerate(cells) if "\n" in cell)
    numeric = list(map(looks_numeric, parts))
    begins_alike = numeric[:quoted] == list(map(looks_numeric, cells[:quoted]))
    return sum(numeric) >= 2 and (len(parts) == len(cells) or begins_alike)


def _uncommented(line: str) -> str:
    """Bare a header that is in a comment, as NumPy writes it, of its marks and a closing remark. Other lines stay."""
    match = _HEADER_IN_COMMENT.fullmatch(line)
    if not match:
        return line
    if not any(heading(word).fit(role) for word in line.split()[:_MAX_WORDS] for role in ("y", "latitude")):
        return line
    return " " * match.start(1) + match[1].replace(",", " ")  # each word keeps its place above its column


def _split_rows(lines: list[str], split: Callable[[str], list[str]]) -> list[Row]:
    return [Row(f"line {number}", split(line)) for number, line in enumerate(lines, 1)]


def _at_wide_gaps(line: str) -> list[str]:
    return [cell.strip('"') for cell in re.split(r"\s{2,}|\t", line.strip())]


def _at_spaces(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(line[:_MAX_LINE_LENGTH])]


def _at_gutters(lines: list[str]) -> Callable[[str], list[str]]:
    """Return a function that cuts a line where the rows of numbers, and the line above the first, are all blank."""
    sample = [line.expandtabs()[:_GUTTER_WIDTH] for line in lines[:_GUTTER_LINES] if line.strip("-=_ ")]
    body = [index for index, line in enumerate(sample) if sum(map(looks_numeric, line.split()[:_MAX_WORDS])) >= 2]
    if body and body[0] > 0:
        body.append(body[0] - 1)
    filled = {place for index in body for place, character in enumerate(sample[index]) if character != " "}
    cuts = sorted(place for place in filled if place - 1 not in filled)[1:]

    def split(line: str) -> list[str]:
        line = line.expandtabs()
        if any(line[cut - 1 : cut].strip() for cut in cuts):  # it does not keep to the columns
            return [line]
        return [line[start:stop].strip() for start, stop in zip([0, *cuts], [*cuts, None], strict=True)]

    return split


def _holds_several_numbers(cell: Cell) -> bool:
    words = str(cell).split()
    return len(words) > 1 and all(map(looks_numeric, words))


def _refuse_slipped_cells(table: Table, aligned: bool) -> None:
    """Refuse a table whose cells may have slipped into the wrong columns."""
    if most([len(row.cells) == 1 for row in table.rows]):
        raise NoTable(f"has one value in {table.rows[0].place}: give each node an x and a y, divided as in the header")
    if aligned and not table.headings[-1].text:
        raise ValueError("has more columns than headers: put quotes around values that hold a space")
    # Under a header and between delimiters, a short row has merely left its last cells empty.
    may_be_short = table.has_header and not aligned
    cells = (cell for row in table.rows for cell in row.cells)
    if not (aligned or table.has_header) and any(map(_holds_several_numbers, cells)):
        raise NoTable("has no header, and commas and spaces both between its numbers: head the columns x and y")
    width = len(table.headings)
    for row in table.rows:
        if str(row.cells[0]).lstrip().startswith(("# ", "//")):
            continue
        last_filled = max(number for number, cell in enumerate(row.cells, 1) if str(cell).strip())
        count = len(row.cells) if aligned else last_filled
        is_uneven = count > width or (len(row.cells) < width and not may_be_short)
        if is_uneven and any(looks_numeric(word) for cell in row.cells for word in str(cell).split()[:_MAX_WORDS]):
            raise ValueError(
                f"{row.place} has {count} values where the table has {width} columns: fill or quote its values, "
                "and write decimals with a point if commas divide the columns"
            )
