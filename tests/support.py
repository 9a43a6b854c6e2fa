"""The paper's model in plain formulas that share no code with the package; and scenarios and a goal to try it on."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

import uavenv
from uavenv.physics.goals import MeanReward
from uavenv.physics.objective.rate import Rate

ROOT = Path(__file__).parent.parent
PAPER = uavenv.load_scenario("paper")
IMPERFECT = uavenv.load_scenario("paper-imperfect")
OBJECTIVES = ["rate", "outage"]
RATE_GOAL = MeanReward(Rate())


def gains_per_watt(scenario, positions_m):
    """(..., K)"""
    squared = ((np.asarray(positions_m)[..., None, :] - scenario.nodes_m) ** 2).sum(axis=-1) + scenario.altitude_m**2
    noise_w = 10 ** (scenario.noise_dbm / 10) / 1000
    return 10 ** (scenario.reference_gain_db / 10) * squared ** (-scenario.path_loss_exponent / 2) / noise_w


def plain_snr(scenario, positions_m, powers_w):
    return np.sqrt(gains_per_watt(scenario, positions_m) * powers_w).sum(axis=-1) ** 2


def straight_rate_at_uniform_power(scenario):
    ends_of_slots = np.linspace(scenario.start_m, scenario.end_m, scenario.slots + 1)[1:]
    return np.log2(1 + plain_snr(scenario, ends_of_slots, scenario.budgets_w)).mean()


def assert_sound(plan):
    """The plan keeps every limit, and has the value that it claims."""
    s = plan.scenario
    assert math.dist(plan.positions_m[0], s.start_m) <= 1e-6
    assert math.dist(plan.positions_m[-1], s.end_m) <= 1e-6
    steps = np.linalg.norm(np.diff(plan.positions_m, axis=0), axis=1)
    assert steps.max() <= s.max_speed_mps * s.duration_s / s.slots * (1 + 1e-9) + 1e-12
    assert plan.powers_w.min() >= 0
    assert np.all(plan.powers_w.mean(axis=0) <= 10 ** (np.array(s.power_dbm) / 10 - 3) * (1 + 1e-9))
    snr = plain_snr(s, plan.positions_m[1:], plan.powers_w)
    outage = np.mean(snr < 10 ** (s.snr_threshold_db / 10) * (1 - 1e-9))
    assert plan.value == pytest.approx(np.log2(1 + snr).mean() if plan.objective == "rate" else outage, abs=1e-9)


def assert_replays(plan):
    flown = uavenv.replay(plan)
    assert_sound(flown)
    assert flown.value == pytest.approx(plan.value, abs=1e-6)


def merit(objective, value):
    """More is better."""
    return 1 - value if objective == "outage" else value


def served(plan):
    return round((1 - plan.value) * plan.scenario.slots)


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@st.composite
def scenarios(draw, max_nodes=6, max_slots=24):
    """Valid scenarios, with the awkward ones well represented."""
    size = draw(st.sampled_from([10.0, 150.0, 1500.0]))
    point = st.tuples(*[st.integers(-20, 20).map(lambda i: i * size / 20)] * 2)
    nodes, start = draw(st.lists(point, min_size=1, max_size=max_nodes)), draw(point)
    end = draw(st.one_of(st.just(start), point))
    speed, spare = draw(st.sampled_from([3.0, 40.0])), draw(st.sampled_from([0, 1e-7, 0.01, 0.5, 3, 30]))
    scenario = uavenv.Scenario(
        nodes_m=nodes,
        power_dbm=draw(st.lists(st.integers(0, 40), min_size=len(nodes), max_size=len(nodes))),
        start_m=start,
        end_m=end,
        max_speed_mps=speed,
        duration_s=max((math.dist(start, end) + spare * size) / speed, 0.01),
        slots=draw(st.integers(1, max_slots)),
        altitude_m=draw(st.sampled_from([10, 50, 120])),
        path_loss_exponent=draw(st.sampled_from([2, 2.8, 4])),
    )
    best = plain_snr(scenario, scenario.nodes_m, scenario.budgets_w).max()
    return scenario.replace(snr_threshold_db=10 * math.log10(best) + draw(st.sampled_from([-20, -3, 1, 4, 40])))
