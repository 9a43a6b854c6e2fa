import math
from typing import NamedTuple

import numpy as np
import pytest

from tests.support import PAPER
from uavenv.model.units import normalise
from uavenv.physics.laws.elevation import SURROUNDINGS, Elevation
from uavenv.physics.laws.power_law import PowerLaw
from uavenv.physics.laws.tabulated import as_table
from uavenv.physics.prices import RATE_GOAL
from uavenv.physics.radio import gains_at
from uavenv.planners.core.tours import straight_path
from uavenv.planners.joint.search import FINAL, climb
from uavenv.support.compiling import method

SMOOTH_LAWS = [PowerLaw(2.0), PowerLaw(3.7)]
LAWS = [
    *SMOOTH_LAWS,
    Elevation(2.5, *SURROUNDINGS["suburban"]),
    as_table(np.random.default_rng(0).normal(size=(9, 30)), 0.05, 40),
]


def test_power_law_is_the_papers():
    assert math.exp(PowerLaw(2.8).log_gain(9.0, 4.0)) == pytest.approx(5**-2.8)


@pytest.mark.parametrize("law", SMOOTH_LAWS, ids=str)
@pytest.mark.parametrize("squared", [0.04, 1.3, 50.0])
def test_slopes_are_the_gains_derivatives(law, squared):
    step = 1e-3 * squared
    before, here, after = (math.exp(law.log_gain(squared + i * step, 1.2)) for i in (-1, 0, 1))
    expected = (after - before) / (2 * step * here), (after - 2 * here + before) / (step**2 * here)
    assert law.slopes(squared, 1.2) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_no_gain_farther_out_passes_the_ceiling(law):
    rng = np.random.default_rng(0)
    for squared, low, extra in rng.lognormal(0, 1.5, (200, 3)):
        points = zip(squared * (1 + rng.exponential(0.3, 20)), low + extra * rng.random(20), strict=True)
        assert max(law.log_gain(*point) for point in points) <= law.log_ceiling(squared, low, low + extra)


class Bell(NamedTuple):
    width: float

    @method
    def log_gain(self, squared, height):
        return -squared / self.width

    @method
    def slopes(self, squared, height):
        return -1 / self.width, 1 / self.width**2


def test_a_new_law_needs_no_other_change_to_be_heard_and_climbed():
    mission = normalise(PAPER.replace(nodes_m=[(150, 20)], slots=16))._replace(law=Bell(4.0))
    assert gains_at(mission, np.array([[1.0, 0.4]]))[0, 0] == pytest.approx(mission.strength[0] / math.e)
    assert climb(mission, RATE_GOAL, straight_path(mission), FINAL).path[8] == pytest.approx([3, 0.4], abs=0.01)
