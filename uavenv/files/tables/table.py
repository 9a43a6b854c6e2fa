"""A table of nodes, whatever file it came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..numbers import Cell, as_text
from .headers import Heading

# Far more than the nodes that a scenario may have; they bound the time spent on a file that is no list of nodes.
MAX_ROWS, MAX_COLUMNS = 50_000, 1_000
TOO_LARGE = f"is past the limit of {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns: keep only the nodes"
_DISTINCT_SHARE = 0.7  # lets a few nodes share a name, and rules out a column of types or projects


class Row(NamedTuple):
    place: str  # such as "line 7"
    cells: Sequence[Cell]

    def cell(self, column: int) -> Cell:
        """Return a cell, which is empty beyond the row's end."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def text(self) -> str:
        """Return the row's beginning, to quote in a message."""
        return ", ".join(filter(None, map(as_text, self.cells[:30])))[:60]


class NoTable(ValueError):
    """No coordinate columns were found, so another delimiter or sheet is worth a try."""


@dataclass
class Table:
    """The rows below the header, and what the readers have found out about them so far."""

    headings: list[Heading]
    rows: list[Row]
    x: int  # the column of x or of the longitude
    y: int
    kind: str  # such as "comma-separated text"
    coordinates: str | None = None  # where the format states them
    is_map: bool = False
    has_header: bool = True
    id_column: int | None = None  # in a table with no header, the column that can serve for names
    titles: list[Row] = field(default_factory=list)  # the rows above the header
    notes: list[str] = field(default_factory=list)  # clauses for the account of what was read
    warnings: list[str] = field(default_factory=list)

    @property
    def x_heading(self) -> Heading:
        return self.headings[self.x]

    @property
    def y_heading(self) -> Heading:
        return self.headings[self.y]

    def texts(self, column: int) -> list[str]:
        return [as_text(row.cell(column)) for row in self.rows]


def are_distinct(names: list[str]) -> bool:
    """Say whether the names that are filled in differ enough to tell nodes apart."""
    filled = [name for name in names if name]
    return len(set(filled)) > _DISTINCT_SHARE * len(filled)


def most(flags: Sequence[bool]) -> bool:
    """Say whether more than half are true."""
    return 2 * sum(flags) > len(flags)
