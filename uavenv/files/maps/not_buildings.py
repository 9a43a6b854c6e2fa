"""Areas in a map of buildings that are none: parks, pitches, what lies underground, and what no longer stands."""

import re

import shapely

from .features import Feature, Layer
from .height_names import Kind, height_columns
from .properties import read_length, words_in

# Values of `building` that show a map to have OpenStreetMap's tags, where that property is not a name or a number.
_TAG_VALUES = {"yes", "house", "residential", "apartments", "detached", "commercial", "industrial", "garage"}
# OpenStreetMap's keys for the ground, and for sites that may or may not be one building.
_GROUND_KEYS = ("leisure", "landuse", "natural", "highway", "waterway", "boundary", "place", "barrier")
_SITE_KEYS = ("amenity", "tourism", "railway", "aeroway", "power", "sport", "parking", "historic", "water", "man_made")
# In any other map, a property that gives an area's class, and the classes that are open ground.
_CLASS_WORDS = {"type", "subtype", "class", "fclass", "kind", "category", "feature", "leisure", "landuse", "natural"}
_OPEN_GROUND = {"park", "garden", "pitch", "playground", "grass", "meadow", "forest", "water", "cemetery"}
_UNDERGROUND = re.compile(r"(under|below)[ _-]?(ground|grade)|subterranean|souterrain|unterirdisch|tiefgarage")
_NOT_STANDING = {"collapsed", "demolished", "destroyed", "razed", "removed", "proposed", "planned"}
_YES = ("yes", "true", "1")


def only_buildings(layer: Layer, height_column: str | None, warnings: list[str]) -> list[Feature]:
    """Return the features that may be buildings, with a warning for each other area.

    Raw OpenStreetMap data holds everything in a district, so there only an area with a building tag gets a warning.
    """
    is_raw = layer.kind == "OpenStreetMap"
    has_tags = is_raw or any(feature.tags.get("building") in _TAG_VALUES for feature in layer.features)
    keys = list(dict.fromkeys(key for feature in layer.features for key in feature.properties))
    height_keys = [column.key for column in height_columns(keys) if column.kind is not Kind.GROUND_ELEVATION]
    height_keys += [key for key in keys if key.lower() == str(height_column).lower()]
    kept = []
    for feature in layer.features:
        tags = feature.tags
        is_tagged = tags.get("building", "no") != "no" or tags.get("building:part", "no") != "no"
        lengths = (read_length(feature.properties.get(key)).readings for key in height_keys)
        has_height = any(number > 0 for readings in lengths for number in readings.values())
        is_area = any(not isinstance(part, shapely.Point) for part in feature.parts)
        if is_raw and not (is_area if is_tagged else has_height and feature.of_kind(shapely.Polygon)):
            if has_height and (key := next((key for key in ("building", "barrier", *_SITE_KEYS) if key in tags), None)):
                warnings.append(
                    f"{feature.place} has a height but no outline ({key} = {tags[key][:40]}), and was skipped"
                )
            continue
        key = _key_for_underground(tags, has_height) or _key_for_not_standing(tags)
        if key is None and not (has_tags and is_tagged):
            key = _key_for_no_building(tags, has_tags, has_height)
        if key is None or not is_area:
            kept.append(feature)
        elif is_tagged or not is_raw:
            warnings.append(
                f"{feature.place} is not a building above the ground ({key[:40]} = {tags[key][:40]}), and was skipped: "
                "remove that property to keep it"
            )
    if layer.features and not kept:
        raise ValueError("has no buildings, but only other things: give a map whose buildings have a building tag")
    return kept


def _key_for_underground(tags: dict[str, str], has_height: bool) -> str | None:
    """Return the property that puts a structure underground. A weaker sign counts only where there is no height."""
    if _UNDERGROUND.match(tags.get("location", "")):
        return "location"
    if tags.get("is_underground") in _YES:
        return "is_underground"
    if has_height:
        return None
    if "building" in tags and tags.get("layer", "").startswith("-"):
        return "layer"
    if tags.get("building:levels") == "0" and tags.get("building:levels:underground", "0") != "0":
        return "building:levels"
    # A block of flats may have a car park beneath it.
    if tags.get("parking") == "underground" and tags.get("building", "parking") in ("parking", "garage", "garages"):
        return "parking"
    classes = [key for key in tags if words_in(key) & {"building", "structure", "use", *_CLASS_WORDS}]
    return next((key for key in classes if _UNDERGROUND.match(tags[key])), None)


def _key_for_not_standing(tags: dict[str, str]) -> str | None:
    """Return the property that says that a building is gone or only planned, as `demolished:building=yes` does."""
    if tags.get("building", "no") != "no":
        return "building" if tags["building"] in _NOT_STANDING else None
    return next((key for key in tags if key.removesuffix(":building") in _NOT_STANDING and tags[key] != "no"), None)


def _key_for_no_building(tags: dict[str, str], has_tags: bool, has_height: bool) -> str | None:
    """Return the property that shows an area with no building tag to be something else."""
    if has_tags:
        # A wood or a fence may have a height too. A chimney or a tank that has one is in the way like a building.
        keys = _GROUND_KEYS if has_height else ("building", *_GROUND_KEYS, *_SITE_KEYS)
        if key := next((key for key in keys if key in tags), None):
            return key
    if has_height:
        return None
    return next((key for key, value in tags.items() if words_in(key) <= _CLASS_WORDS and value in _OPEN_GROUND), None)
