import numpy as np

from tests.support import PAPER
from uavenv.model.units import normalise
from uavenv.physics.goals import RATE_GOAL
from uavenv.physics.prices import value_and_prices
from uavenv.physics.radio import gains_at
from uavenv.planners.core.tours import straight_path
from uavenv.planners.joint.search import FINAL, climb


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
