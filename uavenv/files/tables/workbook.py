"""Tables in xlsx workbooks."""

import io
import re
from itertools import islice
from typing import Any

from ..numbers import Cell, Formula, as_cell
from ..options import ReadOptions
from ..quiet import ignoring
from ..text import open_archive
from .columns import RECALCULATE
from .finding import find_table
from .table import MAX_COLUMNS, MAX_ROWS, NoTable, Row, Table

_MAX_SHEETS = 100  # that are searched for coordinates
_ROWS_IN_A_SHEET = 2**20  # Excel's own limit; a damaged file can claim more


def read_workbook(content: bytes, options: ReadOptions) -> Table:
    """Return the table on the sheet named, or on the only one with coordinates.

    A hidden sheet counts only if no other has any, and one with no header only if no other has a header.
    """
    sheets, hidden = _read_sheets(content)
    if options.sheet is not None:
        sheets = _named_sheets(sheets, options.sheet)
    tables, failures = {}, []
    for name, rows in sheets.items():
        try:
            tables[name] = find_table(rows, f"sheet {name!r}", options)
        except NoTable as failure:
            if any(row.text for row in rows):
                failures.append(failure)
        except ValueError as error:
            hint = "; or set sheet to another" if len(sheets) > 1 else ""
            raise ValueError(f"sheet {name!r} {error}{hint}") from error
    tables = {name: table for name, table in tables.items() if name not in hidden} or tables
    tables = {name: table for name, table in tables.items() if table.has_header} or tables
    if len(tables) > 1:
        raise ValueError(f"has coordinates on several sheets: set sheet to one of {list(tables)}")
    if not tables:
        if any(isinstance(cell, Formula) for rows in sheets.values() for row in rows for cell in row.cells):
            raise ValueError(f"has no coordinates, but formulas with no stored value: {RECALCULATE}")
        raise failures[0] if failures else NoTable("has no rows: give one for each node")
    name, table = tables.popitem()
    if name in hidden and options.sheet is None:
        table.warnings.append(f"has coordinates only on the hidden sheet {name!r}, which was read")
    return table


def _named_sheets(sheets: dict[str, list[Row]], wanted: str | int) -> dict[str, list[Row]]:
    """Keep the sheet with this name, in any letter case; or else with this number from 1."""
    by_name = [name for name in sheets if name.lower() == str(wanted).lower()]
    by_number = [name for number, name in enumerate(sheets, 1) if str(number) == str(wanted)]
    if not (by_name or by_number):
        raise ValueError(f"has no sheet {wanted!r}: set sheet to one of {list(sheets)}")
    return {name: sheets[name] for name in by_name or by_number}


def _read_sheets(content: bytes) -> tuple[dict[str, list[Row]], set[str]]:
    """Return the rows of each sheet, and the names of the hidden ones."""
    import openpyxl  # slow to import; with defusedxml installed, it refuses XML entities

    archive = open_archive(content)
    if "content.xml" in archive.namelist():
        raise ValueError("is an OpenDocument file: save it as xlsx or CSV")
    try:
        with ignoring(Warning):  # about styles and extensions
            # openpyxl gives a cell's stored value or its formula, never both.
            values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=False)
            # Libraries that write formulas store nothing for them, or store 0 and ask for a recalculation.
            main = next(name for name in archive.namelist() if name.endswith("workbook.xml"))
            zeros_are_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(main)))
            pairs = list(zip(values.worksheets, formulas.worksheets, strict=True))[:_MAX_SHEETS]
            sheets = {stored.title: _rows(stored, written, zeros_are_stale) for stored, written in pairs}
    except Exception as error:  # openpyxl has no error type of its own
        cause = "it declares XML entities" if "EntitiesForbidden" in repr(error.__cause__ or error) else "it is damaged"
        raise ValueError(
            f"cannot be read as a workbook, as {cause} or of another kind: save it as xlsx or CSV"
        ) from error
    return sheets, {sheet.title for sheet in values.worksheets if sheet.sheet_state != "visible"}


def _rows(stored: Any, written: Any, zeros_are_stale: bool) -> list[Row]:
    """Return a sheet's filled rows, up to one past the limit, from its stored values and its written formulas."""
    for sheet in (stored, written):
        sheet.reset_dimensions()  # some writers understate them, which would drop rows
    rows = []
    pairs = islice(zip(stored.iter_rows(), written.iter_rows(), strict=True), _ROWS_IN_A_SHEET)
    for number, (stored_row, written_row) in enumerate(pairs, 1):
        both = zip(stored_row[: MAX_COLUMNS + 1], written_row, strict=False)
        cells = [_cell(value, source, zeros_are_stale) for value, source in both]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(f"row {number}", cells))
        if len(rows) > MAX_ROWS:
            break
    return rows


def _cell(stored: Any, written: Any, zeros_are_stale: bool) -> Cell:
    """Return a cell's value, or its formula if no spreadsheet has computed that."""
    is_numeric_formula = written.data_type == "f" and stored.data_type == "n"
    if is_numeric_formula and (stored.value is None or (zeros_are_stale and not stored.value)):
        return Formula(written.value if isinstance(written.value, str) else "=")
    return as_cell(stored.value)
