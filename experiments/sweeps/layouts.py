"""The scenarios that a sweep averages over, and what the axes of its grid do to each."""

import contextlib
import itertools
import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from uavenv import Scenario, load_suite, random_scenario
from uavenv.catalogue.loading import ScenarioLike, load_with_notes
from uavenv.catalogue.source import distributions_in
from uavenv.catalogue.suites import SUITES
from uavenv.scenario import FIELDS, MAX_NODES
from uavenv.support import checks

from .setting_values import in_words

NUM_NODES, POWER_OFFSET = "num_nodes", "power_offset_db"
AXES = (*FIELDS, NUM_NODES, POWER_OFFSET)
"""What a grid can change in a scenario."""

Layouts = dict[int | None, list[Scenario]]
"""The scenarios for each value of the axis `num_nodes`; or without that axis, under `None`."""

_USUAL_DRAWS, _MOST_LAYOUTS = 32, 100_000
_POINTS_TRIED = 100  # of the grid, in search of one at which the scenario is valid
_A_MOMENT_S = 0.01  # a mission for which any battery is enough
_WIDEST_OFFSET_DB = 300  # more than lies between any two budgets that a scenario takes
_OF_EACH_NODE = (
    *("nodes_m", "node_names", "node_heights_m"),
    *("power_dbm", "peak_power_dbm", "sharing_snr_db", "data_bits"),
)


def load_layouts(
    source: Any, count: Any, changes: dict[str, Any], grid: dict[str, list[Any]]
) -> tuple[Layouts, list[str]]:
    """Return `count` scenarios of a distribution, a suite or a list, or the one scenario; and notes on reading them."""
    count = None if count is None else checks.whole_number("layouts", count, 1, _MOST_LAYOUTS)
    sizes = [checks.whole_number(f"grid.{NUM_NODES}", size, 1, MAX_NODES) for size in grid.get(NUM_NODES, [])]
    settings = {name: values for name, values in grid.items() if name in FIELDS}
    if names := distributions_in(source):
        layouts: Layouts = {}
        for size in sizes or (None,):
            seeds = zip(range(count or _USUAL_DRAWS), itertools.cycle(names))
            drawn = (random_scenario(seed, nodes=size, distribution=name) for seed, name in seeds)
            layouts[size] = [_base(scenario, changes, settings)[0] for scenario in drawn]
        return layouts, []
    listed = load_suite(source) if isinstance(source, str) and source in SUITES else source
    listed = listed if checks.is_list(listed) else [listed]
    if len(listed) < (count or 1):
        raise ValueError(
            f"scenario has {len(listed)} layouts, and {count or 1} are needed: give more, or a distribution"
        )
    scenarios, notes = zip(*(_base(each, changes, settings) for each in listed[:count]), strict=True)
    layouts = {size: [_first_nodes(scenario, size) for scenario in scenarios] for size in sizes}
    return layouts or {None: list(scenarios)}, list(dict.fromkeys(itertools.chain(*notes)))


def _base(source: ScenarioLike, changes: dict[str, Any], grid: dict[str, list[Any]]) -> tuple[Scenario, list[str]]:
    """Load a scenario that the grid changes. It may be valid only with the grid's values, as with a lower speed."""
    try:
        return load_with_notes(source, changes)
    except ValueError:
        for values in itertools.islice(itertools.product(*map(reversed, grid.values())), _POINTS_TRIED):
            with contextlib.suppress(ValueError):
                return load_with_notes(source, changes | dict(zip(grid, values, strict=True)))
        raise


def _first_nodes(scenario: Scenario, count: int) -> Scenario:
    """Return the scenario with only its first so many nodes."""
    if count > scenario.num_nodes:
        raise ValueError(
            f"grid.{NUM_NODES} has {count}, and a scenario only {scenario.num_nodes} nodes: give at most that, or a "
            "distribution such as 'random'"
        )
    settings = {name: getattr(scenario, name) for name in _OF_EACH_NODE}
    return scenario.replace(**{name: each[:count] for name, each in settings.items() if isinstance(each, tuple)})


def at_point(layout: Scenario, point: Mapping[str, Any]) -> Scenario:
    """Return a layout, which already has its number of nodes, with a point's settings and then its offset."""
    scenario = layout.replace(**{name: value for name, value in point.items() if name in FIELDS})
    if POWER_OFFSET not in point:
        return scenario
    offset_db = checks.number(POWER_OFFSET, point[POWER_OFFSET], -_WIDEST_OFFSET_DB, _WIDEST_OFFSET_DB)
    powers = {"power_dbm": scenario.power_dbm, "peak_power_dbm": scenario.peak_power_dbm}
    return scenario.replace(
        **{name: np.add(dbm, offset_db).tolist() for name, dbm in powers.items() if dbm is not None}
    )


def check_grid(layouts: Layouts, grid: dict[str, list[Any]]) -> None:
    """Refuse a value of the grid that is valid with no other, in no layout. Warn of one that erases the budgets.

    A value that only leaves too little time or battery for the way is not refused: a curve may begin after it.
    """
    every = list(itertools.chain(*layouts.values()))
    with contextlib.suppress(ValueError):
        every.insert(0, every[0].replace(end_radius_m=None, battery_j=None, duration_s=_A_MOMENT_S))
    axes = {name: values for name, values in grid.items() if name in AXES and name != NUM_NODES}
    for name, values in axes.items():
        for value in values:
            alone = {name: [value]}  # tried first, so that it is not blamed for a fault of another axis
            if (cause := _why_never_valid(every, alone)) and _why_never_valid(every, axes | alone):
                raise ValueError(f"grid.{name} cannot be {checks.one_line(in_words(name, value))}: {cause}")
    sets_all_alike = any(not isinstance(value, list) for value in grid.get("power_dbm", []))
    if sets_all_alike and any(np.ptp(layout.power_dbm) for layout in every):
        warnings.warn(
            f"the nodes' budgets differ, and the axis power_dbm gives them all the same: {POWER_OFFSET} keeps their "
            "differences",
            stacklevel=2,
        )


def _why_never_valid(layouts: list[Scenario], axes: dict[str, list[Any]]) -> str | None:
    """Return why no point of these axes is valid, if that is so.

    Where there are too many to try, it is taken to be so if all that were tried fail for the very same cause.
    """
    causes = []
    for *values, layout in itertools.islice(itertools.product(*axes.values(), layouts), _POINTS_TRIED):
        try:
            at_point(layout, dict(zip(axes, values, strict=True)))
        except ValueError as error:
            causes.append(str(error))
        else:
            return None
    tried_all = len(causes) == len(layouts) * math.prod(map(len, axes.values()))
    return causes[0] if tried_all or len(set(causes)) == 1 else None
