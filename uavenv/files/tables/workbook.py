"""Tables in xlsx workbooks."""

import io
import re
import warnings
from itertools import islice
from typing import Any

from ..numbers import Cell, Formula, as_cell
from ..options import ReadOptions
from ..text import open_archive
from .columns import RECALCULATE
from .table import MAX_COLUMNS, MAX_ROWS, NoTable, Row, Table, find_table

_MAX_SHEETS = 100


def read_workbook(content: bytes, options: ReadOptions) -> Table:
    """The one sheet that has coordinates, or the one named. A hidden sheet counts only if no other has any."""
    sheets, hidden = _sheets(content)
    names = list(sheets)
    if options.sheet is not None:
        wanted = str(options.sheet).lower()
        names = [name for name in sheets if name.lower() == wanted] or [
            name for number, name in enumerate(sheets, 1) if str(number) == wanted
        ]
        if not names:
            raise ValueError(f"has no sheet {options.sheet!r}: set sheet to one of {list(sheets)}")
    tables, failures = {}, [NoTable("has no rows: give one for each node")]
    for name in names:
        try:
            tables[name] = find_table(sheets[name], f"sheet {name!r}", options)
        except NoTable as failure:
            failures += [failure] if any(row.text for row in sheets[name]) else []
        except ValueError as error:
            raise ValueError(f"sheet {name!r} {error}{'; or set sheet to another' * (len(names) > 1)}") from error
    tables = {name: table for name, table in tables.items() if name not in hidden} or tables
    headed = {name: table for name, table in tables.items() if table.has_header} or tables
    if len(headed) > 1:
        raise ValueError(f"has coordinates on several sheets: set sheet to one of {list(headed)}")
    if not headed:
        if any(isinstance(cell, Formula) for name in names for row in sheets[name] for cell in row.cells):
            raise ValueError(f"has no coordinates, but formulas with no stored value: {RECALCULATE}")
        raise failures[min(1, len(failures) - 1)]
    ((name, table),) = headed.items()
    if name in hidden and options.sheet is None:
        table.warnings.append(f"has coordinates only on the hidden sheet {name!r}, which was read")
    return table


def _sheets(content: bytes) -> tuple[dict[str, list[Row]], set[str]]:
    """The rows of each sheet, and the names of the hidden ones."""
    import openpyxl  # slow to import; with defusedxml installed, it refuses XML entities

    sheets, archive = {}, open_archive(content)
    if "content.xml" in archive.namelist():
        raise ValueError("is an OpenDocument file: save it as xlsx or CSV")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            book, written = (
                openpyxl.load_workbook(io.BytesIO(content), True, data_only=only) for only in (True, False)
            )
            # Libraries that write formulas store nothing for them, or store 0 and ask for a recalculation.
            main = next(name for name in archive.namelist() if name.endswith("workbook.xml"))
            stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(main)))
            for pair in list(zip(book.worksheets, written.worksheets, strict=True))[:_MAX_SHEETS]:
                for sheet in pair:
                    sheet.reset_dimensions()  # some writers understate them, which would drop rows
                rows = enumerate(islice(zip(*(sheet.iter_rows() for sheet in pair), strict=True), 2**20), 1)
                filled = (
                    Row(f"row {number}", cells) for number, row in rows if (cells := _cells(row[0], row[1], stale))
                )
                sheets[pair[0].title] = list(islice(filled, MAX_ROWS + 1))
    except Exception as error:  # openpyxl has no error type of its own
        cause = "it declares XML entities" if "EntitiesForbidden" in repr(error.__cause__ or error) else "it is damaged"
        raise ValueError(
            f"cannot be read as a workbook, as {cause} or of another kind: save it as xlsx or CSV"
        ) from error
    return sheets, {sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"}


def _cells(stored: Any, written: Any, stale: bool) -> list[Cell]:
    cells: list[Cell] = []
    for cell, source in zip(stored[: MAX_COLUMNS + 1], written, strict=False):
        unknown = (
            source.data_type == "f" and cell.data_type == "n" and (cell.value is None or (stale and not cell.value))
        )
        cells.append(
            Formula(source.value if isinstance(source.value, str) else "=") if unknown else as_cell(cell.value)
        )
    while cells and cells[-1] == "":
        cells.pop()
    return cells
