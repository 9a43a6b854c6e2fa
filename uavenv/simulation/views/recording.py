"""What an environment keeps in order to render."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...scenario import Scenario

if TYPE_CHECKING:
    from .viewer import Viewer


class Recording:
    """Each slot that each of `size` missions has flown so far, and the viewers that draw them."""

    _objective = "rate"  # for a pickle from a release that had only the shared message

    def __init__(self, size: int, objective: str) -> None:
        self._objective = objective
        self._flown: list[list[dict[str, Any]]] = [[] for _ in range(size)]
        self._viewers: dict[int, Viewer] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_viewers": {}}  # a canvas cannot be copied, and the next frame makes a new one

    def clear(self, rows: np.ndarray) -> None:
        """Forget the flights of these rows, as new missions begin there."""
        for row in rows.tolist():
            self._flown[row] = []

    def add(self, mask: np.ndarray, reported: dict[str, np.ndarray]) -> None:
        """Keep the slot that the missions of `mask` have just flown, from what is reported of the whole batch."""
        for row in np.flatnonzero(mask).tolist():
            self._flown[row].append({name: column[row].copy() for name, column in reported.items()})

    def frame(self, row: int, scenario: Scenario) -> np.ndarray:
        """Return an RGB picture of one mission so far."""
        from .viewer import Viewer  # matplotlib is slow to import

        if row not in self._viewers or self._viewers[row].scenario is not scenario:
            self._viewers[row] = Viewer(scenario, self._objective)
        return self._viewers[row].frame(self._flown[row])
