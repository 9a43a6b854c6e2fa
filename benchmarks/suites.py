"""How the suites were drawn. Their scenarios never change; `leaderboard.py` measures the values stored with them."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from uavenv import Scenario
from uavenv.catalogue.distributions import DISTRIBUTIONS
from uavenv.catalogue.suites import SUITES
from uavenv.support.storage import write_bytes


class _Draw(NamedTuple):
    """How one suite was drawn and written."""

    stream: int
    """A spawn key, which no ordinary seed has."""
    size: int
    format_version: int


_DRAWS = {
    "wide-v1": _Draw(stream=11, size=64, format_version=2),
    "imperfect-v1": _Draw(stream=12, size=64, format_version=2),
    "city-v1": _Draw(stream=13, size=64, format_version=2),
    "fleet-v1": _Draw(stream=14, size=50, format_version=3),
    "harvest-v1": _Draw(stream=15, size=64, format_version=4),
    "harvest-city-v1": _Draw(stream=16, size=64, format_version=4),
    "harvest-fleet-v1": _Draw(stream=17, size=50, format_version=4),
}


def scenarios_of(name: str) -> list[Scenario]:
    """Draw a suite's scenarios again."""
    rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(_DRAWS[name].stream,)))
    return [DISTRIBUTIONS[SUITES[name]].draw(rng) for _ in range(_DRAWS[name].size)]


def rebuild(out: Path) -> None:
    """Write each suite's file in `out`, with a line for each scenario."""
    for name, draw in _DRAWS.items():
        lines = ",\n".join(json.dumps(scenario.to_dict(), separators=(",", ":")) for scenario in scenarios_of(name))
        text = f'{{"format_version": {draw.format_version},\n"scenarios": [\n{lines}]}}\n'
        write_bytes(out / f"{name}.json", text.encode())
        print(f"Wrote {out / name}.json", flush=True)
