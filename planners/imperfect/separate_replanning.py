"""The method `replan-mapless` for separate data: one UAV in a city, which learns the shadows in flight.

Now and then it searches or polishes the rest of its path, on the gains that it expects. In every slot it solves for the
nodes' weights and prices along that path, and shares the slot out at those, for the gains just observed.
"""

import math

import numpy as np

from uavenv import Scenario, read_observation_3d
from uavenv.physics.objective.separate import SeparateObjective
from uavenv.physics.power import power_actions
from uavenv.physics.prices import FOR_ONE_SLOT, value_and_prices
from uavenv.physics.turns import link_values
from uavenv.physics.world import World, gains_in
from uavenv.scenario import DoesNotFit
from uavenv.simulation.observation import RATE_UNIT
from uavenv.simulation.stepping.separate_data import share_entries

from ..fleet.scope import require_one_uav
from ..open_world.following import fitted
from ..open_world.polish import Stage
from ..open_world.world_view import planning_gains, with_belief
from ..separate.harvest import Harvest, harvest_of, without_radio
from ..separate.search import best_paths
from ..separate.teamwork import polished, valued
from .on_the_way import OnTheWay, casts_shadows
from .replanning import slots_flown
from .shadow_belief import Horizons, WaryHorizons

# The path is polished often and briefly, since each time goes on from the last, with what has been learned meanwhile.
_POLISHES, _POLISH_STAGES = 32, (Stage(0.02, 12), Stage(0.006, 12))
_SEARCHES = 4  # in a mission, counting the first: what is learned can make another tour the best
_ROOT_EFFORT = 0.4  # of each search. A path that is planned on a guess at the shadows will soon change, and gets little
# The belief's `doubt`. One node that is counted on in vain spoils the least rate, but costs only its own data.
_DOUBT_WITH_BUFFERS, _DOUBT_FOR_LEAST_RATE = 1.5, 6.0
_SHARPNESS = 30.0  # of the goal: the gains are uncertain, so a node that is nearly served should still pull


class SeparateReplan(OnTheWay):
    """`Replan` for separate data."""

    control = "full"

    def __init__(self, scenario: Scenario, objective: SeparateObjective, mapless: bool) -> None:
        if not (mapless and casts_shadows(scenario)):
            raise DoesNotFit(
                f"under {objective.name} the only closed loop is replan-mapless, among buildings that cast shadows: "
                "use that there, or joint"
            )
        require_one_uav(scenario, "replan-mapless")
        self._whole = harvest_of(scenario.replace(blockage_loss_db=0), objective)
        super().__init__(scenario, mapless)
        believed = _in_world(self._whole, with_belief(self._world, self._belief))
        (self._first_path,) = best_paths(believed, _ROOT_EFFORT, self._rng)

    def _first_belief(self, world: World) -> Horizons:
        doubt = _DOUBT_WITH_BUFFERS if self._whole.objective.has_buffers else _DOUBT_FOR_LEAST_RATE
        return WaryHorizons(self._scenario, world.radio, world.craft.low, world.craft.high, doubt)

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        """Learn from the observation, plan the rest of the mission, and return the first action of that."""
        whole, count = self._whole, self._scenario.num_nodes
        seen, shown = read_observation_3d(observation[:-count]), RATE_UNIT * observation[-count:].astype(float)
        slot = slots_flown(self._scenario, seen.level)
        if slot == 0:
            self._begin()
            self._path = self._first_path.copy()
        world, here, even_powers = self._rest_of_mission(seen)

        # An amount of data is a higher mean rate over the rest of the mission than over all of it.
        stretch = self._world.slots / world.slots
        delivered = whole.demands - shown if whole.objective.has_buffers else shown
        rest = _in_world(whole, world)._replace(
            demands=stretch * whole.demands, peaks=whole.peaks / even_powers, head_starts=stretch * delivered
        )
        if slot % math.ceil(self._world.slots / _POLISHES) == 0:
            self._improve_path(rest, slot)

        # The observed gains have the coming slot's fading, but are for the position before the move.
        there, goal = self._path[slot + 1], rest.goal(_SHARPNESS)
        (gains,) = rest.gains(self._path[None, slot:])
        in_beam = planning_gains(whole.fleet.worlds[0], there[None])[:, 0]
        gains[:, 0] = seen.level.gains * in_beam / gains_in(self._world.radio, here[None])[:, 0] * even_powers
        _, prices = value_and_prices(gains, goal, FOR_ONE_SLOT)
        shares, sending = goal.parts(gains, prices)[:, 0], link_values(gains, prices, rest.peaks)[1][:, 0]
        action = np.concatenate([self._move_entries(here, there), share_entries(shares), np.zeros(count)], dtype="f4")
        power_actions(shares * sending * even_powers, seen.level.energy, world.slots, action[-count:])
        return action

    def _improve_path(self, rest: Harvest, slot: int) -> None:
        """Polish the path from this slot on. At times search anew too, and take the better path."""
        candidates = [fitted(rest.fleet.worlds[0], self._path[slot:])[None]]
        if slot > 0 and slot % math.ceil(self._world.slots / _SEARCHES) == 0:
            candidates.append(best_paths(rest, _ROOT_EFFORT, self._rng))
        goal = rest.goal(_SHARPNESS)
        flights = [polished(rest, goal, valued(rest, goal, paths), _POLISH_STAGES, self._rng) for paths in candidates]
        (self._path[slot:],) = max(flights, key=lambda each: each.value).paths


def _in_world(harvest: Harvest, world: World) -> Harvest:
    """Return the harvest, with its one UAV in this world."""
    return harvest._replace(fleet=harvest.fleet._replace(worlds=(without_radio(world),)))
