"""The options that several commands share."""

from typing import Annotated

from typer import Option

from uavenv.catalogue.built_in import BUILT_IN
from uavenv.physics.objective import OBJECTIVES

OBJECTIVE_HELP = ", ".join(OBJECTIVES) + "."
SCENARIO_HELP = f"{', '.join(BUILT_IN)}, a scenario file (TOML, JSON) or a node file (table or map)."
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="SETTING=VALUE", help="Change a setting, or say how to read a node file. Repeatable."),
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace what is at --out.")]
Jobs = Annotated[int | None, Option(min=1, help="Worker processes.  [default: one for each core]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
