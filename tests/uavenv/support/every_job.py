"""Plans, bounds, flies and exports in each kind of world, and prints the kernels that had to be compiled for that."""

import tempfile

from numba.core import event

import uavenv
from uavenv import planners
from uavenv.experiments import compare

with event.install_recorder("numba:compile") as compiled, tempfile.TemporaryDirectory() as folder:
    for name, settings in (("paper", {}), ("paper-imperfect", {}), ("city", {"battery_j": 7000})):
        scenario = uavenv.load_scenario(name, slots=6, **settings)
        for objective in ("rate", "outage"):
            plan = planners.plan(scenario, objective, effort=0.02)
            plan.save_csv(f"{folder}/plan.csv")
            uavenv.replay(plan)
            compare([scenario], objective, ["straight", "fly-hover-fly"], seeds=1, bound_effort=None)
            if scenario.is_deterministic:
                planners.bound(scenario, objective, effort=1e-3, plan=plan)
        uavenv.rollout(planners.Replan(scenario), scenario)
    harvest = uavenv.load_scenario("city-harvest", slots=6)
    for objective in ("min-rate", "collected"):
        uavenv.replay(planners.plan(harvest, objective, effort=0.02))
print(*{record.data["dispatcher"].py_func.__qualname__ for _, record in compiled.buffer})
