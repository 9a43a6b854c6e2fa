"""Tables in xlsx workbooks."""

import io
import warnings
from itertools import islice
from typing import Any

from .numbers import Cell, as_cell
from .options import ReadOptions
from .table import MAX_COLUMNS, MAX_ROWS, NoTable, Row, Table, find_table

_MAX_SHEETS = 100


def read_workbook(content: bytes, options: ReadOptions) -> Table:
    """The one sheet that has coordinates, or the one named."""
    sheets = _sheets(content)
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
    headed = {name: table for name, table in tables.items() if table.has_header} or tables
    if len(headed) > 1:
        raise ValueError(f"has coordinates on several sheets: set sheet to one of {list(headed)}")
    if not headed:
        raise failures[min(1, len(failures) - 1)]
    return next(iter(headed.values()))


def _sheets(content: bytes) -> dict[str, list[Row]]:
    import openpyxl  # slow to import; with defusedxml installed, it refuses XML entities

    sheets = {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets[:_MAX_SHEETS]:
                sheet.reset_dimensions()  # some writers understate them, which would drop rows
                rows = enumerate(islice(sheet.iter_rows(values_only=True), 2**20), 1)
                filled = (Row(f"row {number}", cells) for number, row in rows if (cells := _cells(row)))
                sheets[sheet.title] = list(islice(filled, MAX_ROWS + 1))
    except Exception as error:  # openpyxl has no error type of its own
        cause = "it declares XML entities" if "EntitiesForbidden" in repr(error.__cause__ or error) else "it is damaged"
        raise ValueError(
            f"cannot be read as a workbook, as {cause} or of another kind: save it as xlsx or CSV"
        ) from error
    return sheets


def _cells(row: Any) -> list[Cell]:
    cells = [as_cell(value) for value in row[: MAX_COLUMNS + 1]]
    while cells and cells[-1] == "":
        cells.pop()
    return cells
