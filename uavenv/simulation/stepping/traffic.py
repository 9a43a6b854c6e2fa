"""The seam for what the nodes send: a *traffic* is the tail of every step, once the UAVs have moved and heard.

It is a `NamedTuple` whose methods are marked `@array_method`, and the steps are compiled once for each class of it.
"""

from typing import Protocol, Self

import numpy as np

from ...physics.antennas import Antennas
from ...physics.transmitters import Transmitters
from .receivers import Links
from .state import State


class Traffic(Protocol):
    """Chooses what is sent, takes it from the budgets, reports the slot and its reward, and ends it for the first UAV.

    `slot` counts from 0 within a hold, whose rewards add up.
    """

    def of_rows(self, first: int, last: int) -> Self:
        """Return a view of the traffic of the missions from `first` up to `last`."""

    def heeded(self, actions: np.ndarray, uavs: int, control: int) -> np.ndarray:
        """Return the actions that `serve_links` takes, from those with a row for each UAV of each fleet in turn."""

    def observed_size(self) -> int:
        """Return how many entries it adds at the end of an observation. This and `observe` are marked `@method`."""

    def observe(self, out: np.ndarray) -> None:
        """Fill in those entries."""

    def serve(
        self,
        state: State,
        actions: np.ndarray,
        control: int,
        gains: np.ndarray,
        powers: np.ndarray,
        reports: np.ndarray,
        by_node: np.ndarray,
        slot: int,
    ) -> None:
        """Serve one UAV with the paper's radio. `gains` and `powers` are flat, and both may be overwritten."""

    def serve_links(
        self,
        transmitters: Transmitters | None,
        antennas: Antennas | None,
        links: Links,
        state: State,
        actions: np.ndarray,
        control: int,
        reports: np.ndarray,
        by_node: np.ndarray,
        slot: int,
    ) -> None:
        """Serve any number of UAVs with any radio, in missions that share a world."""
