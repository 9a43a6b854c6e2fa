"""How to read a node file or a map, where guessing is not enough."""

import dataclasses
import os
from dataclasses import dataclass
from typing import Any

from ..support import checks
from ..support.storage import StrPath


@dataclass(frozen=True)
class ReadOptions:
    """Options for a node file, as in docs/scenarios.md. A column is named by its header, or by its number from 1."""

    x_column: str | int | None = None
    y_column: str | int | None = None
    name_column: str | int | None = None
    power_column: str | int | None = None
    power_unit: str | None = None
    data_column: str | int | None = None
    data_unit: str | None = None
    coordinates: str | None = None
    nodes_in: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    layer: str | None = None
    encoding: str | None = None
    start: Any = None
    end: Any = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is None:
                continue
            if name in ("start", "end"):
                if not checks.is_list(value) or len(value) != 2:
                    raise ValueError(
                        f"{name} is {checks.one_line(value)}: give two of the file's coordinates, as [a, b]"
                    )
            elif name.endswith("column") or name == "sheet":
                if not (isinstance(value, str) or type(value) is int):
                    raise ValueError(f"{name} is {checks.one_line(value)}: give text or a number")
            elif not isinstance(value, str):
                raise ValueError(f"{name} is {checks.one_line(value)}: give text")
        if (self.x_column is None) != (self.y_column is None):
            raise ValueError("x_column and y_column go together: give both")
        if self.nodes_in is not None:
            checks.choice("nodes_in", self.nodes_in, ("rows", "columns"))
        if self.decimal is not None:
            checks.choice("decimal", self.decimal, (".", ","))


@dataclass(frozen=True)
class MapOptions:
    """The two map files and their options, as in docs/scenarios.md."""

    buildings_file: StrPath | None = None
    buildings_layer: str | None = None
    buildings_coordinates: str | None = None
    height_column: str | None = None
    height_unit: str | None = None
    default_height_m: float | None = None
    no_fly_file: StrPath | None = None
    no_fly_layer: str | None = None
    no_fly_coordinates: str | None = None
    radius_unit: str | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is None:
                continue
            if name == "default_height_m":
                checks.number(name, value, 0.0, 1e4)
            elif name.endswith("_file"):
                if not isinstance(value, str | os.PathLike):
                    raise ValueError(f"{name} is {checks.one_line(value)}: give a path")
            elif not isinstance(value, str):
                raise ValueError(f"{name} is {checks.one_line(value)}: give text")
            if getattr(self, file_of(name)) is None:
                raise ValueError(f"{name} applies only to a {file_of(name)}: give one, or leave it out")


def file_of(map_option: str) -> str:
    """Return the option that names the map which `map_option` is about."""
    return "no_fly_file" if map_option.startswith(("no_fly", "radius")) else "buildings_file"


OPTIONS = tuple(field.name for field in dataclasses.fields(ReadOptions))
MAP_OPTIONS = tuple(field.name for field in dataclasses.fields(MapOptions))
