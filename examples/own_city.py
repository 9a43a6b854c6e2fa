"""Make a city, see what its map is worth, and draw the best flight."""

import uavenv
from uavenv import planners


def main(effort: float = 1.0) -> None:
    nodes, start, end = [(30, 40), (60, 150), (140, 90), (210, 30), (230, 170)], (0, 0), (250, 200)
    scenario = uavenv.Scenario(
        nodes_m=nodes,
        start_m=start,
        end_m=end,
        duration_s=45,
        max_speed_mps=18,
        altitude_range_m=(30, 100),
        buildings=uavenv.random_buildings(7, [*nodes, start, end], "dense-urban"),  # or load_scenario's buildings_file
        no_fly_zones=[{"outline_m": [(90, 20), (130, 20), (130, 60), (90, 60)]}],
        battery_j=7000,
    )
    for method in ("straight", "open-sky", "joint"):
        plan = planners.plan(scenario, "rate", method, effort=effort)
        print(f"{method}: {uavenv.replay(plan).value:.3f}")
    plan.plot().savefig("own_city.pdf")


if __name__ == "__main__":
    main()
