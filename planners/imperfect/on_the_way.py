"""What a replanner in an open world knows on its way: where it is, the shadows met so far, and the rest of the mission.

Units are those of `uavenv.physics.world`, but an observation's lengths are in altitudes.
"""

import numpy as np

from uavenv import Observation3D, Scenario
from uavenv.physics.world import World

from ..open_world.sampled_hovering import push_out_of_obstacles
from ..open_world.world_view import planning_world, with_belief
from .sampled_draws import private_rng
from .shadow_belief import Horizons

TRACE = 1e-9
"""In place of no energy, which has no logarithm."""
LEAST_RANGE_M = 1e-30
"""In place of no room to move or climb, by which one cannot divide."""
_OBSERVED_WITHIN_M = 1.0  # far more than rounding can move the observed position into an obstacle


class OnTheWay:
    """The base of the replanners of an open world. Without the map, it keeps a belief about the shadows."""

    def __init__(self, scenario: Scenario, mapless: bool) -> None:
        self._scenario = scenario
        self._mapless = mapless and casts_shadows(scenario)
        self._world = planning_world(scenario.replace(blockage_loss_db=0) if mapless else scenario)
        self._begin()

    def _begin(self) -> None:
        """Forget the shadows that an earlier mission met, and restart the random stream of the searches."""
        self._rng = private_rng()
        self._belief = self._first_belief(self._world) if self._mapless else None

    def _first_belief(self, world: World) -> Horizons:
        """Return the belief before anything has been seen."""
        return Horizons(self._scenario, world.radio, world.craft.low, world.craft.high)

    def _rest_of_mission(self, seen: Observation3D) -> tuple[World, np.ndarray, np.ndarray]:
        """Learn from an observation. Return the mission from here on, the position (3,) and the even powers (K,).

        That mission has the battery that is left, and each node's even power as its budget. Gains are for a node at its
        budget, so they are scaled by the even powers: in the belief, if there is one. Peaks are in budgets, and so are
        scaled the other way.
        """
        world, craft, here = self._world, self._world.craft, self._position(seen)
        even_powers = np.maximum(seen.level.energy / seen.level.slots_left, TRACE)
        if self._belief:
            # A link counts as blocked if it has lost more than half the blockage loss, in dB. Less is taken for fading.
            blocked = seen.level.gains < seen.open_gains * 10 ** (-self._scenario.blockage_loss_db / 20)
            self._belief.observe(here, blocked)
            self._belief.strength = even_powers
            world = with_belief(world, self._belief)
        else:
            nodes = world.radio.nodes.copy()
            nodes[:, 3] += np.log(even_powers)  # the column of ln gain
            world = world._replace(radio=world.radio._replace(nodes=nodes))
        if transmitters := world.transmitters:
            world = world._replace(transmitters=transmitters._replace(peaks=transmitters.peaks / even_powers))
        x, y, z = here.tolist()
        rest = world._replace(
            craft=craft._replace(battery=craft.battery * float(seen.battery)),
            start=(x, y, min(max(z, craft.low), craft.high)),
            slots=int(seen.level.slots_left),
        )
        return rest, here, even_powers

    def _position(self, seen: Observation3D) -> np.ndarray:
        """Return where the UAV is, (3,). Rounding may show one on an outline as inside it, from where no way leads."""
        unit_m = self._scenario.altitude_m
        position = np.array([*(-unit_m * seen.level.end), unit_m * seen.altitude])
        push_out_of_obstacles(self._world.airspace.walls, position[None], _OBSERVED_WITHIN_M)
        return position

    def _move_entries(self, here: np.ndarray, there: np.ndarray) -> np.ndarray:
        """Return the first three entries of the action of full control that flies to `there`."""
        limits_m = np.array([self._scenario.reach_m, self._scenario.reach_m, self._world.craft.climb])
        return ((there - here) / limits_m.clip(LEAST_RANGE_M)).clip(-1, 1)


def casts_shadows(scenario: Scenario) -> bool:
    """Tell whether any building weakens the links that it blocks."""
    return bool(scenario.buildings) and scenario.blockage_loss_db > 0
