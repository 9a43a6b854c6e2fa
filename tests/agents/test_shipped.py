import numpy as np
import pytest

import uavenv
from tests.support import IMPERFECT, OBJECTIVES, PAPER, ROOT, assert_sound, merit
from uavenv import agents
from uavenv.experiments import compare

both = pytest.mark.parametrize("objective", OBJECTIVES)


@pytest.mark.parametrize("name", agents.SHIPPED)
def test_shipped_agent_is_small(name):
    assert sum(path.stat().st_size for path in (ROOT / "agents/shipped" / name).iterdir()) < 2e6


@both
def test_generalist_covers_most_of_the_way_to_joint(objective):
    name, fields = f"generalist-{objective}", [PAPER, *(uavenv.random_scenario(seed) for seed in range(7))]
    summaries = compare(fields, objective, ["fly-hover-fly", name], bound_effort=None).summaries
    assert summaries[name].share > max(0.92, summaries["fly-hover-fly"].share)
    assert summaries[name].kind == "agent, taught"


@both
@pytest.mark.parametrize("scenario", [PAPER, uavenv.random_scenario(1)])
def test_generalist_ignores_node_order_and_where_the_field_lies(objective, scenario):
    agent, budgets = agents.load(f"generalist-{objective}"), 10 * np.log10(scenario.budgets_w) + 30
    reordered = scenario.replace(nodes_m=scenario.nodes_m[::-1], power_dbm=budgets[::-1])
    shifted = scenario.replace(
        **{name: np.add(getattr(scenario, name), 1e6) for name in ("nodes_m", "start_m", "end_m")}
    )
    values = [uavenv.rollout(agent, variant, objective).value for variant in (scenario, reordered, shifted)]
    assert np.ptp(values) <= (1e-3 * values[0] if objective == "rate" else 1 / 128)


@both
def test_generalist_takes_any_number_of_nodes_with_or_without_padding(objective):
    agent = agents.load(f"generalist-{objective}")
    for scenario in (
        uavenv.random_scenario(0, nodes=64),
        PAPER.replace(nodes_m=[(0, 0)], end_m=(0, 0), max_speed_mps=0, slots=4),
    ):
        assert_sound(uavenv.rollout(agent, scenario, objective))
    padded = uavenv.UAVDataCollectVectorEnv(4, "random").reset(seed=2)[0]
    alone = agent(uavenv.UAVDataCollectEnv(uavenv.random_scenario(2)).reset()[0])
    assert agent(padded)[0, : len(alone)] == pytest.approx(alone, abs=1e-4)


@both
def test_agent_for_the_imperfect_world_beats_the_nominal_plan(objective):
    name = f"paper-imperfect-{objective}"
    values = compare(IMPERFECT, objective, ["joint", name], seeds=5).values
    assert np.all(merit(objective, values[name]) > merit(objective, values["joint"]))
