"""Buildings' heights, from a height or a number of levels."""

import re
import statistics
from collections import Counter
from typing import Any

from ...support import checks
from ..lengths import METRES_PER
from ..numbers import as_cell, as_text, is_missing, readings, split_unit, tidy
from ..options import MapOptions
from ..tables.headers import UNIT_NAMES, heading
from .features import ROOF, Feature

LEVEL_M = 3.0
_TALLEST_M = 1000.0
_HEIGHT = {"height", "hgt", "ht", "hauteur", "hohe", "hoehe", "altura", "altezza", "hoogte", "высота", "高度", "높이"}
_LEVELS = {"levels", "floors", "storeys", "stories", "etages", "geschosse", "plantas", "pisos", "numfloors", "层数"}
_REMARKS = {"building", "bldg", "bld", "max", "total", "measured", "mean", "avg", "render", "est", "roof", "agl"}
_REMARKS |= {"num", "number", "no", "nb", "n", "of", "above", "ground", "in", "properties", "tags", *UNIT_NAMES}
_METRES_PER = METRES_PER | {"levels": LEVEL_M}


def read_heights(features: list[Feature], options: MapOptions, warnings: list[str]) -> tuple[list[float], str]:
    """Return each feature's height in metres, and an account of where they came from."""
    keys = list(dict.fromkeys(key for feature in features for key in feature.properties))
    units, used, found = _columns(keys, options), Counter[str](), list[float | None]()
    for feature in features:
        each = ((key, _metres(feature, key, unit, warnings)) for key, unit in units.items())
        key, height = next(((key, height) for key, height in each if height), ("", None))
        used[key] += 1
        found.append(height)
    known, missing, default = [height for height in found if height], used.pop("", 0), options.default_height_m
    if not known and default is None:
        numeric = [key for key in keys if any(readings(as_cell(f.properties.get(key))) for f in features[:200])]
        raise ValueError(
            "gives no heights: set default_height_m" + f", or height_column to one of {numeric[:12]}" * bool(numeric)
        )
    words = {"levels": f"at {LEVEL_M:g} m a level", "m": "in metres"}
    sources = [f"{n:,} from {key!r} {words.get(units[key], 'in ' + units[key])}" for key, n in used.items()]
    lacking = f"{missing:,} with no height"
    if default is None:
        default = statistics.median(known)
        if missing:
            lacking += f", given the others' median of {default:g} m"
            warnings.append(f"has {lacking}: set default_height_m to choose")
    elif missing:
        lacking += f", given default_height_m = {default:g}"
    return [height or default for height in found], "; ".join([*sources, lacking])


def _columns(keys: list[str], options: MapOptions) -> dict[str, str]:
    """Return the unit of each column that may give a height, the most trusted first."""
    stated = options.height_unit and UNIT_NAMES.get(options.height_unit.lower(), options.height_unit.lower())
    if stated and stated not in _METRES_PER:
        raise ValueError(f"height_unit is {options.height_unit!r}: give metres, feet or levels")
    if (wanted := options.height_column) is not None:
        if wanted.lower() == "none":
            return {}
        if not (keys_named := [key for key in keys if key.strip().lower() == wanted.strip().lower()]):
            raise ValueError(f"height_column is {wanted!r}: {checks.suggest(wanted, [*keys[:40], 'none'])}")
    ranked = []
    for key in keys if wanted is None else keys_named:
        entry = heading(key)
        words, own = set(entry.words), entry.unit if entry.unit in METRES_PER else None
        is_levels = not _LEVELS.isdisjoint(words)
        # OpenStreetMap's roof:height is that of the roof alone.
        plain = words - _HEIGHT - _LEVELS <= _REMARKS and entry.words[:1] != ("roof",)
        if wanted is not None:
            ranked.append((0, 0, key, stated or own or ("levels" if is_levels else "m")))
        elif key == ROOF or (plain and (is_levels or not _HEIGHT.isdisjoint(words))):
            unit = "levels" if is_levels else own or stated or "m"
            ranked.append((is_levels, len(words), key, unit))
    return {key: unit for _, _, key, unit in sorted(ranked)}


def _metres(feature: Feature, key: str, unit: str, warnings: list[str]) -> float | None:
    """Return the height in one property. Zero, like an empty cell, is how registers say that they do not know."""
    if is_missing(cell := as_cell(feature.properties.get(key))):
        return None
    height = length_m(cell, _METRES_PER[unit])
    if height is None or not 0 <= height <= _TALLEST_M:
        warnings.append(f"{feature.place} has {as_text(cell)[:30]!r} for {key!r}, which is no height and was not used")
        return None
    return height


def length_m(cell: Any, metres_per_unit: float) -> float | None:
    """Return the metres in a number, with or without its own unit: 12, "12,5 m", "40 ft" or 40'6"."""
    if isinstance(cell, str) and (
        feet := re.fullmatch(r"(\d{1,6}(?:\.\d+)?) ?['′’](?: ?(\d\d?)(?:\"|′′|”))?", tidy(cell))
    ):
        return (float(feet[1]) + float(feet[2] or 0) / 12) * METRES_PER["ft"]
    value, unit = split_unit(cell)
    scale = METRES_PER.get(UNIT_NAMES.get(unit, "")) if unit else metres_per_unit
    return min(numbers.values(), key=abs) * scale if scale and (numbers := readings(value)) else None
