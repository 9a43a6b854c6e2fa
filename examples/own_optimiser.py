"""Write an optimiser of your own, with `uavenv.gains` for the channel and `planners.best_powers` for the powers.

The problem is the paper's (P1), among buildings that cast shadows but are low enough to fly over. For positions q[n]
and powers P_k[n]:

    maximise    the mean over n of  log2(1 + (Σ_k √(P_k[n] g_k(q[n])))²)
    subject to  |q[n] − q[n−1]| ≤ reach,   q[0] = start,   q[N] = end,
                P_k[n] ≥ 0,   the mean over n of P_k[n] ≤ budget_k

Gains jump at the edge of a shadow, so derivatives are of little use. This optimiser takes turns: with the powers fixed,
dynamic programming finds the best path on a grid; with the path fixed, `best_powers` finds the best powers. Neither
step can lower the rate.
"""

import numpy as np
from scipy.ndimage import maximum_filter

import uavenv
from uavenv import experiments, planners

SPACING_M = 2.0  # of the grid: a finer one wastes less of the UAV's speed, and takes longer
LEAST_GAIN = 1e-3  # bit/s/Hz: a turn that gains less is the last


def alternating(scenario: uavenv.Scenario, objective: str) -> uavenv.Plan:
    """Plan for rate, from uniform power, by improving the path and the powers in turn."""
    if objective != "rate":
        raise planners.DoesNotFit("this optimiser plans only for rate")
    grid = grid_of(scenario)
    amplitudes = np.sqrt(uavenv.gains(scenario, grid))  # (columns, rows, K)
    powers_w = np.tile(scenario.budgets_w, (scenario.slots, 1))
    rate = 0.0
    while True:
        rates = np.log2(1 + (amplitudes @ np.sqrt(powers_w).T) ** 2)  # (columns, rows, N)
        plan = planners.best_powers(scenario, objective, best_path(scenario, grid, rates))
        if plan.value < rate + LEAST_GAIN:
            return plan
        powers_w, rate = plan.powers_w, plan.value


def grid_of(scenario: uavenv.Scenario) -> np.ndarray:
    """Return points (columns, rows, 2) that cover the nodes, the start and the end. The start is one of them."""
    offsets = (np.array([*scenario.nodes_m, scenario.start_m, scenario.end_m]) - scenario.start_m) / SPACING_M
    first, last = np.floor(offsets.min(axis=0)).astype(int), np.ceil(offsets.max(axis=0)).astype(int)
    steps = np.mgrid[first[0] : last[0] + 1, first[1] : last[1] + 1]
    return scenario.start_m + SPACING_M * np.moveaxis(steps, 0, -1)


def best_path(scenario: uavenv.Scenario, grid: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Return the path (N + 1, 2) on the grid with the highest sum of `rates`, by the Viterbi algorithm."""
    reach = scenario.reach_m / SPACING_M
    steps = np.arange(-int(reach), int(reach) + 1)
    in_reach = np.hypot(steps[:, None], steps) <= reach

    # totals[n] has, for each point, the highest sum of rates with which the UAV can be there after n slots.
    totals = [np.where((grid == scenario.start_m).all(axis=-1), 0.0, -np.inf)]
    for slot in range(scenario.slots - 1):
        totals.append(maximum_filter(totals[-1], footprint=in_reach, mode="constant", cval=-np.inf) + rates[..., slot])

    path = [np.array(scenario.end_m)]
    for total in reversed(totals):
        near = np.linalg.norm(grid - path[-1], axis=-1) <= scenario.reach_m
        path.append(grid[near][total[near].argmax()])
    return np.array(path[::-1])


def main(bound_effort: float = 1.0) -> None:
    paper = uavenv.load_scenario("paper")
    low_buildings = [building for building in uavenv.load_scenario("city").buildings if building.height_m < 50]
    scenario = paper.replace(buildings=low_buildings)
    methods = ["straight", "hover-and-fly", "joint"]
    print(experiments.compare(scenario, "rate", methods, own_planners={"mine": alternating}, bound_effort=bound_effort))


if __name__ == "__main__":
    main()
