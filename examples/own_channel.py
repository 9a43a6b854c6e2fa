"""Plan and bound under a channel of your own. Here the path-loss exponent falls as the UAV climbs."""

import numpy as np

import uavenv
from uavenv import planners


def gain_db(distance_m: np.ndarray, height_m: np.ndarray) -> np.ndarray:
    exponent = 2.2 + 1.3 * np.exp(-height_m / 60)
    return -30 - 10 * exponent * np.log10(np.hypot(distance_m, height_m))


def main(effort: float = 1.0) -> None:
    channel = uavenv.Channel.from_function(gain_db, heights_m=(10, 300))
    scenario = uavenv.load_scenario("paper", channel=channel, altitude_range_m=(30, 200), max_climb_mps=10)
    plan = planners.plan(scenario, "rate")
    print(f"Rate {plan.value:.3f}, flying at up to {plan.altitudes_m.max():.0f} m")
    print(f"No plan can better {planners.bound(scenario, 'rate', effort=effort, plan=plan):.3f}")
    plan.save("own_channel.json")  # the channel's table goes with it


if __name__ == "__main__":
    main()
