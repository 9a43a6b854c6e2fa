"""How to read a node file, where guessing is not enough."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from ..support import checks


@dataclass(frozen=True)
class ReadOptions:
    """docs/scenarios.md describes each. A column is named by its header, or by its number from 1."""

    x_column: str | int | None = None
    y_column: str | int | None = None
    name_column: str | int | None = None
    power_column: str | int | None = None
    power_unit: str | None = None
    coordinates: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    start: Any = None
    end: Any = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            numbered = name.endswith("column") or name == "sheet"
            if name in ("start", "end"):
                if value is not None and (not checks.is_list(value) or len(value) != 2):
                    raise ValueError(
                        f"{name} is {checks.one_line(value)}: give two of the file's coordinates, as [a, b]"
                    )
            elif not (isinstance(value, str | None) or (numbered and type(value) is int)):
                raise ValueError(f"{name} is {checks.one_line(value)}: give text{' or a number' * numbered}")
        if (self.x_column is None) != (self.y_column is None):
            raise ValueError("x_column and y_column go together: give both")
        if self.decimal is not None:
            checks.choice("decimal", self.decimal, (".", ","))


OPTIONS = tuple(field.name for field in dataclasses.fields(ReadOptions))
