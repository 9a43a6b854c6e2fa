"""What every law must keep to. A named channel is tested here as soon as it has its line in the table."""

import math
from typing import NamedTuple

import numpy as np
import pytest

import uavenv
from tests.support import PAPER, RATE_GOAL
from uavenv.model.units import gains_along, normalise
from uavenv.physics.laws.named import NAMED_CHANNELS
from uavenv.physics.laws.power_law import PowerLaw
from uavenv.physics.laws.tabulated import as_table
from uavenv.physics.radio import gains_at
from uavenv.planners.core.tours import straight_path
from uavenv.planners.joint.climbing import climb
from uavenv.planners.joint.search import FINAL
from uavenv.support.compiling import method

BUILDERS = {"power-law": PowerLaw, **NAMED_CHANNELS}
LAWS = {f"{name}-{exponent}": build(exponent) for name, build in BUILDERS.items() for exponent in (2.0, 3.7)}
LAWS["table"] = as_table(np.random.default_rng(0).normal(size=(9, 30)), 0.05, 40)


def test_power_law_is_the_papers():
    assert math.exp(PowerLaw(2.8).log_gain(9.0, 4.0)) == pytest.approx(5**-2.8)


@pytest.mark.parametrize("name", [name for name, law in LAWS.items() if hasattr(law, "slopes")])
@pytest.mark.parametrize("squared", [0.04, 1.3, 50.0])
def test_slopes_are_the_gains_derivatives(name, squared):
    law, step = LAWS[name], 1e-3 * squared
    before, here, after = (math.exp(law.log_gain(squared + i * step, 1.2)) for i in (-1, 0, 1))
    expected = (after - before) / (2 * step * here), (after - 2 * here + before) / (step**2 * here)
    assert law.slopes(squared, 1.2) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("scale", [1, 50], ids=["altitudes", "metres"])
def test_no_gain_farther_out_passes_the_ceiling(name, scale):
    law, rng = LAWS[name], np.random.default_rng(0)
    for squared, low, extra in rng.lognormal(0, 1.5, (100, 3)) * (scale**2, scale, scale):
        points = zip(squared * (1 + rng.exponential(0.3, 20)), low + extra * rng.random(20), strict=True)
        assert max(law.log_gain(*point) for point in points) <= law.log_ceiling(squared, low, low + extra)


@pytest.mark.parametrize("name", NAMED_CHANNELS)
def test_a_saved_scenario_is_heard_by_the_law_that_it_names(name, tmp_path):
    PAPER.replace(nodes_m=[(0, 0)], channel=name, path_loss_exponent=2.3).save(tmp_path / "named.json")
    scenario, law = uavenv.load_scenario(tmp_path / "named.json"), NAMED_CHANNELS[name](2.3)
    distances, heights = np.array([0, 30, 200, 5000.0]), np.array([50, 10, 120, 40.0])
    heard = gains_along(scenario, np.column_stack([distances, np.zeros(4)]), heights)[0]
    snr_at_1_m = 1e6  # 30 dBm, less 30 dB, over a noise of −60 dBm
    assert heard == pytest.approx(snr_at_1_m * np.exp(list(map(law.log_gain, distances**2, heights))), rel=1e-9)


def test_an_unknown_channel_is_answered_with_every_name():
    with pytest.raises(ValueError, match=f"choose from {', '.join(NAMED_CHANNELS)}$"):
        PAPER.replace(channel="?")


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
