"""From a name or a file to a scenario."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..files.options import MAP_OPTIONS
from ..files.scenarios import read_file, with_maps, with_overrides
from ..model.units import gains_along
from ..physics.radio import coherent_snr
from ..scenario import FIELDS, Scenario
from ..support import checks
from ..support.storage import StrPath
from ..worlds.settings import altitudes_of, map_of
from ..worlds.shapes import polygons
from .built_in import BUILT_IN

ScenarioLike = Scenario | StrPath | Mapping[str, Any]
_MARGIN_DB = 2.0  # no slot is then served without saving power in others, and many can be with it
_POINTS_ON_THE_WAY, _ALTITUDES = 65, 5


def load_scenario(source: ScenarioLike = "paper", **overrides: Any) -> Scenario:
    """A built-in scenario by name, a scenario file (TOML, JSON), a node file, or the fields of `Scenario.to_dict`.

    `overrides` are scenario fields, `buildings_file`, `no_fly_file`, or options for reading those and a node file.
    `snr_threshold_db` may be "auto". Whatever is skipped in a file gives a warning.
    """
    return load_with_notes(source, overrides)[0]


def load_with_notes(source: ScenarioLike, overrides: dict[str, Any]) -> tuple[Scenario, list[str]]:
    """The scenario, and sentences on what was read and assumed."""
    if isinstance(source, str) and source in BUILT_IN:
        source = BUILT_IN[source]()
    if isinstance(source, Scenario) and not overrides:
        return source, []
    if isinstance(source, Scenario | Mapping):
        stated = vars(source) if isinstance(source, Scenario) else dict(source)
        checks.known_keys("scenario field", [*stated, *overrides], (*FIELDS, *MAP_OPTIONS))
        return _built(*with_maps(with_overrides(stated, overrides)))
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"scenario is {checks.one_line(source)}: give a Scenario, a built-in name or a file's path")
    if os.path.exists(path := os.path.expanduser(source)):
        fields, notes = read_file(Path(path), overrides)
        try:
            return _built(fields, notes)
        except ValueError as error:
            raise ValueError(f"{Path(path)}: {error}") from error
    if source == "random":
        raise ValueError("scenario 'random' is not one field: use it to train, or call uavenv.random_scenario(seed)")
    raise ValueError(f"scenario {str(source)!r} is neither a file nor built in: {checks.suggest(source, BUILT_IN)}")


def _built(fields: dict[str, Any], notes: list[str]) -> tuple[Scenario, list[str]]:
    if not isinstance(threshold := fields.get("snr_threshold_db"), str):
        return Scenario(**fields), notes
    if threshold.strip().lower() != "auto":
        raise ValueError(f"snr_threshold_db is {checks.one_line(threshold)}: give a number of dB, or 'auto'")
    scenario = Scenario(**fields | {"snr_threshold_db": 0.0})
    chosen = round(float(np.clip(_best_uniform_snr_db(scenario) + _MARGIN_DB, -200, 200)), 1)
    note = f"Chose snr_threshold_db = {chosen:g}, which is {_MARGIN_DB:g} dB above the best SNR at uniform power."
    return scenario.replace(snr_threshold_db=chosen), [*notes, note]


def _best_uniform_snr_db(scenario: Scenario) -> float:
    """Above the nodes and along the straight way, wherever the UAV has time to go and is allowed to be."""
    start, end, nodes = np.array(scenario.start_m), np.array(scenario.end_m), np.array(scenario.nodes_m)
    detours = np.linalg.norm(nodes - start, axis=1) + np.linalg.norm(nodes - end, axis=1)
    in_reach = nodes[detours <= scenario.max_speed_mps * scenario.duration_s]
    points = np.vstack([np.linspace(start, end, _POINTS_ON_THE_WAY), in_reach])
    if obstacles := map_of(scenario)[0]:
        import shapely  # slow to import

        inside = shapely.STRtree(polygons(obstacles)).query(shapely.points(points), "within")[0]
        points = np.vstack([start, np.delete(points, inside, axis=0)])
    low, high, first = altitudes_of(scenario)
    middle, climb = (first + scenario.altitude_m) / 2, scenario.max_climb_mps * scenario.duration_s / 2
    altitudes = {first, *np.linspace(max(low, middle - climb), min(high, middle + climb), _ALTITUDES)}
    best = max(coherent_snr(gains_along(scenario, points, np.full(len(points), z))).max() for z in altitudes)
    return 10 * np.log10(max(best, 1e-300))
