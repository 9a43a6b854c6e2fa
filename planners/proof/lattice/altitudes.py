"""Split a family of paths by their altitudes. docs/proofs.md has the proof.

The lattice lets each slot take its best layer, as if the UAV could climb at any speed and for nothing. These splits
take that back where it matters: a limit on one slot's altitude also holds, more loosely, in the slots near it; and a
path that is known to dip or to rise so far has that much less battery for its speed. Altitudes are in metres.
"""

from typing import NamedTuple

import numpy as np

_CUT_SLOTS = 16  # at which a cut is tried, spread over the mission
_OFF_LEVEL = 3  # slacks: a limit lies this far from a layer's boundary, so that it shuts the next layer out
_LIKELY_LOSS = 0.5  # the part that keeps a detour is taken to lose this share of what the other part does


class Climb(NamedTuple):
    """The layers of a world with room to climb, and its limits on climbing."""

    levels: np.ndarray  # (L + 1,) between which the layers lie
    per_slot: float  # at least the most that the altitude changes in one slot
    slack: float  # at least what an altitude may be off by
    ends: tuple[float, float]  # the lower and the higher of the first and the last altitude
    share_per_m: float  # at most the share of the battery's spare energy that a metre of detour takes; 0 with none

    @property
    def layers(self) -> int:
        return len(self.levels) - 1


class Altitudes(NamedTuple):
    """What is known of the altitudes of a family's paths."""

    bands: np.ndarray = np.zeros((0, 2))  # (N + 1, 2): the lowest and the highest in each slot; empty in level flight
    dip: float = 0.0  # each path goes at least so far below both of its ends
    rise: float = 0.0  # and so far above them

    def spent(self, climb: Climb | None) -> float:
        """Return the share of the battery's spare energy that each of the paths is sure to climb away."""
        return 0.0 if climb is None else climb.share_per_m * (self.dip + self.rise)


def layers_in(climb: Climb, bands: np.ndarray) -> np.ndarray:
    """Return the lowest and the highest layer that each of the bands (..., 2) touches."""
    return np.searchsorted(climb.levels[1:-1], bands + climb.slack * np.array([-1, 1]))


def narrowed(climb: Climb, bands: np.ndarray, dip: float, rise: float) -> Altitudes:
    """Return what follows from these bands and detours: a band may force a detour, and a detour limits the other."""
    lower_end, higher_end = climb.ends
    lows, highs = bands.T
    dip = max(dip, lower_end - highs.min() - 2 * climb.slack)
    rise = max(rise, lows.max() - higher_end - 2 * climb.slack)
    if climb.share_per_m > 0:
        affordable = 1 / climb.share_per_m + 2 * climb.slack
        lows, highs = lows.clip(min=lower_end - (affordable - rise)), highs.clip(max=higher_end + (affordable - dip))
    return Altitudes(np.column_stack([lows, highs]), dip, rise)


def best_split(
    climb: Climb, known: Altitudes, values: np.ndarray, slots: np.ndarray, unspent: float | None
) -> tuple[float, list[Altitudes]]:
    """Return the split that promises to lower a family's bound most, and by about how much. Any split is sound.

    `values` (J, L, M) are those of the lottery's paths in each layer at the `slots` (M,), times their weights.
    `unspent` is the share of the spare energy that the lottery leaves, or None if that has no price.
    """
    layers = np.arange(values.shape[1])[:, None]
    lowest, highest = layers_in(climb, known.bands[slots]).T
    values = np.where((lowest <= layers) & (layers <= highest), values, 0.0)
    best = values.max(axis=1).sum(axis=0)
    # What each slot loses (L, M) if it may be no higher than a layer, and if it may be no lower.
    under_a_top = best - np.maximum.accumulate(values, axis=1).sum(axis=0)
    over_a_floor = best - np.maximum.accumulate(values[:, ::-1], axis=1).sum(axis=0)[::-1]

    found = _best_cut(climb, known, slots, under_a_top, over_a_floor)
    if unspent is not None:
        detour = _best_detour(climb, known, unspent, under_a_top.mean(axis=1), over_a_floor.mean(axis=1))
        found = max(found, detour, key=lambda split: split[0])
    return found


def cut_at(climb: Climb, known: Altitudes, slot: int, level: float) -> list[Altitudes]:
    """Split the paths into those that are at most at this level in this slot, and those that are at least at it."""
    lows, highs = known.bands.T
    leeway = climb.per_slot * np.abs(np.arange(len(lows)) - slot)
    below = np.column_stack([lows, np.minimum(highs, level + leeway)])
    above = np.column_stack([np.maximum(lows, level - leeway), highs])
    return [narrowed(climb, bands, known.dip, known.rise) for bands in (below, above)]


def split_by_dip(climb: Climb, known: Altitudes, level: float) -> list[Altitudes]:
    """Split the paths into those that never go below this level, and those that do."""
    lows, highs = known.bands.T
    dip = max(known.dip, climb.ends[0] - level - climb.slack)
    never = narrowed(climb, np.column_stack([lows.clip(min=level), highs]), known.dip, known.rise)
    return [never, narrowed(climb, known.bands, dip, known.rise)]


def split_by_rise(climb: Climb, known: Altitudes, level: float) -> list[Altitudes]:
    """Split the paths into those that never go above this level, and those that do."""
    lows, highs = known.bands.T
    rise = max(known.rise, level - climb.ends[1] - climb.slack)
    never = narrowed(climb, np.column_stack([lows, highs.clip(max=level)]), known.dip, known.rise)
    return [never, narrowed(climb, known.bands, known.dip, rise)]


def _best_cut(
    climb: Climb, known: Altitudes, slots: np.ndarray, under_a_top: np.ndarray, over_a_floor: np.ndarray
) -> tuple[float, list[Altitudes]]:
    """Return the cut that costs the lottery most on its cheaper side, and that cost."""
    cut_slots = slots[np.unique(np.linspace(0, len(slots) - 1, _CUT_SLOTS).astype(int))]
    boundaries = climb.levels[1:-1]
    levels = (boundaries - _OFF_LEVEL * climb.slack)[:, None, None]
    leeway = climb.per_slot * np.abs(slots - cut_slots[:, None])
    each = np.arange(len(slots))
    below = under_a_top[np.searchsorted(boundaries, levels + leeway), each].mean(axis=2)
    above = over_a_floor[np.searchsorted(boundaries, levels - leeway), each].mean(axis=2)
    lows, highs = known.bands[cut_slots].T
    promise = np.where((lows < levels[..., 0]) & (levels[..., 0] < highs), np.minimum(below, above), 0.0)
    level, time = np.unravel_index(promise.argmax(), promise.shape)
    return float(promise[level, time]), cut_at(climb, known, int(cut_slots[time]), levels[level].item())


def _best_detour(
    climb: Climb, known: Altitudes, unspent: float, under_a_top: np.ndarray, over_a_floor: np.ndarray
) -> tuple[float, list[Altitudes]]:
    """Return a split halfway into the dip or the rise that the lottery cannot pay for, and about what it costs.

    The last two arguments are the losses (L,) of the whole mission.
    """
    boundaries, (lower_end, higher_end) = climb.levels[1:-1], climb.ends
    # The boundaries past which the lottery still gains, and how much further than is known each of them lies.
    dips = np.where(over_a_floor[1:] > 0, lower_end - known.dip - boundaries, 0.0) - 2 * _OFF_LEVEL * climb.slack
    rises = np.where(under_a_top[:-1] > 0, boundaries - higher_end - known.rise, 0.0) - 2 * _OFF_LEVEL * climb.slack
    found: tuple[float, list[Altitudes]] = (0.0, [])
    # It gains in the whole of the layer beyond the last of them.
    thickness = np.diff(climb.levels)
    wanted = (dips + thickness[:-1])[dips > 0].max(initial=0) + (rises + thickness[1:])[rises > 0].max(initial=0)
    if climb.share_per_m * wanted <= unspent:
        return found
    for further, losses, split, side in (
        (dips, over_a_floor[1:], split_by_dip, 1),
        (rises, under_a_top[:-1], split_by_rise, -1),
    ):
        halfway = int(np.where(further > 0, np.abs(further - further.max() / 2), np.inf).argmin())
        promise = _LIKELY_LOSS * losses[halfway]
        if further[halfway] > 0 and promise > found[0]:
            found = promise, split(climb, known, boundaries[halfway] + side * _OFF_LEVEL * climb.slack)
    return found
