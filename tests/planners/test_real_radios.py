"""Planners and bounds with a peak, an array and noisy copies, against closed forms and brute force."""

import math

import numpy as np
import pytest

import uavenv
from benchmarks.wide_radios import with_wide_radio
from benchmarks.wide_worlds import wide_world
from tests.support import OBJECTIVES, PAPER, merit
from uavenv import Scenario, planners
from uavenv.model.units import open_world
from uavenv.physics.antennas import beam_factors
from uavenv.physics.goals import MeanReward
from uavenv.physics.objective.outage.reward import Served
from uavenv.physics.objective.rate import Rate
from uavenv.physics.world import ceilings_in, gains_in
from uavenv.planners.proof.values.open_valuation import Cells
from uavenv.planners.proof.values.real_radio import real_cell_values

RADIOS = {
    "peak": {"peak_power_dbm": 31.5},
    "array": {"antennas": (3, 2)},
    "copies": {"sharing_snr_db": (12, 25, 18)},
    "all": {"peak_power_dbm": (31, 33, 30.5), "antennas": (4, 1), "sharing_snr_db": 20},
}
EACH_RADIO = pytest.mark.parametrize("radio", RADIOS.values(), ids=RADIOS)
TINY = Scenario(nodes_m=[(-30, 40), (60, 10), (20, -70)], end_m=(30, 0), duration_s=2, slots=2)
SHORT = PAPER.replace(slots=32)


@EACH_RADIO
@pytest.mark.parametrize("reward", [Rate(), Served(60.0)])
def test_no_point_of_a_cell_is_worth_more_than_its_ceiling_in_any_beam(radio, reward):
    rng, world = np.random.default_rng(0), open_world(TINY.replace(**radio, altitude_range_m=(20, 80)))
    goal = MeanReward(reward, transmitters=world.transmitters)
    for radius in (0.01, 2.0, 40.0):
        centres, prices = rng.uniform(-90, 90, (30, 2)), 10 ** rng.uniform(-1.5, -0.3, 3)
        levels = 30 + radius * np.array([0.0, 1.0])
        cells = Cells(centres, radius, levels, ceilings_in(world.radio, centres, radius, np.zeros(30, bool), levels))
        (ceilings,) = real_cell_values(world, cells, goal, prices)

        angles = rng.uniform(0, 2 * np.pi, (30, 12))
        offsets = radius * rng.random((30, 12, 1)) ** 0.2 * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
        points = np.column_stack([(centres[:, None] + offsets).reshape(-1, 2), rng.uniform(*levels, 360)])
        along_x, along_y = beam_factors(world.antennas or (1, 1), world.radio.nodes, points)
        best = np.zeros(30)
        for factors in (x * y for x in along_x for y in along_y):
            gains = gains_in(world.radio, points) * factors**2
            rewards, powers = goal.responses(gains, prices)
            best = np.maximum(best, (rewards - prices @ powers).reshape(30, 12).max(axis=1))
        assert (ceilings >= best).all()
        if radius < 1:
            assert ceilings == pytest.approx(best, abs=0.01)


@EACH_RADIO
def test_joint_reaches_brute_force_and_the_bound_is_just_above_it(radio):
    scenario = TINY.replace(**radio)
    grid = [(x, y) for x in np.linspace(-10, 40, 11) for y in np.linspace(-36, 36, 13)]
    in_reach = [point for point in grid if max(math.dist(point, (0, 0)), math.dist(point, (30, 0))) <= 40]
    brute = max(planners.best_powers(scenario, "rate", [(0, 0), point, (30, 0)]).value for point in in_reach)
    plan = planners.plan(scenario, effort=0.3)
    assert brute - 0.01 <= plan.value
    # The bound also credits a lottery among beams, which two slots cannot match.
    assert max(brute, plan.value) <= planners.bound(scenario, effort=0.03, plan=plan) <= 1.04 * plan.value


@pytest.mark.parametrize("objective", ["rate", "outage"])
def test_a_high_peak_and_perfect_copies_give_the_papers_values(objective):
    as_good_as_ideal = SHORT.replace(peak_power_dbm=90, sharing_snr_db=150, antennas=(1, 1))
    ideal = planners.plan(SHORT, objective)
    on_its_path = planners.best_powers(as_good_as_ideal, objective, ideal.positions_m)
    assert on_its_path.value == pytest.approx(planners.best_powers(SHORT, objective, ideal.positions_m).value, abs=1e-7)
    within = 0.005 if objective == "rate" else 1 / 32
    assert planners.plan(as_good_as_ideal, objective, effort=0.3).value == pytest.approx(ideal.value, abs=within)
    relaxed = planners.relaxed(SHORT, objective).value
    assert planners.relaxed(as_good_as_ideal, objective).value == pytest.approx(relaxed, abs=0.005)


@pytest.mark.filterwarnings("ignore:peak_power_dbm is below")
def test_the_relaxed_value_of_one_node_has_a_closed_form():
    scenario = Scenario(nodes_m=[(70, 20)], antennas=(2, 4), peak_power_dbm=27, sharing_snr_db=20)
    heard = 8 * 1e6 * 50**-2.8 * 10**-0.3  # at its peak, from straight above
    relaxed = planners.relaxed(scenario)
    assert relaxed.value == pytest.approx(math.log2(1 + 100 * heard / (101 + heard)), abs=0.002)
    assert relaxed.points_m[0] == pytest.approx((70, 20), abs=1)
    assert relaxed.powers_w[0, 0] == pytest.approx(10**-0.3)

    threshold = 10**1.7
    needed_w = threshold * 101 / (100 - threshold) / (heard / 10**-0.3)
    tight = scenario.replace(power_dbm=20, peak_power_dbm=40, snr_threshold_db=17)
    assert planners.relaxed(tight, "outage").value == pytest.approx(1 - 0.1 / needed_w, abs=0.002)
    assert planners.relaxed(tight.replace(snr_threshold_db=20), "outage").value == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_in_wide_worlds_joint_lies_between_the_fixed_paths_and_the_bound(seed):
    scenario = with_wide_radio(wide_world(seed, slots=12, nodes=4, channel="power-law"), seed)
    objective, sign = [("rate", 1), ("outage", -1)][seed % 2]
    plan = planners.plan(scenario, objective, effort=0.1)
    fixed = max(sign * planners.plan(scenario, objective, method).value for method in ("straight", "fly-hover-fly"))
    assert fixed <= sign * plan.value <= sign * planners.bound(scenario, objective, effort=0.01, plan=plan)
    assert uavenv.replay(plan).value == pytest.approx(plan.value, rel=1e-6)


@pytest.mark.parametrize("radio", [{"peak_power_dbm": 33}, {"peak_power_dbm": 35, "antennas": (2, 2)}])
def test_robust_and_replan_keep_a_peak_and_better_the_nominal_plan(radio):
    scenario = SHORT.replace(**radio, phase_error_deg=10, rician_k_db=10, location_error_m=5)
    scenario = scenario.replace(snr_threshold_db=26 + 4 * ("antennas" in radio))
    nominal, robust = (planners.plan(scenario, "outage", method) for method in ("joint", "robust"))
    replan = planners.Replan(scenario, "outage")
    flights = {
        "nominal": [uavenv.replay(nominal, seed=seed) for seed in range(3)],
        "robust": [uavenv.replay(robust, seed=seed) for seed in range(3)],
        "replan": [uavenv.rollout(replan, scenario, "outage", seed=seed) for seed in range(3)],
    }
    outage = {name: np.mean([flown.value for flown in each]) for name, each in flights.items()}
    assert max(outage["robust"], outage["replan"]) < outage["nominal"]
    assert robust.powers_w.max() <= 10 ** (radio["peak_power_dbm"] / 10 - 3) * (1 + 1e-9)


@pytest.mark.parametrize(
    ("radio", "threshold_db"),
    [
        ({"antennas": (4, 4), "sharing_snr_db": 1}, 10),
        ({"antennas": (4, 4), "sharing_snr_db": 13}, 20),
        ({"antennas": (8, 2), "sharing_snr_db": 5, "peak_power_dbm": 31}, 13),
        ({"antennas": (8, 8), "sharing_snr_db": 5, "nodes_m": [*PAPER.nodes_m, (60, 60)]}, 14),
    ],
)
def test_best_powers_with_an_array_and_noisy_copies_trail_neither_constant_power_nor_each_other(radio, threshold_db):
    scenario = PAPER.replace(slots=16, snr_threshold_db=threshold_db, **radio)
    path = np.linspace(scenario.start_m, scenario.end_m, 17)
    for_rate, for_outage = (planners.best_powers(scenario, objective, path).powers_w for objective in OBJECTIVES)
    for objective, best in zip(OBJECTIVES, (for_rate, for_outage), strict=True):
        rivals = (best, for_rate, for_outage, np.ones_like(best))
        values = [merit(objective, uavenv.Plan(scenario, objective, path, powers).value) for powers in rivals]
        assert values[0] == max(values) > (0 if objective == "rate" else merit(objective, 1))


def test_joint_is_not_behind_the_best_constant_action_where_the_copies_only_just_allow_the_threshold():
    radio = {"antennas": (2, 2), "power_dbm": 70, "peak_power_dbm": 73, "sharing_snr_db": 16.1, "snr_threshold_db": 22}
    scenario = PAPER.replace(nodes_m=[(20, 10), (46, 0), (100, 200), (178, 40)], slots=16, **radio)
    env = uavenv.UAVDataCollect3DVectorEnv(100, scenario, "outage", control="waypoint", hold=16)
    env.reset(seed=0)
    _, served_shares, *_ = env.step(np.random.default_rng(0).normal(0, 2, env.action_space.shape).astype(np.float32))
    assert 1 - planners.plan(scenario, "outage", effort=0.1).value >= served_shares.max() - 1 / 16 > 0
