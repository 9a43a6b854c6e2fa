"""The method `robust`: a plan made in advance that knows the statistics of an imperfect world, but none of its draws.

The nominal plan puts every served slot exactly on the threshold, so any error loses it. A margin above the threshold
saves slots from errors, but leaves energy for fewer of them. So `robust` plans with several margins, and with gains
blurred for location error, and keeps the candidate that does best on draws of its own.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.kinds import kind_of
from uavenv.model.units import normalise, peaks_w, radio_of, to_world
from uavenv.physics.impairments import draw_offsets
from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.power import with_budgets_spent
from uavenv.physics.world import Radio, gains_in
from uavenv.worlds.settings import ALTITUDES_M, THRESHOLDS_DB

from ..joint.search import joint
from ..open_world.multistart import refine
from ..open_world.polish import Stage
from ..open_world.world_view import as_plan, planning_world, with_belief
from .sampled_draws import SampledDraws, private_rng

# Each margin covers one of these shares of the nominal plan's sampled losses, and costs one more run of the planner.
# They crowd toward 1, where a little more cover takes much more margin.
_COVERED_SHARES = (0.2, 0.4, 0.55, 0.7, 0.8, 0.87, 0.92, 0.95, 0.975, 0.99, 0.998)

# In an open world, each candidate is polished from the last one's path.
_BLURRING_DRAWS = 8  # of the nodes' positions. More blur the shadows more smoothly, and every gain takes so many more
_BARRIER = 0.005  # light, as the path is good already
_SOFTNESS = 0.05  # the goal's softness, as in the middle round of `joint`
_OWN_STEPS, _SHARED_STEPS = 30, 150  # each candidate's, and those divided among all: alone, it has all the way to go


class Candidate(NamedTuple):
    """A flight and its powers, planned for a cautious version of a scenario, to be flown in the real one."""

    positions_m: np.ndarray
    altitudes_m: np.ndarray
    powers_w: np.ndarray


def robust(scenario: Scenario, objective: SharedObjective) -> Plan:
    """Run `joint` on a few cautious versions of the scenario, and return the plan that does best on sampled draws."""
    kind = kind_of(scenario)
    nominal = kind.planner(scenario, objective)
    if scenario.is_deterministic:
        return nominal
    draws = SampledDraws(scenario)
    candidates = kind.cautious_plans(nominal, objective, _raised_thresholds_db(nominal, objective, draws))
    plans = [nominal, *(_with_budgets_spent(scenario, objective, candidate) for candidate in candidates)]
    threshold = normalise(scenario).threshold
    return max(plans, key=lambda plan: objective.sign * objective.score(draws.snr(plan).ravel(), threshold))


def _raised_thresholds_db(nominal: Plan, objective: SharedObjective, draws: SampledDraws) -> list[float]:
    """Return the thresholds to plan for: the real one plus each margin. Only a count of slots needs any."""
    margins_db, sending = np.zeros(1), nominal.snr > 0
    if objective.counts_slots and sending.any():
        losses_db = 10 * np.log10(nominal.snr[sending] / draws.snr(nominal)[:, sending])
        margins_db = np.quantile(losses_db, _COVERED_SHARES)
    return np.clip(nominal.scenario.snr_threshold_db + margins_db, *THRESHOLDS_DB).tolist()


def _with_budgets_spent(scenario: Scenario, objective: SharedObjective, candidate: Candidate) -> Plan:
    """Return the candidate as a plan, with each node's powers scaled up to its budget: what was left buys margin."""
    budgets_w = scenario.budgets_w
    powers = with_budgets_spent((candidate.powers_w / budgets_w).T, (peaks_w(scenario) / budgets_w)[:, None])
    powers_w = powers.T * budgets_w
    return Plan(scenario, objective.name, candidate.positions_m, powers_w, altitudes_m=candidate.altitudes_m)


def cautious_level_plans(nominal: Plan, objective: SharedObjective, thresholds_db: list[float]) -> Iterator[Candidate]:
    """Yield a plan for each threshold in the paper's world; and with location error, another as if from higher up.

    A node that is anywhere within a radius r of its stated position is on average r² / 2 farther off, in the squared
    distance. So not knowing where it lies blurs its gain much as flying higher does.
    """
    scenario = nominal.scenario
    blurring_altitude_m = math.hypot(scenario.altitude_m, scenario.location_error_m / math.sqrt(2))
    for altitude_m, threshold_db in product(sorted({scenario.altitude_m, blurring_altitude_m}), thresholds_db):
        cautious = scenario.replace(altitude_m=min(altitude_m, ALTITUDES_M[1]), snr_threshold_db=threshold_db)
        plan = joint(cautious, objective)
        yield Candidate(plan.positions_m, nominal.altitudes_m, plan.powers_w)


def cautious_open_plans(nominal: Plan, objective: SharedObjective, thresholds_db: list[float]) -> Iterator[Candidate]:
    """Yield a plan for each threshold in an open world, by polishing the nominal path in place of a new search.

    That path sits on the edges of shadows, which move with the nodes. So with location error it is polished on the mean
    gains of sampled positions, in which the edges are blurred.
    """
    scenario, rng = nominal.scenario, private_rng()
    world = planning_world(scenario)
    if scenario.location_error_m:
        offsets_m = draw_offsets(rng, scenario.location_error_m, (_BLURRING_DRAWS, scenario.num_nodes))
        world = with_belief(world, _BlurredRadio([radio_of(scenario, each) for each in offsets_m]))
    transmitters = world.transmitters
    stages = (Stage(_BARRIER, _OWN_STEPS + _SHARED_STEPS // len(thresholds_db)),)
    path = to_world(scenario, nominal.positions_m, nominal.altitudes_m)
    for threshold in 10 ** (np.array(thresholds_db) / 10):
        goal = objective.goal(threshold, _SOFTNESS, transmitters)
        refined = refine(world, goal, path, stages, rng)
        path = refined.path
        plan = as_plan(scenario, objective, path, objective.allocate(refined.gains, threshold, transmitters))
        yield Candidate(plan.positions_m, plan.altitudes_m, plan.powers_w)


class _BlurredRadio:
    """A belief to plan on: the mean of several radios, each with the nodes at other sampled positions."""

    def __init__(self, radios: list[Radio]) -> None:
        self._radios = radios
        self.nodes = np.mean([radio.nodes for radio in radios], axis=0)  # by which an array chooses its beams

    def gains(self, points: np.ndarray) -> np.ndarray:
        """Return the gains (K, P) that give the mean amplitudes, since it is amplitudes that fixed powers add up."""
        return np.mean([np.sqrt(gains_in(radio, points)) for radio in self._radios], axis=0) ** 2
