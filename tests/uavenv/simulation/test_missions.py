import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import scenarios
from uavenv.catalogue.batches import as_batch
from uavenv.model.units import normalise
from uavenv.simulation.stepping.missions import to_state

WIDTH = 8


def moved(scenario, by):
    places = {name: np.add(getattr(scenario, name), by) for name in ("nodes_m", "start_m", "end_m")}
    return scenario.replace(**places, duration_s=scenario.duration_s * (1 + 1e-6))


@given(st.lists(scenarios(), min_size=1, max_size=3), st.sampled_from([0, 5e6]))
def test_environment_and_planners_take_a_scenario_to_the_same_units(listed, offset_m):
    listed = [moved(scenario, offset_m) for scenario in listed]
    listed.append(listed[-1])  # a neighbour that is the same object
    for scenario, mission, nodes in zip(listed, *to_state(as_batch(listed, WIDTH)), strict=True):
        expected, own = normalise(scenario), nodes[: scenario.num_nodes]
        assert np.array_equal([own["x"], own["y"]], [expected.x, expected.y])
        assert (mission["end_x"], mission["end_y"], mission["slots"]) == (*expected.end, expected.slots)
        assert (mission["reach"], mission["threshold"]) == pytest.approx(
            (expected.reach, expected.threshold), rel=1e-14
        )
        assert np.exp(own["log_strength"]) == pytest.approx(expected.strength, rel=1e-12)
        assert own["budget_w"] == pytest.approx(scenario.budgets_w, rel=1e-14)
        assert not nodes[scenario.num_nodes :].view(float).any()
