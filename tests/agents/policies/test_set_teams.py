"""`SetPolicy` on the rows of fleets."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

import uavenv
from tests.agents.policies.test_set_policy import shaken
from tests.support import PAPER
from uavenv import agents
from uavenv.agents.policies import set_teams
from uavenv.agents.policies.formats import format_of
from uavenv.agents.policies.set_inputs import Layout
from uavenv.agents.policies.set_places import END
from uavenv.model.kinds import FLEET

ID = "UAVDataCollectFleet-v0"
MIXED = PAPER.replace(
    uavs=[{}, {"start_m": (200, 0), "end_m": (0, 0)}, {"start_m": (0, 200), "max_speed_mps": 25, "altitude_m": 60}],
    min_separation_m=10,
)


def first_rows(scenario, **options):
    return gym.make(ID, scenario=scenario, control="waypoint", **options).reset(seed=0)[0]


def team_of(rows):
    parts = Layout(format=format_of(FLEET), fleet=True).parts(rows)
    return set_teams.describe_team(parts.seen.copy(), parts.of_fleet, parts.capacity)[1]


def test_teams_flights_are_the_quickest_of_any_uav_and_each_knows_how_many_come_before_it():
    team = team_of(first_rows(MIXED))
    nodes, count = np.array(MIXED.nodes_m), MIXED.num_nodes
    there, home = (
        np.array([np.linalg.norm(nodes - getattr(own, end), axis=1) / own.max_speed_mps for own in MIXED.each_uav])
        / MIXED.duration_s
        for end in ("start_m", "end_m")
    )
    for legs in team.legs:
        assert legs[-count:] == pytest.approx(np.column_stack([there.min(axis=0), home.min(axis=0)]), abs=1e-5)
    ranks = there.argsort(axis=0).argsort(axis=0)
    assert team.features[:, -count:, set_teams.OTHERS_BEFORE] == pytest.approx(ranks - 1)


def test_uav_knows_when_another_would_come_to_its_end_from_the_same_side():
    beside, across = ({"start_m": start} for start in ((100, 100), (200, 0)))  # 0° and 45° from the first UAV's way
    for other, angle in ((beside, 0), (across, np.pi / 4)):
        team = team_of(first_rows(PAPER.replace(uavs=[{}, other])))
        chord = 2 * np.sin(angle / 2)
        assert team.features[:, END, set_teams.SAME_BEARING] == pytest.approx(2 / (1 + (chord / 0.3) ** 2), abs=1e-3)


def test_uavs_on_one_pad_rank_by_their_numbers_and_choose_differently():
    scenario = PAPER.replace(uavs=3)
    rows = first_rows(scenario)
    team = team_of(rows)
    assert team.features[:, -1, set_teams.OTHERS_BEFORE].tolist() == [-1, 0, 1]
    actions, _ = shaken(agents.make_vec_env(1, scenario, control="waypoint")).predict(rows, deterministic=True)
    assert len(np.unique(actions[:, :2], axis=0)) == 3


def test_actions_do_not_depend_on_the_nodes_order_or_the_padding():
    policy = shaken(agents.make_vec_env(1, MIXED, control="waypoint"))
    with torch.no_grad():
        plain, reordered, padded = (
            policy._predict(torch.tensor(rows), deterministic=True).numpy()
            for rows in (
                first_rows(MIXED),
                first_rows(MIXED.replace(nodes_m=MIXED.nodes_m[::-1])),
                first_rows(MIXED, max_nodes=15),
            )
        )
    count = MIXED.num_nodes
    assert padded[:, :-5] == pytest.approx(plain, abs=1e-3)
    assert reordered[:, :-count] == pytest.approx(plain[:, :-count], abs=1e-3)
    assert reordered[:, -count:][:, ::-1] == pytest.approx(plain[:, -count:], abs=1e-3)


def test_batch_of_fleets_gets_the_answers_of_its_rows_alone():
    env = agents.make_vec_env(6, "random-fleet", control="waypoint", seed=0)
    policy, rows = shaken(env), env.reset()
    alone = np.array([policy.predict(row, deterministic=True)[0] for row in rows])
    assert policy.predict(rows, deterministic=True)[0] == pytest.approx(alone, abs=1e-3)


@pytest.mark.parametrize("control", ["waypoint", "prices"])
@pytest.mark.parametrize(
    "scenario",
    [
        PAPER.replace(nodes_m=[(0, 0)], end_m=(0, 0), max_speed_mps=0, slots=1, uavs=2),
        PAPER.replace(nodes_m=[(1e6, 0), (5, 5)], altitude_m=0.1, slots=9, uavs=16, min_separation_m=1e6),
        PAPER.replace(duration_s=200 * 2**0.5 / 40, slots=9, uavs=[{}, {"start_m": (200, 200), "max_speed_mps": 0}]),
        uavenv.load_scenario("city").replace(phase_error_deg=10, slots=9, uavs=3, min_separation_m=10),
    ],
)
def test_extreme_fleets_get_finite_actions_values_and_gradients(scenario, control):
    env = agents.make_vec_env(1, scenario, "outage", control=control)
    model = PPO(agents.SetPolicy, env, n_steps=12, batch_size=12, n_epochs=1, seed=0).learn(12)
    assert all(parameter.isfinite().all() for parameter in model.policy.parameters())


def test_stock_ppo_learns_one_policy_for_all_uavs_and_its_model_loads_again(tmp_path):
    env = agents.make_vec_env(32, "random-fleet", control="waypoint", hold=32, seed=0)
    settings = {"n_steps": 4, "batch_size": 192, "n_epochs": 1, "gamma": 1.0, "gae_lambda": 0.5}
    model = PPO(agents.SetPolicy, env, learning_rate=2e-3, seed=0, **settings)
    unseen = [uavenv.random_scenario(seed, distribution="random-fleet") for seed in range(100, 108)]

    def mean_rate(flown):
        return np.mean([uavenv.rollout(uavenv.Policy(flown, hold=32), scenario).value for scenario in unseen])

    before = mean_rate(model)
    model.learn(12_000).save(tmp_path / "model")
    assert mean_rate(PPO.load(tmp_path / "model")) > before + 0.5


def test_whole_fleets_spaces_are_refused_with_the_way_out():
    with pytest.raises(ValueError, match="make_vec_env, which has a row for each UAV"):
        PPO(agents.SetPolicy, gym.make(ID, control="waypoint"))
