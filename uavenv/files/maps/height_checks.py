"""What the values of heights show: whether they are in feet, or above sea level, whatever their name says.

Each array has one entry for each building, and NaN where the file gives none. Heights are in metres as far as is known
so far: a number with no unit counts as metres.
"""

from typing import Literal

import numpy as np

from ..frames import vertical_unit_m
from ..lengths import METRES_PER
from .properties import words_in

LEVEL_M = 3.0
TALLEST_M = 830.0  # no building on Earth is taller
LOWEST_M = 2.0  # nor can anybody stand in a lower one
_FOOT_M = METRES_PER["ft"]
_HIGHEST_STOREY_M = 6.5  # of a typical building: between a tall storey in metres (5) and a low one in feet (8)
_HIGHEST_BUNGALOW_M = 8.0  # one storey with a pitched roof
_ENOUGH = 3  # buildings, for a median that one church or one slip cannot decide
_NEARLY_ALL = 0.9  # leaves room for churches and halls, and little for a chance likeness
_LOWEST_TOWER_M = 50.0  # a town has some building that is lower than this
_DISTRICT = 20  # buildings, in which a hill shows
_STREET, _HIGHEST_STREET_M = 5, 12.0  # of so many buildings, half seldom have over four storeys
_LOWEST_HILL_M = 20.0  # on lower ground, buildings may well all be taller than the ground is high
_FEET_WORDS = {"ft", "feet", "usft", "sqft", "sqfeet"}
_METRE_WORDS = {"m", "sqm", "metres", "meters"}

Verdict = Literal["metres", "feet", "sea"]


def storey_m(heights: np.ndarray, levels: np.ndarray) -> float:
    """Return the median height of a storey, leaving out single storeys, as halls have; or NaN if too few tell it."""
    storeys = (heights / levels)[np.isfinite(heights) & (levels >= 2)]
    needed = min(_ENOUGH, np.isfinite(heights).sum())
    return float(np.median(storeys)) if len(storeys) >= max(needed, 1) else np.nan


def judge_by_storeys(heights: np.ndarray, levels: np.ndarray) -> Verdict | None:
    """Say what the heights are, from the number of levels beside them, if enough buildings have both.

    Feet multiply a building's height, and the ground's elevation adds to it.
    """
    storey = storey_m(heights, levels)
    if np.isnan(storey):
        return None
    excess = heights - LEVEL_M * levels
    added = np.nanmedian(excess)
    misfit_if_added = np.nanmean(np.abs(excess - added))
    misfit_if_multiplied = np.nanmean(np.abs(heights - storey * levels))
    is_added = 2 * misfit_if_added < misfit_if_multiplied  # clearly, since feet are the commoner
    if storey <= _HIGHEST_STOREY_M:
        # Among towers, a hill adds little to each storey. It takes many buildings to show it.
        is_on_a_hill = is_added and added > _LOWEST_HILL_M and np.isfinite(excess).sum() >= _DISTRICT
        return "sea" if is_on_a_hill else "metres"
    return "sea" if is_added or storey * _FOOT_M > _HIGHEST_STOREY_M else "feet"


def follow_levels(values: np.ndarray, levels: np.ndarray) -> bool:
    """Say whether values of unknown meaning look like heights: nearly all give a storey a usual height in metres."""
    storeys = (values / levels)[np.isfinite(values) & np.isfinite(levels)]
    are_usual = (storeys > LOWEST_M) & (storeys <= _HIGHEST_STOREY_M)
    needed = max(_ENOUGH, np.isfinite(levels).sum() / 2)  # a few blocks that are numbered 101 to 105 are no sign
    return bool(len(storeys) >= needed and are_usual.mean() >= _NEARLY_ALL)


def stand_on(heights: np.ndarray, ground: np.ndarray) -> bool:
    """Say whether the heights include the ground's elevation: all exceed it, and the lowest by less than it is high."""
    both = np.isfinite(heights) & np.isfinite(ground)
    if both.sum() < max(_ENOUGH, np.isfinite(heights).sum() / 2):
        return False
    elevation = np.median(ground[both])
    return bool(elevation > _LOWEST_HILL_M and 0 < (heights - ground)[both].min() < elevation)


def sign_of_feet(keys: list[str], coordinates: str) -> str | None:
    """Return a phrase for what else in the map is in feet, if anything is."""
    if abs(vertical_unit_m(coordinates) / _FOOT_M - 1) < 1e-3:
        return "its coordinates are in feet"
    in_feet = [key for key in keys if words_in(key) & _FEET_WORDS]
    if in_feet and not any(words_in(key) & _METRE_WORDS for key in keys):
        return f"{in_feet[0][:40]!r} is in feet"
    return None


def could_be_feet(heights: np.ndarray) -> bool:
    """Say whether the typical building would still be one if the heights were in feet."""
    return bool(np.nanmedian(heights) * _FOOT_M >= LOWEST_M)


def are_all_towers(heights: np.ndarray) -> bool:
    """Say whether a map has several buildings and no low one, as it would seem to if it gave their elevations."""
    known = heights[np.isfinite(heights)]
    return bool(len(known) >= _ENOUGH and known.min() > _LOWEST_TOWER_M)


def doubt_about(heights: np.ndarray, levels: np.ndarray) -> str | None:
    """Return a phrase for what is odd about heights that no storeys bear out, and for what they may be instead."""
    known = heights[np.isfinite(heights)]
    if are_all_towers(heights):
        return f"no building is lower than {known.min():.0f} m, so they may be in feet or above sea level"
    if TALLEST_M < known.max() <= TALLEST_M / _FOOT_M:
        return f"no building on Earth is {known.max():,.0f} m high, so they may be in feet or above sea level"
    if len(known) >= _STREET and np.median(known) > _HIGHEST_STREET_M:
        return f"the median building is {np.median(known):.0f} m high, so they may be in feet or above sea level"
    if known.max() < LOWEST_M:
        return f"no building is higher than {known.max():.2g} m"
    single_storeys = heights[np.isfinite(heights) & (levels == 1)]
    if len(single_storeys) >= _ENOUGH and np.median(single_storeys) > _HIGHEST_BUNGALOW_M:
        return f"the median building of one storey is {np.median(single_storeys):.0f} m high, so they may be in feet"
    return None
