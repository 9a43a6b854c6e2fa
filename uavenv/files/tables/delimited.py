"""Tables in text: CSV, TSV and columns aligned with spaces."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from functools import partial

from ..headers import heading
from ..numbers import Cell, looks_numeric
from ..options import ReadOptions
from .table import MAX_ROWS, NoTable, Row, Table, find_table

_DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^\s()\[\]]*[)\]])?)')  # a unit in brackets stays with its word


def read_delimited(text: str, options: ReadOptions) -> Table:
    """The table under the first way of splitting lines that gives a sound one."""
    if text.count("\n") > MAX_ROWS:
        raise ValueError(f"is past the limit of {MAX_ROWS:,} lines: keep only the nodes")
    if stated := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text = text[stated.end() - 1 :]
    failures: list[tuple[int, ValueError]] = []
    headless: Table | None = None
    for kind, split in _splitters(text, stated[1] if stated else None):
        rows: list[Row] = []
        try:
            table = _checked(find_table(rows := split(), kind, options), aligned=kind.startswith("space"))
        except ValueError as error:
            most = 2 * sum(len(row.cells) > 1 for row in rows) > sum(bool(row.cells) for row in rows)
            failures.append((2 * (not isinstance(error, NoTable)) + most, error))
            continue
        if table.has_header:
            return table
        headless = headless or table
    rank, failure = max(failures, key=lambda entry: entry[0], default=(0, NoTable()))
    if headless and rank < 3:
        return headless
    raise failure


def _splitters(text: str, stated: str | None) -> Iterator[tuple[str, Callable[[], list[Row]]]]:
    for mark in [stated] if stated else [mark for mark in _DELIMITERS if mark in text]:
        yield f"{_DELIMITERS.get(mark, repr(mark))}-separated text", partial(_csv_rows, text, mark)
    lines = [_uncommented(line) for line in text.split("\n")]
    for split in (_wide_gaps, _words, _by_gutters(lines)):
        yield "space-aligned text", partial(_split_rows, lines, split)


def _uncommented(line: str) -> str:
    """A header in a comment, as NumPy writes it, without its marks or a closing remark. Other comments keep theirs."""
    match = re.fullmatch(r"[#%] +(?:(?:columns|fields): *)?([^\d.:]*)(?:, [a-z ]{1,40}\d[^,]*)?", line, re.IGNORECASE)
    if not match or not any(heading(word).fit(role) for word in line.split()[:50] for role in ("y", "latitude")):
        return line
    return " " * match.start(1) + match[1].replace(",", " ")


def _split_rows(lines: list[str], split: Callable[[str], list[str]]) -> list[Row]:
    return [Row(f"line {number}", split(line)) for number, line in enumerate(lines, 1)]


def _wide_gaps(line: str) -> list[str]:
    return [cell.strip('"') for cell in re.split(r"\s{2,}|\t", line.strip())]


def _csv_rows(text: str, mark: str) -> list[Row]:
    reader, rows, line = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True), [], 1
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
    """Whether a line within a quoted cell has numbers where the row around it does, as a note would not."""
    before = next(index for index, cell in enumerate(cells) if "\n" in cell)
    numeric = list(map(looks_numeric, parts))
    return sum(numeric) >= 2 and (
        len(parts) == len(cells) or numeric[:before] == list(map(looks_numeric, cells[:before]))
    )


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(line[:20_000])]


def _by_gutters(lines: list[str]) -> Callable[[str], list[str]]:
    """Cut where the rows with numbers, and the line above the first of them, are all blank."""
    sample = [line.expandtabs()[:2000] for line in lines[:3000] if line.strip("-=_ ")]
    numeric = [i for i, line in enumerate(sample) if sum(map(looks_numeric, line.split()[:50])) >= 2]
    body = [sample[i] for i in numeric] + sample[max(numeric[0] - 1, 0) : numeric[0]] if numeric else []
    filled = {i for line in body for i, character in enumerate(line) if character != " "}
    starts = [0, *sorted(i for i in filled if i - 1 not in filled)[1:]]

    def split(line: str) -> list[str]:
        line = line.expandtabs()
        if any(line[i - 1 : i].strip() for i in starts[1:]):  # it does not keep to the columns
            return [line]
        return [line[a:b].strip() for a, b in zip(starts, [*starts[1:], None], strict=True)]

    return split


def _runs_together(cell: Cell) -> bool:
    words = str(cell).split()
    return len(words) > 1 and all(map(looks_numeric, words))


def _checked(table: Table, aligned: bool) -> Table:
    """Refuse rows whose cells may have slipped into the wrong columns."""
    width = len(table.headings)
    if 2 * sum(len(row.cells) == 1 for row in table.rows) > len(table.rows):
        raise NoTable(f"has one value in {table.rows[0].place}: give each node an x and a y, divided as in the header")
    if aligned and not table.headings[-1].text:
        raise ValueError("has more columns than headers: put quotes around values that hold a space")
    if not (aligned or table.has_header) and any(_runs_together(cell) for row in table.rows for cell in row.cells):
        raise NoTable("has no header, and commas and spaces both between its numbers: head the columns x and y")
    for row in table.rows:
        if str(row.cells[0]).lstrip().startswith(("# ", "//")):
            continue
        count = len(row.cells) if aligned else max(i + 1 for i, cell in enumerate(row.cells) if str(cell).strip())
        has_numbers = any(looks_numeric(word) for cell in row.cells for word in str(cell).split()[:50])
        uneven = count > width or (len(row.cells) < width and (aligned or not table.has_header))
        if uneven and has_numbers:
            raise ValueError(
                f"{row.place} has {count} values where the table has {width} columns: fill or quote its values, "
                "and write decimals with a point if commas divide the columns"
            )
    return table
