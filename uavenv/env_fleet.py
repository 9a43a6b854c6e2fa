"""The environments for a fleet."""

from typing import Any

from gymnasium.vector import AutoresetMode

from .catalogue.source import Scenarios
from .env import UAVDataCollectEnv
from .simulation.rows import OF_EACH_REPORT, OF_THE_FLEET
from .simulation.simulator_fleet import FleetSimulator
from .simulation.stepping.state import REPORT_FLEET, Output
from .vector_env import UAVDataCollectVectorEnv

_NAMES = REPORT_FLEET.names or ()
_OF_THE_FLEET = [(name, _NAMES.index(name)) for name in OF_THE_FLEET]


class UAVDataCollectFleetEnv(UAVDataCollectEnv):
    """U UAVs collect the nodes' shared message together. Each slot is received by the one that hears it best.

    ## Actions
    Float32 (U, A): for each UAV, an action of `UAVDataCollect3DEnv`. Each flies by its own row, and the nodes follow
    the mean of the rows. Every sequence of actions is a feasible plan.

    ## Observations
    Float32 (U, S): for each UAV, what it would see alone in `UAVDataCollect3DEnv`, then 11 values for each other UAV,
    and 6 about its own place in the fleet, of which its number is the last. `read_fleet_observation` unpacks them.

    ## Reward
    One for the whole fleet, as for one UAV. A slot that ends with two UAVs closer than `min_separation_m` earns
    nothing, and has `info["too_close"]`. `info["receiver"]` is the UAV that heard the slot best.

    With separate data all the UAVs listen at once, and each row has that UAV's own shares or weights.

    ## End and arguments
    Those of `UAVDataCollectEnv`. All the scenarios of one environment have the same number of UAVs.
    """

    _simulator_class = FleetSimulator

    def __init__(
        self,
        scenario: Scenarios = "paper-fleet",
        objective: str = "rate",
        *,
        control: str = "full",
        hold: int = 1,
        max_nodes: int | None = None,
        render_mode: str | None = None,
        trace: bool = False,
    ) -> None:
        super().__init__(
            scenario, objective, control=control, hold=hold, max_nodes=max_nodes, render_mode=render_mode, trace=trace
        )

    def _outcome(self, out: Output) -> tuple[float, dict[str, Any]]:
        reports = out.reports[0]
        of_first_uav = reports.item(0)
        info = {name: of_first_uav[index] for name, index in _OF_THE_FLEET}
        for name in OF_EACH_REPORT:
            info[name] = reports[name].copy()
        return info.pop("reward"), self._simulator.traffic.report(info, out.by_node[0].copy())


class UAVDataCollectFleetVectorEnv(UAVDataCollectVectorEnv):
    """`num_envs` copies of `UAVDataCollectFleetEnv`, with the arguments of `UAVDataCollectVectorEnv`."""

    _simulator_class = FleetSimulator

    def __init__(
        self,
        num_envs: int = 1,
        scenario: Scenarios = "paper-fleet",
        objective: str = "rate",
        *,
        control: str = "full",
        hold: int = 1,
        max_nodes: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        trace: bool = False,
    ) -> None:
        super().__init__(
            num_envs,
            scenario,
            objective,
            control=control,
            hold=hold,
            max_nodes=max_nodes,
            autoreset_mode=autoreset_mode,
            render_mode=render_mode,
            trace=trace,
        )
