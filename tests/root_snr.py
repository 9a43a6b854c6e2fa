"""An objective that the package does not have, in one file: the mean of the square root of the SNR."""

import numpy as np

from uavenv.physics.objective.rate import Rate
from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.rewards import Concave, SlotTerms
from uavenv.support.compiling import method


class RootSnr(Concave):
    """The reward r(s) = √s, for which φ = G / 4."""

    @method
    def earned(self, snr: float) -> float:
        return np.sqrt(snr)

    @method
    def best_snr(self, worth: float) -> float:
        return 0.25 * worth * worth

    @method
    def slot_terms(self, worth: float) -> SlotTerms:
        return SlotTerms(value=0.25 * worth, slope=0.25 * worth, curve=0.25 * worth)


class MeanAmplitude(SharedObjective):
    """The mean over the slots of √SNR."""

    name = "amplitude"
    label = "Mean amplitude"
    unit = ""
    reward = RootSnr()
    rule = Rate()
