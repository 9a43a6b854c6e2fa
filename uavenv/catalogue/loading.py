"""From a name or a file to a scenario."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..files.options import MAP_OPTIONS
from ..files.scenarios import read_file, with_maps, with_overrides
from ..files.text import blaming
from ..model.reception import uniform_snr
from ..scenario import FIELDS, Scenario
from ..support import checks
from ..support.storage import StrPath
from ..support.vector_math import TINY
from ..worlds.settings import altitudes_of, map_of
from ..worlds.shapes import polygons
from ..worlds.tasks import end_radius_of, refuse_no_end
from .built_in import BUILT_IN

ScenarioLike = Scenario | StrPath | Mapping[str, Any]
"""What names one scenario."""

# An automatic threshold lies a margin above the best SNR at uniform power. No slot is then served without saving power
# in others, and many can be with it.
_MARGIN_DB = 2.0
_POINTS_ON_THE_WAY, _ALTITUDES = 65, 5  # where that SNR is sought: more would take longer, and may find a higher one
_WIDEST_THRESHOLD_DB = 200  # either way from 0: what a scenario accepts


def load_scenario(source: ScenarioLike = "paper", **overrides: Any) -> Scenario:
    """Return a built-in scenario by name, or read a scenario file (TOML, JSON), a node file or `Scenario.to_dict`.

    `overrides` are a scenario's settings, `buildings_file`, `no_fly_file`, or options for reading those and a node
    file. `snr_threshold_db` may be "auto". Whatever is skipped in a file gives a warning.
    """
    return load_with_notes(source, overrides)[0]


def load_with_notes(source: ScenarioLike, overrides: dict[str, Any]) -> tuple[Scenario, list[str]]:
    """Return what `load_scenario` does, and sentences on what was read and assumed."""
    refuse_no_end(overrides)
    if isinstance(source, str) and source in BUILT_IN:
        source = BUILT_IN[source]()
    if isinstance(source, Scenario) and not overrides:
        return source, []
    if isinstance(source, Scenario | Mapping):
        stated = vars(source) if isinstance(source, Scenario) else dict(source)
        checks.known_keys("setting", [*stated, *overrides], (*FIELDS, *MAP_OPTIONS))
        return _built(*with_maps(with_overrides(stated, overrides)))
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"scenario is {checks.one_line(source)}: give a Scenario, a built-in name or a file's path")
    path = os.path.expanduser(source)
    if os.path.exists(path):
        settings, notes = read_file(Path(path), overrides)
        with blaming(Path(path)):
            return _built(settings, notes)
    if source == "random":
        raise ValueError("scenario 'random' is not one layout: use it to train, or call uavenv.random_scenario(seed)")
    raise ValueError(f"scenario {str(source)!r} is neither a file nor built in: {checks.suggest(source, BUILT_IN)}")


def _built(settings: dict[str, Any], notes: list[str]) -> tuple[Scenario, list[str]]:
    """Return the scenario with these settings. If its threshold is "auto", choose one, and add a note that says so."""
    threshold = settings.get("snr_threshold_db")
    if not isinstance(threshold, str):
        return Scenario(**settings), notes
    if threshold.strip().lower() != "auto":
        raise ValueError(f"snr_threshold_db is {checks.one_line(threshold)}: give a number of dB, or 'auto'")
    scenario = Scenario(**settings | {"snr_threshold_db": 0.0})
    wanted = max(map(_best_uniform_snr_db, set(scenario.each_uav))) + _MARGIN_DB
    chosen = round(float(np.clip(wanted, -_WIDEST_THRESHOLD_DB, _WIDEST_THRESHOLD_DB)), 1)
    note = f"Chose snr_threshold_db = {chosen:g}, which is {_MARGIN_DB:g} dB above the best SNR at uniform power."
    return scenario.replace(snr_threshold_db=chosen), [*notes, note]


def _best_uniform_snr_db(scenario: Scenario) -> float:
    """Return the best SNR at uniform power, over a sample of the places and altitudes that the UAV can reach."""
    points = _places_in_reach(scenario)
    low, high, first = altitudes_of(scenario)
    middle = (first + scenario.altitude_m) / 2
    climb = scenario.max_climb_mps * scenario.duration_s / 2  # half of the time is needed to come back
    altitudes = {first, *np.linspace(max(low, middle - climb), min(high, middle + climb), _ALTITUDES)}
    best = max(uniform_snr(scenario, points, np.full(len(points), z)).max() for z in altitudes)
    return 10 * np.log10(max(best, TINY))


def _places_in_reach(scenario: Scenario) -> np.ndarray:
    """Return the points on the straight way, and over the nodes that there is time to visit, outside all obstacles."""
    start, end, nodes = np.array(scenario.start_m), np.array(scenario.end_m), np.array(scenario.nodes_m)
    detours = np.linalg.norm(nodes - start, axis=1) + (
        np.linalg.norm(nodes - end, axis=1) - end_radius_of(scenario)
    ).clip(0)
    longest = scenario.max_speed_mps * scenario.duration_s
    in_reach = nodes[detours <= longest]
    on_the_way = np.linspace(start, end, _POINTS_ON_THE_WAY)
    if scenario.end_radius_m != 0:  # the end itself may then be out of reach
        on_the_way = on_the_way[np.linalg.norm(on_the_way - start, axis=1) <= longest]
    points = np.vstack([on_the_way, in_reach])
    obstacles = map_of(scenario).obstacles
    if not obstacles:
        return points
    import shapely  # slow to import

    inside, _ = shapely.STRtree(polygons(obstacles)).query(shapely.points(points), "within")
    return np.vstack([start, np.delete(points, inside, axis=0)])
