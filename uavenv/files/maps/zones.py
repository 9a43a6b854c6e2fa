"""What a feature of a no-fly file says besides its shape: a circle's radius, and a floor."""

import math
import re

from ..lengths import METRES_PER
from ..numbers import as_cell, as_text, is_missing, readings
from ..tables.headers import UNIT_NAMES, heading
from .features import Feature
from .heights import length_m

SIDES = 64
ROUND_THE_CIRCLE = 1 / math.cos(math.pi / SIDES)  # so that the polygon covers all of it
_RADIUS = {"radius", "rayon", "raggio"}
_PLAIN = {"extent", "circle", "zone", "buffer", "in", "nm", "nmi", *_RADIUS, *UNIT_NAMES}
_FLOOR = {"lower", "floor", "bottom", "minalt", "lowerlimit", "lowerval"}
_NAUTICAL_MILE_M = 1852.0


def radius_m(feature: Feature) -> float | None:
    """Return a circle's radius, which is in metres unless its value, its name or another property says otherwise."""
    named = {key: entry for key in feature.properties if not _RADIUS.isdisjoint((entry := heading(key)).words)}
    units = [
        as_text(as_cell(value)).lower()
        for key, value in feature.properties.items()
        if re.fullmatch(r"(?i)(radius.?)?(units?|uom)", key) and value
    ]
    for key, entry in named.items():
        if is_missing(cell := as_cell(feature.properties[key])) or not set(entry.words) <= _PLAIN:
            continue
        unit = next((w for w in (*entry.words, *entry.bracketed) if w in (*UNIT_NAMES, "nm", "nmi")), [*units, "m"][0])
        scale = _NAUTICAL_MILE_M if unit in ("nm", "nmi") else METRES_PER.get(UNIT_NAMES.get(unit, ""), 0.0)
        if len(set(readings(cell).values())) > 1 and "," in str(cell):  # 1,500
            scale = 0.0
        if (radius := length_m(cell, scale)) is None or not 0 < radius < 1e6:
            raise ValueError(f"{feature.place} has {as_text(cell)[:30]!r} for {key!r}: give a plain number of metres")
        return radius
    return None


def floor_of(feature: Feature) -> str | None:
    """Return the property that says that the zone begins above the ground, with its value."""
    for key, value in feature.properties.items():
        words, text = set(heading(key).words), as_text(as_cell(value))
        is_floor = not _FLOOR.isdisjoint(words) or ("min" in words and words & {"alt", "altitude", "height"})
        if is_floor and re.search(r"[1-9]", text) and not words & {"unit", "uom", "reference", "datum"}:
            return f"{key} = {text[:30]}"
    return None
