"""Buildings' heights in metres above the ground, from the first property of each that gives one.

Each array has one entry for each building, and NaN where there is no value.
"""

from typing import NamedTuple

import numpy as np

from ...support import checks
from ..lengths import LENGTH_NAMES, METRES_PER
from ..numbers import as_cell, is_missing, looks_numeric, smallest_reading
from ..options import MapOptions
from . import height_checks
from .areas import Areas
from .features import Feature
from .height_checks import LEVEL_M, LOWEST_M, TALLEST_M
from .height_names import LEVEL_WORDS, SEA_WORDS, Column, Kind, chosen_column, describes_heights, height_columns
from .properties import UNIT_WORDS, read_length, text_of, unit_in, words_in

_METRES_PER = METRES_PER | {"levels": LEVEL_M}
_UNIT_PHRASES = {"levels": f"at {LEVEL_M:g} m a level", "m": "in metres", "ft": "in feet"}
_DATUM_WORDS = {"ref", "reference", "datum"}
_ROOF_TAGS = {("roof:height", "roof:heigh"): "m", ("roof:levels", "roof:level"): "levels"}  # whole, and in a shapefile
_ODD_STOREY_M = 30.0  # a tower may have few floors, but one building with storeys this high is more likely a slip
_SAMPLE = 200  # features that are searched for a property to suggest
_AS_IT_IS = "set height_column and height_unit to take it as it is"


class _Values(NamedTuple):
    """The values of one property."""

    numbers: np.ndarray
    units: list[str | None]  # of each, where anything states it

    def metres(self, usual_unit: str = "m") -> np.ndarray:
        return self.numbers * [_METRES_PER[unit or usual_unit] for unit in self.units]

    @property
    def lacks_units(self) -> bool:
        """Say whether most of the values have no unit."""
        units = [unit for unit, number in zip(self.units, self.numbers, strict=True) if np.isfinite(number)]
        return 2 * units.count(None) > len(units)

    def unit_phrase(self, usual_unit: str) -> str:
        units = {unit or usual_unit for unit, number in zip(self.units, self.numbers, strict=True) if number > 0}
        return " and ".join(_UNIT_PHRASES.get(unit, f"in {unit}") for unit in sorted(units))


def read_heights(areas: Areas, options: MapOptions, in_metres: bool, warnings: list[str]) -> tuple[list[float], str]:
    """Return each building's height, and an account of where they came from.

    `in_metres` says that the format itself defines its heights as metres above the ground.
    """
    reader = _HeightReader(areas, options, in_metres)
    heights = np.full(len(areas.features), np.nan)
    sources = []
    for column in reader.columns:
        lacking = np.isnan(heights)
        if not any(_is_filled(areas.features[index], column.key) for index in np.flatnonzero(lacking)):
            continue
        metres, phrase = reader.read(column, lacking)
        heights[lacking] = metres[lacking]
        if count := np.isfinite(metres[lacking]).sum():
            sources.append(f"{count:,} from {column.key!r} {phrase}")

    reader.tell_of_overlooked_heights()
    lacking = np.isnan(heights)
    rest = f"{lacking.sum():,} with no height"
    if options.default_height_m is not None:
        heights[lacking] = options.default_height_m
        rest += f", given default_height_m = {options.default_height_m:g}" if lacking.any() else ""
    elif lacking.all():
        raise ValueError(reader.why_none())
    elif lacking.any():
        heights[lacking] = median = np.nanmedian(heights)
        rest += f", given the others' median of {median:g} m"
        reader.warnings.append(f"has {rest}: set default_height_m to choose")
    warnings += reader.warnings
    return heights.tolist(), "; ".join([*sources, rest])


class _HeightReader:
    """Reads one property at a time, and holds the others that it is checked against."""

    def __init__(self, areas: Areas, options: MapOptions, in_metres: bool) -> None:
        self.areas, self.features = areas, areas.features
        self.keys = list(dict.fromkeys(key for feature in self.features for key in feature.properties))
        self.warnings: list[str] = []
        self.stated_unit = _stated_unit(options)
        self.is_chosen = options.height_column is not None
        self.is_trusted = in_metres or (self.is_chosen and self.stated_unit is not None)
        self.unit_keys = [key for key in self.keys if describes_heights(key, UNIT_WORDS)]
        self.unusable: list[str] = []  # the properties that are above sea level, with no ground to subtract

        known = height_columns(self.keys)
        self.columns = [column for column in known if column.kind is not Kind.GROUND_ELEVATION]
        if options.height_column is not None:
            self.columns = _chosen_columns(self.keys, options.height_column)
        self.ground = next((column for column in known if column.kind is Kind.GROUND_ELEVATION), None)
        levels = next((column for column in known if column.kind is Kind.LEVELS), None)
        self.levels = self._values(levels).numbers if levels else np.full(len(self.features), np.nan)

    def read(self, column: Column, needed: np.ndarray) -> tuple[np.ndarray, str]:
        """Return the heights that a property gives, and a phrase for how it was read. Bad `needed` ones are told."""
        values = self._values(column)
        is_in_levels = column.kind is Kind.LEVELS or self.stated_unit == "levels"
        is_judged = not is_in_levels and np.isfinite(values.numbers).any()
        remark = ""
        if is_judged and (reason := self._why_above_sea(column, values)):
            if self.ground and (above_ground := self._less_ground(column, values, self.ground, reason)):
                values, remark = above_ground, f", less {self.ground.key!r}"
            elif not self.is_trusted:
                self.unusable.append(column.key)
                self.warnings.append(f"has {column.key!r} above sea level ({reason}), which was not used: {_AS_IT_IS}")
                return np.full(len(self.features), np.nan), ""
        unit = self._judge_unit(column, values) if is_judged and not self.is_trusted else "m"
        metres = values.metres(unit)
        if column.kind is Kind.LEVELS and not self.is_chosen:
            metres += [_roof_m(feature) for feature in self.features]
        metres[~((metres > 0) & (metres <= TALLEST_M))] = np.nan
        self._tell_of_odd_values(column, metres, needed)
        return metres, values.unit_phrase(unit) + remark

    def tell_of_overlooked_heights(self) -> None:
        """Where a map seems to give only levels, warn of a property under an unknown name that goes with them."""
        if self.is_chosen or self.is_trusted or {column.kind for column in self.columns} != {Kind.LEVELS}:
            return
        sample = self.features[:_SAMPLE]
        for key in dict.fromkeys(key for feature in sample for key in feature.properties):
            values = np.array([smallest_reading(as_cell(feature.properties.get(key))) for feature in sample])
            if height_checks.follow_levels(np.where(values > 0, values, np.nan), self.levels[:_SAMPLE]):
                self.warnings.append(
                    f"may have heights in {key[:40]!r}, but was read by its levels: set height_column to the one to use"
                )

    def why_none(self) -> str:
        """Return the error for a map in which no building has a height."""
        if self.unusable:
            return (
                f"gives no heights but {self.unusable[0]!r}, which is above sea level: set default_height_m, or "
                f"{_AS_IT_IS}"
            )
        sample = self.features[:_SAMPLE]
        numeric = [key for key in self.keys if any(looks_numeric(as_cell(f.properties.get(key))) for f in sample)]
        hint = f", or height_column to one of {numeric[:12]}" if numeric else ""
        return f"gives no heights: set default_height_m{hint}"

    def _values(self, column: Column) -> _Values:
        """Return a property's numbers. Their unit is a value's own, or else the column's, or else its feature's."""
        column_unit = "levels" if column.kind is Kind.LEVELS else column.unit
        # `height_unit` overrules the name of the column that the user chose. In any other, it only fills a gap.
        if column_unit is None or (self.is_chosen and column in self.columns):
            column_unit = self.stated_unit or column_unit
        numbers, units = [], []
        for feature in self.features:
            value = feature.properties.get(column.key)
            length = read_length(value)
            number = np.nan if is_missing(as_cell(value)) else _likeliest(length.readings, value)
            # Zero, like an empty cell, is how registers say that they do not know a height.
            numbers.append(number if number > 0 or column.kind is Kind.GROUND_ELEVATION else np.nan)
            units.append(length.unit or column_unit or self._unit_of(feature))
        return _Values(np.array(numbers), units)

    def _unit_of(self, feature: Feature) -> str | None:
        """Return the unit in a property such as `height_unit`."""
        for key in self.unit_keys:
            words = words_in(text_of(feature.properties.get(key)))
            if unit := "levels" if words & LEVEL_WORDS else unit_in(words):
                return unit
        return None

    def _why_above_sea(self, column: Column, values: _Values) -> str | None:
        """Return a phrase for what shows the values to be above sea level, if anything does."""
        if column.kind is Kind.ROOF_ELEVATION:
            return "as its name says"
        if self.is_trusted:
            return None
        for key in self.keys:
            if describes_heights(key, _DATUM_WORDS):
                datums = [words_in(text_of(feature.properties.get(key))) for feature in self.features]
                if 2 * sum(bool(words & SEA_WORDS) for words in datums) > len(datums):
                    return f"as {key!r} says"
        heights = values.metres()
        verdict = height_checks.judge_by_storeys(heights, self.levels)
        if self.ground and verdict != "metres" and height_checks.stand_on(heights, self._ground_m(self.ground, values)):
            return f"every value exceeds {self.ground.key!r}"
        if verdict == "sea":
            return f"it is typically {np.nanmedian(heights - LEVEL_M * self.levels):.0f} m more than the levels make"
        return None

    def _ground_m(self, column: Column, roofs: _Values) -> np.ndarray:
        """Return the ground's elevation, which is in the roofs' unit unless it states its own."""
        ground = self._values(column)
        units = [own or roof for own, roof in zip(ground.units, roofs.units, strict=True)]
        return _Values(ground.numbers, units).metres()

    def _less_ground(self, column: Column, roofs: _Values, ground: Column, reason: str) -> _Values | None:
        """Return the roofs' heights above the ground, in their own units; or None if the map does not tell them."""
        ground_in_roof_units = self._ground_m(ground, roofs) / _Values(np.ones(len(roofs.units)), roofs.units).metres()
        heights = roofs.numbers - ground_in_roof_units
        if not (heights > 0).any():
            return None
        if column.kind is not Kind.ROOF_ELEVATION:
            self.warnings.append(
                f"has {column.key!r} above sea level ({reason}), so {ground.key!r} was subtracted: {_AS_IT_IS}"
            )
        return _Values(heights, roofs.units)

    def _judge_unit(self, column: Column, values: _Values) -> str:
        """Return the unit for values that have none, with a warning unless all speaks for metres."""
        heights = values.metres()
        verdict = height_checks.judge_by_storeys(heights, self.levels)
        if verdict == "metres":
            return "m"
        storeys = f"a storey would be {height_checks.storey_m(heights, self.levels):.0f} m high" if verdict else None
        if values.lacks_units:
            sign = storeys or height_checks.sign_of_feet(self.keys, self.areas.coordinates)
            if sign and height_checks.could_be_feet(heights):
                self.warnings.append(
                    f"gives no unit for {column.key!r}, which was read in feet, as {sign}: set height_unit to 'feet' "
                    "or 'metres'"
                )
                return "ft"
        elif not storeys and not height_checks.are_all_towers(heights):
            return "m"  # the unit is stated, and nothing speaks for sea level
        if doubt := storeys or height_checks.doubt_about(heights, self.levels):
            way_out = "set height_unit to 'feet' or 'metres'" if values.lacks_units else _AS_IT_IS
            self.warnings.append(f"has heights in {column.key!r} {values.unit_phrase('m')}, but {doubt}: {way_out}")
        return "m"

    def _tell_of_odd_values(self, column: Column, metres: np.ndarray, needed: np.ndarray) -> None:
        """Warn of each value that is no height, and of each that is far too great for its building's levels."""
        is_odd = (metres > _ODD_STOREY_M * self.levels) & (self.levels >= 2) & (column.kind is not Kind.LEVELS)
        if self.is_chosen and self.is_trusted:
            is_odd[:] = False
        for index in np.flatnonzero(needed & (np.isnan(metres) | is_odd)):
            feature = self.features[index]
            if not _is_filled(feature, column.key):
                continue
            fault = "is no height and was not used"
            if is_odd[index]:
                fault = f"was kept, though it has only {self.levels[index]:g} levels"
            value = text_of(feature.properties[column.key])[:30]
            self.warnings.append(f"{feature.place} has {value!r} for {column.key!r}, which {fault}")


def _roof_m(feature: Feature) -> float:
    """Return the height of the roof alone, which OpenStreetMap's `building:levels` leaves out; or 0."""
    for names, usual_unit in _ROOF_TAGS.items():
        length = read_length(next((text for key, text in feature.tags.items() if key.endswith(names)), None))
        if (number := min(length.readings.values(), default=0.0)) > 0:
            return number * _METRES_PER[length.unit or usual_unit]
    return 0.0


def _stated_unit(options: MapOptions) -> str | None:
    if options.height_unit is None:
        return None
    unit = LENGTH_NAMES.get(options.height_unit.lower(), options.height_unit.lower())
    if unit not in _METRES_PER:
        raise ValueError(f"height_unit is {options.height_unit!r}: give metres, feet or levels")
    return unit


def _chosen_columns(keys: list[str], wanted: str) -> list[Column]:
    """Return the properties that `height_column` names, in any letter case."""
    if wanted.lower() == "none":
        return []
    named = [key for key in keys if key.strip().lower() == wanted.strip().lower()]
    if not named:
        raise ValueError(f"height_column is {wanted!r}: {checks.suggest(wanted, [*keys[:40], 'none'])}")
    return [chosen_column(key) for key in sorted(named)]


def _is_filled(feature: Feature, key: str) -> bool:
    """Say whether a property holds anything but a stand-in for no value, which zero is too."""
    value = feature.properties.get(key)
    return not is_missing(as_cell(value)) and 0 not in read_length(value).readings.values()


def _likeliest(readings: dict[str, float], value: object) -> float:
    """Return a height's value: 12,500 has a decimal comma, but 1,250 would then be lower than a building."""
    smallest = min(readings.values(), key=abs, default=np.nan)
    return max(readings.values()) if 0 < smallest < LOWEST_M and "," in str(value) else smallest
