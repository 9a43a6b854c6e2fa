"""Which environment a pair of spaces belongs to, and how `SetPolicy` takes its inputs apart and describes them.

An input is an observation of any of the environments. For separate data that ends with an entry for each node. For an
agent with a memory, its trail follows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from uavenv.model.kinds import FLEET
from uavenv.physics.objective import Objective
from uavenv.physics.objective.separate import SeparateObjective
from uavenv.simulation import observation as o
from uavenv.simulation import observation_fleet as of
from uavenv.simulation.stepping import controls
from uavenv.worlds.fleets import MAX_UAVS

from . import set_backlog, set_features, set_places, set_queues, set_teams, set_trail
from .formats import FORMATS, Format, format_of
from .set_backlog import Backlog
from .set_places import Places
from .set_teams import Team

BORROW = 'use "MlpPolicy" with policy_kwargs={"features_extractor_class": agents.SetFeatures}'
"""What serves where `SetPolicy` does not."""


class Parts(NamedTuple):
    """A batch of B inputs, taken apart."""

    seen: np.ndarray  # what each UAV would observe alone, under a shared message
    of_fleet: np.ndarray  # what a fleet's row adds to that
    data: np.ndarray  # (B, K) for separate data, and (B, 0) otherwise
    trails: np.ndarray
    capacity: int  # K: the nodes for which it has room
    uavs: int


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What a network's inputs consist of, for any number of nodes and of UAVs."""

    format: Format
    """That of what the UAV would observe alone."""
    fleet: bool = False
    takes_turns: bool = False
    remembers: bool = False

    def space(self, nodes: int, uavs: int) -> spaces.Box:
        """Return the space of the inputs."""
        space = of.observation_space(nodes, uavs) if self.fleet else self.format.observation_space(nodes)
        space = o.with_data(space, nodes) if self.takes_turns else space
        return set_trail.with_trail(space, nodes) if self.remembers else space

    def sizes(self, size: int) -> Iterator[tuple[int, int]]:
        """Yield each number of nodes and of UAVs with which an input has this size."""
        per_node = self.format.values_per_node + self.takes_turns + self.remembers * set_trail.MARKS
        for uavs in range(1, MAX_UAVS + 1) if self.fleet else (1,):
            shared = self.format.shared_values + self.fleet * of.fleet_part(uavs) + self.remembers * set_trail.size(0)
            nodes, rest = divmod(size - shared, per_node)
            if nodes > 0 and not rest:
                yield nodes, uavs

    def parts(self, inputs: np.ndarray) -> Parts:
        """Take a batch of inputs apart. Where their size fits several fleets, a row says which it is of."""
        for nodes, uavs in self.sizes(inputs.shape[1]):
            alone = self.format.shared_values + self.format.values_per_node * nodes
            widths = [alone, self.fleet * of.fleet_part(uavs), self.takes_turns * nodes]
            seen, of_fleet, data, trails = np.split(inputs, np.cumsum(widths), axis=1)
            if not self.fleet or of_fleet[0, of.FLEET_SIZE - of.TAIL] * MAX_UAVS == uavs:
                return Parts(seen, of_fleet, data, trails, nodes, uavs)
        raise ValueError(f"observations of {inputs.shape[1]} values are not of the kind that this policy was made for")

    def widths(self) -> tuple[int, int, int]:
        """Return the numbers of each place's features, of the mission's features and of each place's directions."""
        used = {set_trail: self.remembers, set_backlog: self.takes_turns, set_teams: self.fleet}
        added = [module for module, is_used in used.items() if is_used]
        return (
            set_features.PLACE_FEATURES + sum(module.PLACE_FEATURES for module in added),
            set_features.MISSION_FEATURES + sum(module.MISSION_FEATURES for module in added),
            set_places.DIRECTIONS + sum(module.DIRECTIONS for module in added),
        )


def layout_of(observation_space: spaces.Space, action_space: spaces.Space) -> tuple[Layout, int]:
    """Return the layout and the control that have these spaces. No two have the same."""
    if isinstance(observation_space, spaces.Box) and len(observation_space.shape) == 1:
        for layout, control in product(_layouts(), (controls.WAYPOINT, controls.PRICES)):
            for nodes, uavs in layout.sizes(observation_space.shape[0]):
                actions = controls.action_space(control, layout.format.axes, nodes, layout.takes_turns)
                if actions == action_space and layout.space(nodes, uavs) == observation_space:
                    return layout, control
    raise ValueError(
        'SetPolicy needs an environment made with control="waypoint" or "prices", and no wrapper that changes its '
        "observations or actions. For a fleet, use agents.make_vec_env, which has a row for each UAV. "
        f"Otherwise, {BORROW}"
    )


def _layouts() -> Iterator[Layout]:
    for takes_turns in (False, True):
        yield from (Layout(format=format, takes_turns=takes_turns) for format in FORMATS)
        yield Layout(format=format_of(FLEET), takes_turns=takes_turns, fleet=True)
        yield Layout(format=format_of(FLEET), takes_turns=takes_turns, remembers=True)


def describe(parts: Parts, objective: Objective) -> tuple[Places, Team | None, Backlog | None]:
    """Return the inputs' places; their teams, if they are of fleets; and their backlogs, for separate data."""
    seen, capacity = np.ascontiguousarray(parts.seen), parts.capacity
    if not isinstance(objective, SeparateObjective):
        return *_places_and_team(seen, parts), None
    queues = set_queues.queues_of(seen, parts.data, capacity, parts.uavs, objective.has_buffers)
    places, team = _places_and_team(set_queues.as_energy(seen, queues), parts)
    places, backlog = set_backlog.describe_backlog(seen, capacity, queues, places)
    return places, team, backlog


def _places_and_team(seen: np.ndarray, parts: Parts) -> tuple[Places, Team | None]:
    if parts.of_fleet.size:
        return set_teams.describe_team(seen, parts.of_fleet, parts.capacity)
    if parts.trails.size:
        return set_trail.describe_with_trail(seen, parts.trails, parts.capacity), None
    return set_features.describe(seen, set_features.laid_out(seen, parts.capacity), parts.capacity), None
