"""The sequence of ever finer lattices that the families share, and what each refinement gains. No proof rests on it.

Which stride and which kind of rounding is tightest depends on the world. So the first family to settle on a lattice
tries the others, and the next lattice takes the best.
"""

import math

from ..lattice.grid import Resolution
from ..lattice.spacings import FINEST, finer, thinned_by
from .families import Family
from .prover import ROUND_WORK, Prover

_WORK_POWER, _BYTES_POWER = 2.7, 2.1  # a round's costs grow as these powers of the refinement
_AFFORDABLE_ROUNDS = 4  # a finer lattice is begun only if the work left covers so many: the first costs several
_TRIAL_ROUNDS = 25  # a lattice is tried out only if it covers so many
_NEXT_GAIN = 0.6  # of what a refinement gained: what the next is expected to, until it has been tried
_COARSENING = 1.3  # multiplies the spacing of a lattice that does not fit the memory, which about halves its size

# In shares of the gap, what another resolution must gain to be taken.
_FOR_HALF_THE_STRIDE = 0.04  # which doubles the work
_FOR_TWICE_THE_STRIDE = -0.02
_FOR_AVERAGING = -0.08  # whose error falls faster as the lattice gets finer


class Refinements:
    """For each resolution that a family has settled on, the next one and what it is expected to gain."""

    def __init__(self, prover: Prover, planned: float) -> None:
        self._prover, self._frame, self._planned = prover, prover.valuation.frame, planned
        self._next: dict[Resolution, Resolution] = {}
        self._gains: dict[Resolution, float] = {}
        self._too_fine = FINEST  # no lattice of this spacing fits the memory

    def offer(self, family: Family, work_left: float) -> tuple[Resolution, float]:
        """Return the resolution after a settled family's, and the gain to expect: 0 if it cannot be afforded."""
        own = family.resolution
        if own not in self._next:
            self._explore(family, work_left)
        following = self._next[own]
        affordable = self._rounds_on(following, family, work_left) > _AFFORDABLE_ROUNDS
        return following, max(self._gains.get(own, math.inf), 1e-300) if affordable else 0.0

    def record(self, resolution: Resolution, gain: float) -> None:
        """Take note of what a family gained by leaving this resolution for the next."""
        self._gains[resolution] = (self._gains.get(resolution, gain) + gain) / 2
        self._gains.setdefault(self._next[resolution], _NEXT_GAIN * gain)

    def coarser(self, resolution: Resolution) -> Resolution:
        """Return a resolution in place of one that does not fit the memory, and offer none so fine again."""
        self._too_fine = max(self._too_fine, resolution.spacing)
        return resolution._replace(spacing=resolution.spacing * _COARSENING, on_average=False)

    def _rounds_on(self, resolution: Resolution, family: Family, work_left: float) -> float:
        """Estimate how many rounds of the family the work covers at a finer resolution: none, if it would not fit."""
        refinement = family.resolution.spacing / resolution.spacing
        fits = family.round_bytes * refinement**_BYTES_POWER < self._prover.memory_bytes
        if not fits or resolution.spacing <= self._too_fine:
            return 0.0
        return work_left / (ROUND_WORK + (family.round_work - ROUND_WORK) * refinement**_WORK_POWER)

    def _explore(self, family: Family, work_left: float) -> None:
        """Choose the resolution after the family's, and measure its gain, as far as the work allows trials."""
        own = best = family.resolution
        if _TRIAL_ROUNDS * family.round_work > work_left:
            self._next[own] = finer(self._frame, own)
            return
        gap, value = family.upper - self._planned, self._try(family, own)
        for factor, needed in ((0.5, _FOR_HALF_THE_STRIDE), (2.0, _FOR_TWICE_THE_STRIDE)):
            other = thinned_by(self._frame, own, factor)
            if other.stride != own.stride and self._try(family, other) < value - needed * gap:
                best = other
                break
        if not own.on_average and self._prover.valuation.can_average(own.spacing):
            averaged = self._try(family, own._replace(on_average=True))
            best = best._replace(on_average=averaged < value - _FOR_AVERAGING * gap)

        following = self._next[own] = finer(self._frame, best)
        if self._rounds_on(following, family, work_left) > 2 * _TRIAL_ROUNDS:
            # A lattice can be unlucky in where its points fall, so a trial only raises what is expected.
            gain = max(value - self._try(family, following), self._gains.pop(own, 0.0))
            if 0 < gain < math.inf:
                self.record(own, gain)

    def _try(self, family: Family, resolution: Resolution) -> float:
        """Return the family's bound at its best prices and this resolution, or ∞ if that does not fit the memory."""
        problem = self._prover.problem(family.limits, resolution)
        size, _ = self._prover.cost(problem)
        if size > self._prover.memory_bytes:
            return math.inf
        value, _ = self._prover.prove(problem, family.centre)
        family.upper = min(family.upper, value)
        return value
