import numpy as np
import pytest

import uavenv
from tests.support import IMPERFECT, OBJECTIVES, PAPER, ROOT, assert_sound, merit
from uavenv import agents, planners
from uavenv.experiments import compare
from uavenv.experiments.comparing.choosing import default_methods

both = pytest.mark.parametrize("objective", OBJECTIVES)


@pytest.mark.parametrize("name", agents.SHIPPED)
def test_shipped_agent_is_small(name):
    assert sum(path.stat().st_size for path in (ROOT / "agents/shipped" / name).iterdir()) < 2e6


@both
@pytest.mark.parametrize("distribution", ["random", "random-wide"])
def test_generalist_covers_most_of_the_way_from_fly_hover_fly_to_joint(objective, distribution):
    name = f"generalist-{objective}"
    scenarios = [uavenv.random_scenario(n, distribution=distribution) for n in range(16)]
    summaries = compare(scenarios, objective, ["fly-hover-fly", name], bound_effort=None).summaries
    assert 1 - summaries[name].share < 0.4 * (1 - summaries["fly-hover-fly"].share)
    assert summaries[name].kind == "learned planner"


@both
def test_generalist_is_as_good_as_the_papers_best_simple_planner(objective):
    ours = uavenv.rollout(agents.load(f"generalist-{objective}"), PAPER, objective).value
    assert merit(objective, ours) >= merit(objective, planners.plan(PAPER, objective, "hover-and-fly").value)


@both
@pytest.mark.parametrize("scenario", [PAPER, uavenv.random_scenario(1)])
def test_generalist_ignores_node_order_and_where_the_layout_lies(objective, scenario):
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


@both
def test_city_agent_covers_most_of_the_way_from_straight_to_joint(objective):
    name = f"city-{objective}"
    scenarios = [uavenv.random_scenario(seed, distribution="random-city") for seed in range(6)]
    values = [uavenv.rollout(agents.load(name), scenario, objective).value for scenario in scenarios]
    straight, joint = (
        np.mean([planners.plan(scenario, objective, m, effort=0.02).value for scenario in scenarios])
        for m in ("straight", "joint")
    )
    assert (np.mean(values) - straight) / (joint - straight) > 0.7


def test_agent_for_imperfect_scenarios_beats_the_robust_plan():
    scenarios = [uavenv.random_scenario(seed, distribution="random-imperfect") for seed in range(3)]
    result = compare(scenarios, "outage", ["robust", "imperfect-outage"], seeds=2)
    assert result.difference("imperfect-outage", "robust").high < 0


@pytest.mark.parametrize(
    ("scenario", "agent"), [("paper", "generalist"), ("paper-imperfect", "imperfect"), ("city", "city")]
)
def test_evaluate_picks_the_agent_that_suits_the_world(scenario, agent):
    assert f"{agent}-outage" in default_methods([uavenv.load_scenario(scenario)], "outage")


@pytest.mark.parametrize(
    ("scenario", "objective", "expected"),
    [
        ("paper", "rate", "ppo-paper-rate"),
        ("paper", "outage", "ppo-paper-outage"),
        (uavenv.random_scenario(0, nodes=40), "rate", "ppo-rate"),
        ("paper-imperfect", "outage", "ppo-imperfect-outage"),
        ("city", "rate", "ppo-city-rate ppo-city-memory-rate"),
        ("six-users", "min-rate", "ppo-min-rate"),
        ("six-users", "collected", "ppo-collected"),
        ("city-harvest", "collected", "ppo-city-collected"),
        (uavenv.load_scenario("six-users", uavs=2), "collected", "ppo-fleet-collected"),
        ("paper-fleet", "rate", "ppo-fleet-rate"),
    ],
)
def test_evaluate_shows_the_ppo_agent_that_suits_the_world_and_it_had_no_teacher(scenario, objective, expected):
    methods = default_methods([uavenv.load_scenario(scenario)], objective)
    assert [name for name in methods if name.startswith("ppo-")] == expected.split()
    config = agents.load(expected.split()[-1]).config
    assert (config.algorithm, config.control, config.lessons) == ("ppo", "waypoint", 0)


@both
def test_ppo_on_the_papers_scenario_flies_a_tour_and_so_beats_hovering_at_one_point(objective):
    plan = uavenv.rollout(agents.load(f"ppo-paper-{objective}"), PAPER, objective)
    assert_sound(plan)
    hovering, best = (planners.plan(PAPER, objective, method).value for method in ("fly-hover-fly", "joint"))
    assert 0.6 < (plan.value - hovering) / (best - hovering) <= 1


@pytest.mark.parametrize(
    ("name", "distribution", "count", "rival"),
    [
        ("ppo-rate", "random-wide", 24, "fly-hover-fly"),
        ("ppo-imperfect-outage", "random-imperfect", 3, "robust"),
        ("ppo-city-rate", "random-city", 8, "straight"),
        ("ppo-fleet-rate", "random-fleet", 6, "one-uav"),
    ],
)
def test_ppo_agent_beats_a_rival_on_unseen_scenarios(name, distribution, count, rival):
    objective = name.split("-")[-1]
    scenarios = [uavenv.random_scenario(seed, distribution=distribution) for seed in range(count)]
    values = compare(scenarios, objective, [rival, name], seeds=2, bound_effort=None).values
    assert merit(objective, values[name].mean()) > merit(objective, values[rival].mean())


@pytest.mark.parametrize(
    ("name", "suite", "row"),
    [
        ("ppo-city-memory-rate", "city-v1", "memory-ppo"),
        ("ppo-collected", "harvest-v1", "our-ppo"),
        ("ppo-min-rate", "harvest-v1", "our-ppo"),
        ("ppo-city-collected", "harvest-city-v1", "our-ppo"),
        ("ppo-fleet-collected", "harvest-fleet-v1", "our-ppo"),
    ],
)
def test_ppo_agent_flies_as_the_first_run_of_its_row_did(name, suite, row):
    agent = agents.load(name)
    stored = compare(suite, agent.config.objective, [row]).scores(row)[0, :5]
    flown = [uavenv.rollout(agent, scenario, agent.config.objective).value for scenario in uavenv.load_suite(suite)[:5]]
    assert np.median(np.abs(flown / stored - 1)) < 2e-3  # rounding may turn one flight elsewhere


@pytest.mark.parametrize("uavs", [1, 2, 5])
def test_fleet_agent_flies_other_numbers_of_uavs_and_of_nodes_better_than_straight(uavs):
    scenario = uavenv.random_scenario(0, nodes=40, distribution="random-fleet").replace(uavs=uavs)
    plan = uavenv.rollout(agents.load("ppo-fleet-rate"), scenario)
    assert plan.scenario.num_uavs == uavs
    assert plan.value > planners.plan(scenario, "rate", "straight").value


def test_fleet_agent_refuses_the_observation_of_one_uav_alone():
    observation, _ = uavenv.UAVDataCollect3DEnv("paper").reset(seed=0)
    with pytest.raises(ValueError, match="rows of UAVDataCollectFleet-v0"):
        agents.load("ppo-fleet-rate")(observation)
