"""The method `replan-mapless` for separate data: one UAV in a city, which learns the shadows in flight.

Now and then it searches or polishes the rest of its path, on the gains that it expects. In every slot it solves for the
nodes' weights along that path, and hands them to price control. So the slot goes to the link that turns out best.
"""

import math

import numpy as np

from uavenv import Scenario, read_observation_3d
from uavenv.physics.objective.separate import SeparateObjective
from uavenv.physics.prices import FOR_ONE_SLOT, value_and_prices
from uavenv.physics.world import World
from uavenv.scenario import DoesNotFit
from uavenv.simulation.observation import RATE_UNIT
from uavenv.simulation.stepping.separate_data import WEIGHT_RANGE

from ..fleet.scope import require_one_uav
from ..open_world.following import fitted
from ..open_world.polish import Stage
from ..open_world.world_view import with_belief
from ..separate.harvest import Harvest, harvest_of, without_radio
from ..separate.search import best_paths
from ..separate.teamwork import polished, valued
from .on_the_way import OnTheWay, casts_shadows
from .replanning import slots_flown

# The path is polished often and briefly, since each time goes on from the last, with what has been learned meanwhile.
_POLISHES, _POLISH_STAGES = 32, (Stage(0.02, 12), Stage(0.006, 12))
_SEARCHES = 4  # in a mission, counting the first: what is learned can make another tour the best
_ROOT_EFFORT = 0.4  # of each search. A path that is planned on a guess at the shadows will soon change, and gets little
_SHARPNESS = 30.0  # of the goal: the gains are uncertain, so a node that is nearly served should still pull


class SeparateReplan(OnTheWay):
    """`Replan` for separate data."""

    control = "prices"

    def __init__(self, scenario: Scenario, objective: SeparateObjective, mapless: bool) -> None:
        if not (mapless and casts_shadows(scenario)):
            raise DoesNotFit(
                f"under {objective.name} the only closed loop is replan-mapless, among buildings that cast shadows: "
                "use that there, or joint"
            )
        require_one_uav(scenario, "replan-mapless")
        super().__init__(scenario, mapless)
        self._whole = harvest_of(scenario.replace(blockage_loss_db=0), objective)
        (self._first_path,) = best_paths(
            self._in(with_belief(self._world, self._belief), self._whole), _ROOT_EFFORT, self._rng
        )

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
        rest = self._in(world, whole)._replace(
            demands=stretch * whole.demands, peaks=whole.peaks / even_powers, head_starts=stretch * delivered
        )
        if slot % math.ceil(self._world.slots / _POLISHES) == 0:
            self._improve_path(rest, slot)

        (gains,) = rest.gains(self._path[None, slot:])
        _, prices = value_and_prices(gains, rest.goal(_SHARPNESS), FOR_ONE_SLOT)
        log_weights = np.log(prices[:count] / prices[:count].max())
        entries = [*self._point_entries(seen.level, here, self._path[slot + 1]), *(1 + log_weights / WEIGHT_RANGE)]
        return np.array(entries, np.float32).clip(-1, 1)

    @staticmethod
    def _in(world: World, harvest: Harvest) -> Harvest:
        """Return the harvest, with its one UAV in this world."""
        return harvest._replace(fleet=harvest.fleet._replace(worlds=(without_radio(world),)))

    def _improve_path(self, rest: Harvest, slot: int) -> None:
        """Polish the path from this slot on. At times search anew too, and take the better path."""
        candidates = [fitted(rest.fleet.worlds[0], self._path[slot:])[None]]
        if slot > 0 and slot % math.ceil(self._world.slots / _SEARCHES) == 0:
            candidates.append(best_paths(rest, _ROOT_EFFORT, self._rng))
        goal = rest.goal(_SHARPNESS)
        flights = [polished(rest, goal, valued(rest, goal, paths), _POLISH_STAGES, self._rng) for paths in candidates]
        (self._path[slot:],) = max(flights, key=lambda each: each.value).paths
