"""The seam for what the nodes send: a *traffic* is the tail of every step, once the UAVs have moved and heard.

It is a `NamedTuple` whose methods are marked `@array_method`, and the steps are compiled once for each class of it.
"""

from typing import Protocol

import numpy as np

from ...physics.antennas import Antennas
from ...physics.transmitters import Transmitters
from .receivers import Links
from .state import State


class Traffic(Protocol):
    """Chooses what is sent, takes it from the budgets, reports the slot and its reward, and ends it for the first UAV.

    `slot` counts from 0 within a hold, whose rewards add up.
    """

    def serve(
        self,
        state: State,
        actions: np.ndarray,
        control: int,
        gains: np.ndarray,
        powers: np.ndarray,
        reports: np.ndarray,
        powers_w: np.ndarray,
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
        powers_w: np.ndarray,
        slot: int,
    ) -> None:
        """Serve any number of UAVs with any radio, in missions that share a world."""
