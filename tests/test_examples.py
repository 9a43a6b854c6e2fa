"""Each script in examples/ runs, briefly, with the real libraries."""

import math
import re
import runpy

import gymnasium as gym
import numpy as np
import pytest

import uavenv
from tests.support import ROOT


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "minari"))

    def run(name, *arguments):
        runpy.run_path(str(ROOT / "examples" / f"{name}.py"))["main"](*arguments)
        return capsys.readouterr().out

    return run


def value_of(method, table):
    return float(re.search(rf"^{method} +[a-z, ]+?(\d+\.\d+)", table, re.MULTILINE)[1])


def test_model_trained_on_a_list_of_layouts_is_scored_on_the_suite(run):
    table = run("own_layouts", 1, 3)
    assert 1 < value_of("my-ppo", table) < value_of("joint", table)


def test_model_trained_on_a_changed_reward_is_scored_by_the_true_one(run):
    table = run("own_reward", 1)
    assert value_of("joint", table) < value_of("shaped", table) <= 1
    assert value_of("shaped", table) * 128 == pytest.approx(round(value_of("shaped", table) * 128), abs=0.01)


def shaped_return(wrapper, hold, **arguments):
    """The return under a wrapper, of one action for a whole mission."""
    env = wrapper(gym.make("UAVDataCollect-v0", control="flight", hold=hold, trace=True, **arguments))
    env.reset(seed=0)
    return sum(env.step(np.float32([0.1, 0.1]))[1] for _ in range(math.ceil(env.unwrapped.scenario.slots / hold)))


def test_examples_rewards_are_the_same_under_any_hold():
    near_misses = runpy.run_path(str(ROOT / "examples" / "own_reward.py"))["NearMisses"]
    unheld, *held = (shaped_return(near_misses, hold, objective="outage") for hold in (1, 8, 7))
    assert held == pytest.approx([unheld] * 2)
    age = runpy.run_path(str(ROOT / "examples" / "age_of_information.py"))
    task = {"scenario": age["SCENARIO"], "objective": "min-rate"}
    flown = uavenv.rollout(lambda _: [0.1, 0.1], **task, control="flight")
    returns = [shaped_return(age["Freshness"], hold, **task) for hold in (1, 7)]
    assert returns == pytest.approx([-age["mean_age_s"](flown)] * 2)


def test_age_of_information_is_trained_on_and_shown_beside_the_least_rate(run):
    table = run("age_of_information", 1)
    assert "Age (s)" in table
    assert value_of("fresh-ppo", table) < value_of("joint", table)


@pytest.mark.filterwarnings("ignore:.*is set to None")
def test_minari_records_and_recovers(run):
    printed = run("offline_data", 3)
    assert re.search(r"384 steps with a mean rate of 8\.[3-6]", printed)
    assert "The same scenario: True" in printed


def test_channel_of_ones_own_is_planned_bounded_and_saved(run):
    rate, highest, bound = map(float, re.findall(r"\d+\.?\d*", run("own_channel", 0.02)))
    assert rate == pytest.approx(uavenv.Plan.load("own_channel.json").value, abs=1e-3)
    assert (highest > 60, rate < bound < 1.1 * rate) == (True, True)


def test_map_of_ones_own_city_pays(run, tmp_path):
    straight, open_sky, joint = map(float, re.findall(r"\d+\.\d+", run("own_city", 0.05)))
    assert straight < open_sky < joint
    assert (tmp_path / "own_city.pdf").read_bytes().startswith(b"%PDF")


def test_dqn_trained_on_maps_is_scored_with_them(run):
    table = run("map_dqn", 64, 2)
    assert 0 < value_of("my-dqn", table) < value_of("greedy", table)


def test_set_policy_trained_by_stock_ppo_soon_comes_near_the_best_plan(run):
    table = run("set_policy", 50_000, 3)
    assert 0.8 * value_of("joint", table) < value_of("my-ppo", table) < value_of("joint", table)


def test_one_policy_that_a_fleet_shares_is_trained_by_stock_ppo_and_flown(run, tmp_path):
    untrained, trained, one_uav = map(float, re.findall(r"\d+\.\d+", run("fleet_ppo", 1)))
    assert 0 < untrained < 1  # its two UAVs fly as one, and lose every slot away from their pads
    assert 0 < trained < one_uav
    assert one_uav >= 8.64
    assert (tmp_path / "fleet_ppo.png").read_bytes().startswith(b"\x89PNG")


def test_a_fleet_is_trained_by_skrls_mappo_and_flown(run):
    untrained, trained = map(float, re.findall(r"(\d+\.\d+) bit", run("fleet_mappo", 256)))
    assert 0 < trained != untrained


def test_optimiser_of_ones_own_betters_the_fixed_paths_among_buildings(run):
    table = run("own_optimiser", 0)
    assert value_of("hover-and-fly", table) < value_of("mine", table) < value_of("joint", table)


def test_beamforming_gains_over_turns_at_most_what_ten_equal_nodes_would(run):
    lines = run("beamforming_or_turns", [30], [8], 0.05).splitlines()
    beamformed, in_turns, at_equal_rates = (float(re.search(r"\[([\d.]+)", line)[1]) for line in lines[:3])
    assert at_equal_rates <= in_turns < beamformed < in_turns + math.log2(10)
