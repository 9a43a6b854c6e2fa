import numpy as np
import pytest

from tests.support import PAPER, RATE_GOAL
from uavenv import planners
from uavenv.model.units import from_metres, normalise
from uavenv.physics.prices import value_and_prices
from uavenv.physics.radio import gains_at
from uavenv.planners.core.tours import resampled, straight_path
from uavenv.planners.joint import climbing
from uavenv.planners.joint.climbing import climb, climb_in_stages
from uavenv.planners.joint.search import FINAL


def test_no_small_flyable_move_betters_a_climbed_path():
    mission, rng = normalise(PAPER.replace(slots=8)), np.random.default_rng(0)
    value, path, _ = climb(mission, RATE_GOAL, straight_path(mission), FINAL)
    values = []
    for _ in range(300):
        moved = path.copy()
        moved[rng.integers(1, 8)] += rng.normal(0, 0.05, 2)
        if np.linalg.norm(np.diff(moved, axis=0), axis=1).max() <= mission.reach:
            values.append(value_and_prices(gains_at(mission, moved[1:]), RATE_GOAL, 1e-10)[0])
    assert len(values) > 50
    assert max(values) <= value + FINAL.tight


def test_climbing_in_stages_reaches_what_climbing_all_the_slots_does():
    mission = normalise(PAPER.replace(slots=1300))
    start = resampled(from_metres(PAPER, planners.plan(PAPER).positions_m), 1300)
    (staged,) = climb_in_stages(mission, RATE_GOAL, [start, start], FINAL)  # of which one is dropped
    assert staged.value == pytest.approx(climb(mission, RATE_GOAL, start, FINAL).value, abs=2 * FINAL.tight)


def test_large_mission_loses_little_by_its_fewer_steps(monkeypatch):
    mission = normalise(PAPER)
    start = from_metres(PAPER, planners.plan(PAPER, method="hover-and-fly").positions_m)
    patient = climb(mission, RATE_GOAL, start, FINAL)
    monkeypatch.setattr(climbing, "_LARGE", 1)
    monkeypatch.setattr(climbing, "_WORK_PER_WEIGHT", 15 * 10 * 128)  # the steps that the largest mission gets
    assert climb(mission, RATE_GOAL, start, FINAL).value == pytest.approx(patient.value, abs=2e-3)
