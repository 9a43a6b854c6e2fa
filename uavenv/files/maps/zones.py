"""What a feature of a no-fly file says besides its shape: a circle's radius, a floor, and whether it restricts flight.

A radius that can be read in several ways takes the largest, since a plan that keeps out of that keeps out of all.
"""

import re

from ..lengths import METRES_PER
from ..numbers import as_cell, is_missing
from ..words import split_words
from .features import Feature
from .properties import UNIT_WORDS, read_length, text_of, unit_in, without_units, words_in

_MAYBE_RADIUS = {"radio", "buffer"}  # Spanish for a radius, and a margin; but both words have other meanings too
_RADIUS = {"radius", "rayon", "raggio", "raio", "半径", *_MAYBE_RADIUS}
_REMARKS = {"extent", "circle", "zone", "in", "of", "measure", "horizontal", "dimensions", "value"}
_FLOOR = {"lower", "floor", "bottom", "minalt", "lowerlimit", "lowerval"}
_ALTITUDE = {"alt", "altitude", "height"}
_VERTICAL = {"upper", "ceiling", "top", "maxalt", "upperlimit", "upperval", "elevation", *_FLOOR, *_ALTITUDE}
_FREE = {"no", "restriction"}
# ED-269 says it in `restriction`, which a shapefile cuts short, and ED-318 in `type`.
_RESTRICTION = {"restriction", "restrictions", "restrictio", "type", "zone", "uas"}
_SMALLEST_RADIUS_M = 10.0  # nobody closes a smaller circle, so a bare 0.5 or 5 is in kilometres or miles
_LARGEST_RADIUS_M = 1e6
_SETTLE = "set radius_unit to settle it"


def stated_radius_unit(option: str | None) -> str | None:
    """Return the option `radius_unit` as a key of `METRES_PER`."""
    if option is None:
        return None
    if unit := unit_in(words_in(option)):
        return unit
    raise ValueError(f"radius_unit is {option!r}: give metres, km, feet, miles or NM")


def radius_m(feature: Feature, stated_unit: str | None, has_place: bool, warnings: list[str]) -> float | None:
    """Return the radius of the circle round a feature's points, if it has one.

    `stated_unit` is the user's. Without `has_place` on Earth, the map is a simulator's, whose circles may be small.
    """
    sure, unsure = [], []
    for key, value in feature.properties.items():
        outside, bracketed = split_words(key)
        words, length = without_units(frozenset(outside)), read_length(value)
        if not words & _RADIUS or not words <= _RADIUS | _REMARKS or is_missing(as_cell(value)):
            continue
        is_positive = any(number > 0 for number in length.readings.values())
        if words & (_RADIUS - _MAYBE_RADIUS) or (is_positive and (length.unit or unit_in(words_in(key)))):
            sure.append(key)
        elif is_positive and (stated_unit or set(bracketed) <= _REMARKS):
            unsure.append(key)
    if unsure and not (sure or stated_unit):
        warnings.append(f"{feature.place} has {unsure[0]!r}, which was taken for a radius: rename it, or {_SETTLE}")
    return max((_read_radius(feature, key, stated_unit, has_place, warnings) for key in sure or unsure), default=None)


def _read_radius(feature: Feature, key: str, stated_unit: str | None, has_place: bool, warnings: list[str]) -> float:
    """Return one property's radius, with a warning if it could have been read otherwise."""
    text = text_of(feature.properties[key])
    subject = f"{feature.place} has {text[:30]!r} for {key!r}"
    length = read_length(feature.properties[key])
    if not length.readings or min(length.readings.values()) <= 0:
        raise ValueError(f"{subject}: give a plain number of metres")
    unit = length.unit or unit_in(words_in(key)) or stated_unit
    doubt = None
    if unit is None:
        unit, doubt = _unit_in_properties(feature, key)

    smaller, larger = min(length.readings.values()), max(length.readings.values())  # 1,500 has both
    scale = METRES_PER[unit or "m"]
    number = smaller
    if (
        smaller < larger
        and ("," in text or smaller * scale < _SMALLEST_RADIUS_M)
        and larger * scale < _LARGEST_RADIUS_M
    ):
        number, doubt = larger, f"it could also be {smaller:g}: write it with no thousands mark"
    if unit is None and has_place and number < _SMALLEST_RADIUS_M:
        scale = METRES_PER["nmi"]
        doubt = f"it has no unit and is too small for metres, so it was taken for nautical miles: {_SETTLE}"
    if number * scale >= _LARGEST_RADIUS_M:
        raise ValueError(f"{subject}: give a plain number of metres")
    if doubt:
        warnings.append(f"{subject}, which was read as {number * scale:,.0f} m, the larger reading; {doubt}")
    return number * scale


def _unit_in_properties(feature: Feature, radius_key: str) -> tuple[str | None, str | None]:
    """Return the unit that another property gives a radius, and a doubt if it may be meant for the altitudes."""
    _, bracketed = split_words(radius_key)
    if not set(bracketed) <= _REMARKS:
        raise ValueError(f"{feature.place} has {radius_key[:40]!r}, whose unit is not known: set radius_unit")
    own, shared = [], []
    for key, value in feature.properties.items():
        words = words_in(key)
        if words & UNIT_WORDS and not is_missing(as_cell(value)):
            subject = words - UNIT_WORDS - _REMARKS
            if not subject:
                shared.append(key)
            elif subject <= {"rad", "r", "dist", "distance", *_RADIUS}:
                own.append(key)
    if not (own or shared):
        return None, None
    key = (own or shared)[0]
    text = text_of(feature.properties[key])
    unit = unit_in(words_in(text))
    has_altitudes = any(words_in(other) & _VERTICAL for other in feature.properties)
    if own or not has_altitudes:
        if unit is None:
            raise ValueError(f"{feature.place} has {text[:30]!r} for {key!r}, which is no known unit: set radius_unit")
        return unit, None
    if unit is not None and METRES_PER[unit] > 1:  # nobody gives altitudes in kilometres or miles
        return unit, None
    if unit in (None, "m"):
        return None, None
    return None, f"the unit {text[:30]!r} in {key!r} may be that of the altitudes alone: {_SETTLE}"


def only_restricted(features: list[Feature], warnings: list[str]) -> list[Feature]:
    """Return the features but those that ED-269 and ED-318 list only to say that flying there is free."""
    free = {
        feature
        for feature in features
        for key, value in feature.properties.items()
        if words_in(key) <= _RESTRICTION and words_in(text_of(value)) == _FREE
    }
    if features and len(free) == len(features):
        raise ValueError("has only zones with NO_RESTRICTION: leave no_fly_file out")
    warnings += [f"{each.place} has NO_RESTRICTION, and was skipped" for each in features if each in free]
    return [each for each in features if each not in free]


def floor_of(feature: Feature) -> str | None:
    """Return the property that says that the zone begins above the ground, with its value."""
    for key, value in feature.properties.items():
        words, text = words_in(key), text_of(value)
        is_floor = words & _FLOOR or ("min" in words and words & _ALTITUDE)
        if is_floor and re.search(r"[1-9]", text) and not words & {"reference", "datum", *UNIT_WORDS}:
            return f"{key} = {text[:30]}"
    return None
