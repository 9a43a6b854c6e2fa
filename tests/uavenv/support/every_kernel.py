"""Prints values that between them need every kernel, on missions small enough for plain Python."""

import uavenv
from uavenv import planners

small = uavenv.load_scenario("paper", nodes_m=[(20, 10), (100, 200), (178, 40)], slots=6, snr_threshold_db=19)
imperfect = small.replace(phase_error_deg=10, rician_k_db=10, location_error_m=15)
for objective in ("rate", "outage"):
    for method in ("straight", "fly-hover-fly", "hover-and-fly", "joint"):
        print(uavenv.replay(planners.plan(small, objective, method)).value)
    print(planners.relaxed(small, objective).value)
    print(uavenv.rollout(lambda _: [0.5, 0.2], imperfect, objective, control="flight").value)
print(uavenv.rollout(planners.Replan(imperfect), imperfect).value)
house = {"outline_m": [(60, 60), (110, 60), (110, 110), (60, 110)], "height_m": 70}
print(uavenv.rollout(lambda _: [0.5, 0.5, 0.0], small.replace(buildings=[house]), "rate", control="flight").value)
print(planners.bound(small.replace(slots=3, duration_s=7.1), effort=1e-9))
