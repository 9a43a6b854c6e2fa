"""The least of a setting at which a target is reached: the shortest mission, or the least power, speed or battery.

A setting is changed by a *shift*, in dB: it is multiplied by 10^(shift / 10), for every node or UAV at once. One search
over the shift finds where `joint` begins to reach the target, and another where the bound ceases to allow it.

The bound at one shift holds at all lower ones, since a plan for less power, speed or battery is a plan for more. So is
a plan for a shorter mission, in as many slots, unless it has a battery. That is left out when a duration is bounded.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from uavenv import Plan, Scenario, load_scenario
from uavenv.catalogue.loading import ScenarioLike
from uavenv.model.reception import flights_of
from uavenv.outputs.battery import battery_use
from uavenv.physics.objective import get_objective
from uavenv.support import checks
from uavenv.worlds.fleets import tables_of
from uavenv.worlds.settings import POWERS_DBM

from .methods import plan
from .proof.bounding import bound

SETTINGS = ("duration_s", "power_dbm", "max_speed_mps", "battery_j")

_STEPS_DB = (
    1.0,
    3.0,
    7.0,
    15.0,
    30.0,
    60.0,
)  # tried in turn to bracket the answer. None is sought beyond a millionfold
_PLAN_DB = 0.005  # the search for a plan ends within 0.1%, which is about `joint`'s own noise
_BOUND_STEPS_DB = (0.05, 0.2, *_STEPS_DB)  # the bound's answer is often near the plan's
_BOUND_SHARE = 0.1  # the search for the bound ends within this share of its distance from the plan
_EDGE_DB = 1e-4  # to which the highest and lowest valid shifts are found. That takes no planning
# With a battery a longer mission may do worse. So durations are tried evenly, from a thirtieth of the longest up.
_TRIES_WITHIN_BATTERY, _BATTERY_RANGE_DB = 12, 15.0
_ENOUGH = 1.01  # times the energy of the plan that has no battery: the search starts from a battery that allows it
_ROUNDING = 1e-7  # of the target, by which a linear program's solution may fall short


@dataclass(frozen=True)
class Least:
    """What `least` finds. For budgets or UAVs that differ, a value is the highest of theirs."""

    setting: str
    value: float
    """The least at which `joint` reaches the target."""
    plan: Plan
    """The plan that does so. Its scenario has that value."""
    bound: float | None
    """No plan reaches the target with less. It is `None` if none was asked for, or in an imperfect world."""


def least(
    setting: str,
    scenario: ScenarioLike,
    objective: str,
    *,
    target: float,
    effort: float = 1.0,
    bound_effort: float | None = 0.2,
) -> Least:
    """Find the least `"duration_s"`, `"power_dbm"`, `"max_speed_mps"` or `"battery_j"` that reaches a `target` value.

    The number of slots stays. Budgets are shifted together in dB, with their peaks, and a fleet's speeds or batteries
    are scaled together. It plans about a dozen times with `effort`, and bounds about half as often with `bound_effort`.
    A target that it cannot reach raises `ValueError`.
    """
    checks.choice("setting", setting, SETTINGS)
    scenario, scoring = load_scenario(scenario), get_objective(objective)
    target = checks.number("target", target, 0, math.inf if scoring.perfect is None else 1)
    if bound_effort is not None:
        checks.number("bound_effort", bound_effort, 0, 1e6)
    scoring.check(scenario)
    search = _Search(setting, _with_some(setting, scenario, objective, effort), objective, target, effort)
    shift = search.least_planned()
    found = search.planned(shift)
    assert found is not None
    proven = None
    if bound_effort is not None and scenario.is_deterministic:
        proven = search.value_at(search.highest_disproved(shift, bound_effort))
    return Least(setting, search.value_at(shift), found, proven)


class _Search:
    """One scenario at any shift of one setting, with the plans made so far."""

    def __init__(self, setting: str, scenario: Scenario, objective: str, target: float, effort: float) -> None:
        self._setting, self._scenario, self._objective = setting, scenario, get_objective(objective)
        self._target, self._effort = target, effort
        self._battery_limits_time = setting == "duration_s" and any(own.battery_j for own in scenario.each_uav)
        self.planned = cache(self._plan)

    def value_at(self, shift: float) -> float:
        """Return the setting's highest value at a shift."""
        highest = max(np.max(getattr(own, self._setting) or 0.0) for own in self._scenario.each_uav)
        return float(_shifted_value(self._setting, highest, shift))

    def least_planned(self) -> float:
        """Return the least shift at which the plan reaches the target."""
        tried = []
        for shift in self._rising_shifts():
            if self._reaches(shift):
                break
            tried.append(shift)
        else:
            raise ValueError(self._why_not(tried))
        if tried:
            return _boundary(self._reaches, shift, tried[-1], lambda _: _PLAN_DB)[0]
        return _descend(self._reaches, shift, _STEPS_DB, lambda _: _PLAN_DB)[0]

    def highest_disproved(self, planned: float, effort: float) -> float:
        """Return a shift below the `planned` one, at and under which no plan reaches the target; or else −∞."""
        scenario = _without_battery(self._scenario) if self._battery_limits_time else self._scenario

        def is_possible(shift: float) -> bool:
            shifted = _shifted(scenario, self._setting, shift)
            if shifted is None:
                return False
            guide = plan(shifted, self._objective.name, effort=self._effort)
            if self._is_enough(guide.value):
                return True
            return self._is_enough(bound(shifted, self._objective.name, effort=effort, plan=guide))

        return _descend(is_possible, planned, _BOUND_STEPS_DB, lambda at: max(_BOUND_SHARE * (planned - at), _PLAN_DB))[
            1
        ]

    def _rising_shifts(self) -> list[float]:
        """Return valid shifts to try, until one reaches the target."""

        def is_valid(shift: float) -> bool:
            return _shifted(self._scenario, self._setting, shift) is not None

        def last_valid(farthest: float) -> float:
            return farthest if is_valid(farthest) else _boundary(is_valid, 0.0, farthest, lambda _: _EDGE_DB)[0]

        highest = last_valid(_STEPS_DB[-1])
        if self._battery_limits_time and not self._reaches(0.0):
            return np.linspace(last_valid(highest - _BATTERY_RANGE_DB), highest, _TRIES_WITHIN_BATTERY).tolist()
        return sorted({min(shift, highest) for shift in (0.0, *_STEPS_DB)})

    def _plan(self, shift: float) -> Plan | None:
        shifted = _shifted(self._scenario, self._setting, shift)
        return None if shifted is None else plan(shifted, self._objective.name, effort=self._effort)

    def _reaches(self, shift: float) -> bool:
        found = self.planned(shift)
        return found is not None and self._is_enough(found.value)

    def _is_enough(self, value: float) -> bool:
        return self._objective.sign * (value - self._target) >= -_ROUNDING * self._target

    def _why_not(self, tried: list[float]) -> str:
        """Return the message for a target that none of these shifts reaches."""
        values = {shift: found.value for shift in tried if (found := self.planned(shift))}
        best = max(values, key=lambda shift: self._objective.sign * values[shift])
        limit = ", which is as long as the battery lasts" if self._battery_limits_time else ""
        return (
            f"target is {self._target:g}, and no {self._setting} up to {self.value_at(max(tried)):.6g}{limit} reaches "
            f"it: the best is {values[best]:.6g}, at {self.value_at(best):.6g}. Ask for less, or change another setting"
        )


def _descend(
    holds: Callable[[float], bool], start: float, steps: tuple[float, ...], within: Callable[[float], float]
) -> tuple[float, float]:
    """Step down from a shift that `holds` to one that does not, and return their `_boundary`. The latter may be −∞."""
    inside = start
    for step in steps:
        if not holds(start - step):
            return _boundary(holds, inside, start - step, within)
        inside = start - step
    return inside, -math.inf


def _boundary(
    holds: Callable[[float], bool], inside: float, outside: float, within: Callable[[float], float]
) -> tuple[float, float]:
    """Bisect between a shift that `holds` and one that does not, until they are `within(inside)` of each other."""
    while abs(inside - outside) > within(inside):
        middle = 0.5 * (inside + outside)
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside, outside


def _shifted(scenario: Scenario, setting: str, shift: float) -> Scenario | None:
    """Return the scenario at a shift; or `None` if there is no such mission, as when the end is out of reach."""
    names = ("power_dbm", "peak_power_dbm") if setting == "power_dbm" else (setting,)
    try:
        return _changed(scenario, names, lambda value: _shifted_value(setting, value, shift))
    except ValueError:
        return None


def _shifted_value(setting: str, value: Any, shift: float) -> Any:
    """A power stops at the lowest allowed. A scenario would refuse less, and that would pass for a proof."""
    if setting != "power_dbm":
        return value * 10 ** (shift / 10)
    return shift if shift == -math.inf else np.add(value, shift).clip(POWERS_DBM[0]).tolist()


def _changed(scenario: Scenario, names: tuple[str, ...], change: Callable[[Any], Any]) -> Scenario:
    """Return the scenario with those of these settings changed that are set: its own, and each UAV's."""

    def changes(table: Any) -> dict[str, Any]:
        return {name: change(table[name]) for name in names if table.get(name) is not None}

    return scenario.replace(
        **changes(vars(scenario)), uavs=[{**table, **changes(table)} for table in tables_of(scenario.uavs)]
    )


def _without_battery(scenario: Scenario) -> Scenario:
    return _changed(scenario, ("battery_j",), lambda _: None)


def _with_some(setting: str, scenario: Scenario, objective: str, effort: float) -> Scenario:
    """Return the scenario, with a value that can be scaled if it has no battery or no speed."""
    values = [getattr(own, setting) for own in scenario.each_uav]
    if setting == "max_speed_mps" and not any(values):
        return _changed(scenario, (setting,), lambda _: scenario.altitude_m / scenario.duration_s)
    if setting != "battery_j" or all(values):
        return scenario
    if any(values):
        raise ValueError("battery_j is set for only some of the UAVs: set it for all, or for none")
    unlimited = plan(scenario, objective, effort=effort)
    flights = flights_of(scenario, unlimited.positions_m, unlimited.altitudes_m)
    return scenario.replace(battery_j=_ENOUGH * max(battery_use(flight).billed_j[-1] for flight in flights))
