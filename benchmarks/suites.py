"""How the suites were drawn. Their scenarios never change; `leaderboard.py` measures the values stored with them."""

import json
from pathlib import Path

import numpy as np

from uavenv import Scenario
from uavenv.catalogue.distributions import DISTRIBUTIONS
from uavenv.catalogue.suites import SUITES
from uavenv.support.storage import write_bytes

_STREAMS = {"wide-v1": 11, "imperfect-v1": 12, "city-v1": 13}  # spawn keys, which no ordinary seed has
_SIZE = 64


def scenarios_of(name: str) -> list[Scenario]:
    """Draw a suite's scenarios again."""
    rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(_STREAMS[name],)))
    return [DISTRIBUTIONS[SUITES[name]].draw(rng) for _ in range(_SIZE)]


def rebuild(out: Path) -> None:
    """Write each suite's file in `out`, with a line for each scenario."""
    for name in _STREAMS:
        lines = ",\n".join(json.dumps(scenario.to_dict(), separators=(",", ":")) for scenario in scenarios_of(name))
        write_bytes(out / f"{name}.json", f'{{"format_version": 2,\n"scenarios": [\n{lines}]}}\n'.encode())
        print(f"Wrote {out / name}.json", flush=True)
