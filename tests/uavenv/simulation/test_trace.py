"""A trace shows every slot of a hold, as single steps and the plain formulas give it."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uavenv
from tests.support import IMPERFECT, PAPER
from tests.worlds import gains_per_watt, propulsion_w, way_round, worlds

ADDED = {"gains", "energy_left_j", "flight_energy_j"}
FLEET = uavenv.load_scenario("paper-fleet").replace(slots=11, rician_k_db=5, location_error_m=9, min_separation_m=30)
FADING = PAPER.replace(slots=11, rician_k_db=3, location_error_m=20)
CASES = {
    "paper": ("UAVDataCollect-v0", IMPERFECT.replace(slots=11), "rate"),
    "turns": ("UAVDataCollect-v0", uavenv.load_scenario("six-users").replace(slots=11), "collected"),
    "city": ("UAVDataCollect3D-v0", uavenv.load_scenario("city").replace(slots=11, rician_k_db=8), "outage"),
    "fleet": ("UAVDataCollectFleet-v0", FLEET, "rate"),
    "fleet in turns": ("UAVDataCollectFleet-v0", FLEET, "min-rate"),
}


def whole_trace(env):
    """One episode's traces, end to end."""
    env.reset(seed=1)
    env.action_space.seed(0)
    traces, ended = [], False
    while not ended:
        _, _, ended, _, info = env.step(0.6 * env.action_space.sample())
        traces.append(info["trace"])
    return {key: np.concatenate([trace[key] for trace in traces]) for key in traces[0]}


@pytest.mark.parametrize("case", CASES)
def test_trace_has_the_info_of_each_single_step_and_changes_nothing_else(case):
    name, scenario, objective = CASES[case]
    traced, held, single = (
        gym.make(name, scenario=scenario, objective=objective, max_nodes=12, **own)
        for own in ({"hold": 4, "trace": True}, {"hold": 4}, {})
    )
    assert len({str(env.reset(seed=3)) for env in (traced, held, single)}) == 1
    traced.action_space.seed(0)
    for slots in (4, 4, 3):
        action = 0.5 * traced.action_space.sample()
        (observation, reward, ended, _, info), plain = traced.step(action), held.step(action)
        trace, each = info.pop("trace"), [single.step(action)[4] for _ in range(slots)]
        assert (observation, reward, ended) == (pytest.approx(plain[0], abs=1e-6), pytest.approx(plain[1]), plain[2])
        assert info == {key: pytest.approx(value) for key, value in plain[4].items()}
        assert set(trace) == set(info) | ADDED
        assert {len(rows) for rows in trace.values()} == {slots}
        for key in info:
            assert trace[key] == pytest.approx(np.array([slot[key] for slot in each]))


@settings(max_examples=15)
@given(worlds(), st.integers(1, 5))
def test_gains_and_energies_are_those_of_the_plain_formulas_with_or_without_a_battery(s, hold):
    trace = whole_trace(uavenv.UAVDataCollect3DEnv(s, hold=hold, trace=True))
    points = zip(trace["position_m"], trace["altitude_m"], strict=True)
    assert trace["gains"] == pytest.approx(np.array([gains_per_watt(s, *point) for point in points]), rel=1e-7)
    left_j = s.budgets_w * s.duration_s - trace["powers_w"].cumsum(axis=0) * s.slot_s
    assert trace["energy_left_j"] == pytest.approx(left_j, abs=1e-9)
    lengths = [way_round(s, a, b) for a, b in itertools.pairwise([s.start_m, *trace["position_m"]])]
    climbs = np.diff([s.start_altitude_m or s.altitude_m, *trace["altitude_m"]]).clip(0)
    level_j = np.array([propulsion_w(length / s.slot_s) * s.slot_s for length in lengths])
    assert trace["flight_energy_j"] == pytest.approx(level_j + 20 * climbs, rel=1e-4)


@pytest.mark.parametrize("name", ["UAVDataCollect-v0", "UAVDataCollect3D-v0", "UAVDataCollectFleet-v0"])
def test_gains_are_those_that_the_slot_met_with_its_fading_and_the_true_positions(name):
    scenario = FLEET.replace(min_separation_m=0) if "Fleet" in name else FADING
    trace = whole_trace(gym.make(name, scenario=scenario, hold=4, trace=True))
    at_each_uav = np.sqrt(trace["gains"].reshape(11, -1, 10) * trace["powers_w"][:, None]).sum(axis=2) ** 2
    assert trace["snr"] == pytest.approx(at_each_uav.max(axis=1), rel=1e-6)


def test_a_plans_flight_energy_is_that_of_the_trace():
    seen = []

    class Watching(gym.Wrapper):
        def step(self, action):
            seen.append((result := self.env.step(action))[4]["trace"]["flight_energy_j"])
            return result

    for scenario, action in ((FADING, [0.1, 0.9]), (FLEET, [[0.1, 0.9, 0], [1, 0, 0]])):
        seen.clear()
        flown = uavenv.rollout(uavenv.Policy(lambda _, a=action: a, control="flight", hold=4, wrap=Watching), scenario)
        assert flown.flight_energy_j == pytest.approx(np.concatenate(seen).T)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("case", ["paper", "fleet"])
def test_batch_of_missions_of_different_lengths_has_each_ones_trace(case, mode):
    name, scenario, objective = CASES[case]
    scenarios = [scenario.replace(slots=slots) for slots in (3, 9)]
    envs = gym.make_vec(name, 2, scenario=scenario, objective=objective, hold=4, trace=True, autoreset_mode=mode)
    singles = [gym.make(name, scenario=own, objective=objective, hold=4, trace=True) for own in scenarios]
    envs.reset(seed=[0, 1], options={"scenario": scenarios})
    actions = np.full(envs.action_space.shape, 0.2, np.float32)
    trace = envs.step(actions)[4]["trace"]
    assert trace["flown"].tolist() == [[True, True, True, False], [True] * 4]
    for row, single in enumerate(singles):
        single.reset(seed=row)
        for key, rows in single.step(actions[row])[4]["trace"].items():
            assert trace[key][row, : len(rows)] == pytest.approx(rows)
            assert not trace[key][row, len(rows) :].any()
    info = envs.step(actions)[4]
    assert info["_trace"].tolist() == info["trace"]["flown"][:, 0].tolist() == [mode == "SameStep", True]


def test_each_agent_of_pettingzoo_has_its_own_uavs_trace():
    env, whole = (
        uavenv.parallel_env(FLEET, hold=4, trace=True),
        uavenv.UAVDataCollectFleetEnv(FLEET, hold=4, trace=True),
    )
    env.reset(seed=0), whole.reset(seed=0)
    actions = np.random.default_rng(0).uniform(-1, 1, whole.action_space.shape)
    own, trace = (
        env.step(dict(zip(env.agents, actions, strict=True)))[4]["uav_1"]["trace"],
        whole.step(actions)[4]["trace"],
    )
    for key in ("position_m", "gains", "flight_energy_j"):
        assert np.array_equal(own[key], trace[key][:, 1])
    for key in ("too_close", "powers_w", "energy_left_j"):
        assert np.array_equal(own[key], trace[key])


def test_trace_that_is_no_flag_is_refused():
    with pytest.raises(ValueError, match="trace is 'no'"):
        uavenv.UAVDataCollectEnv(trace="no")
