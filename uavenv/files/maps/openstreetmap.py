"""OpenStreetMap's XML, as its website, Overpass and JOSM write it.

A *node* is a point, a *way* is a list of nodes, and a *relation* of type multipolygon joins ways into outlines with
holes. Each has *tags*, which become its properties.
"""

from xml.etree.ElementTree import Element

import shapely

from .features import MAX_FEATURES, TOO_MANY, Feature, Layer, parts_of, position

_INCOMPLETE = "corners that are not in the file"
_AREA_RELATIONS = ("multipolygon", "boundary")
Corners = list[list[float]]


def read_openstreetmap(root: Element) -> Layer:
    """Return a feature for each tagged node, for each way that is more than a relation's part, and for each area."""
    nodes, ways, relations = (_by_id(root, tag) for tag in ("node", "way", "relation"))
    areas = {name: element for name, element in relations.items() if _tags(element).get("type") in _AREA_RELATIONS}
    members = {_attribute(member, "ref") for element in areas.values() for member in _member_ways(element)}
    points = {name: element for name, element in nodes.items() if _tags(element)}
    lines = {name: element for name, element in ways.items() if _tags(element) or name not in members}
    if len(points) + len(lines) + len(areas) > MAX_FEATURES:
        raise ValueError(TOO_MANY)

    layer = Layer("OpenStreetMap", [], "degrees")
    for name, element in points.items():
        place = f"node {name}"
        point = _position(place, element)
        layer.features.append(Feature(place, [shapely.Point(point)] if point else [], _tags(element)))
    for name, element in lines.items():
        place = f"way {name}"
        layer.features.append(Feature(place, _way_parts(place, element, nodes), _tags(element)))
    for name, element in areas.items():
        place = f"relation {name}"
        layer.features.append(Feature(place, _relation_parts(place, element, ways, nodes), _tags(element)))
    if "error" in (remark := " ".join(root.findtext("remark", "").split())):  # Overpass ran out of time or memory
        layer.warnings.append(f"may be incomplete, as it says {remark[:100]!r}: download it again")
    return layer


def _attribute(element: Element, name: str) -> str:
    """Return an attribute in any letter case, or nothing."""
    value = element.get(name)
    if value is None:
        value = next((value for key, value in element.items() if key.lower() == name), "")
    return value.strip()


def _by_id(root: Element, tag: str) -> dict[str, Element]:
    """Return the objects of one kind. Overpass lists one again, without its tags, where another refers to it."""
    present = sorted((each for each in root.findall(tag) if not _is_deleted(each)), key=lambda each: bool(_tags(each)))
    fullest = {_attribute(each, "id"): each for each in present}
    if not all(_is_copy(each, fullest[_attribute(each, "id")]) for each in set(present) - set(fullest.values())):
        raise ValueError("has several versions of one object, or objects with no id: export only the current map")
    return fullest


def _is_copy(element: Element, fullest: Element) -> bool:
    """Say whether an element says nothing but what the fullest one with its id does."""
    corners, all_corners = ([each.get("ref") for each in way.findall("nd")] for way in (element, fullest))
    agrees = all(fullest.get(key, value) == value for key, value in element.items())
    return agrees and corners in ([], all_corners) and _tags(element).items() <= _tags(fullest).items()


def _is_deleted(element: Element) -> bool:
    """Say whether an editor or the history has marked an object as gone."""
    return element.get("action") == "delete" or element.get("visible") == "false"


def _tags(element: Element) -> dict[str, str]:
    return {_attribute(tag, "k"): _attribute(tag, "v") for tag in element.findall("tag")}


def _member_ways(relation: Element) -> list[Element]:
    return [member for member in relation.findall("member") if _attribute(member, "type").lower() == "way"]


def _position(place: str, element: Element) -> list[float] | None:
    return position(place, [_attribute(element, "lon"), _attribute(element, "lat")])


def _corners(place: str, way: Element, nodes: dict[str, Element]) -> list[list[float] | None]:
    """Return a way's positions, with None for each that the file lacks. Overpass may write them into the way itself."""
    return [_position(place, nodes.get(_attribute(reference, "ref"), reference)) for reference in way.findall("nd")]


def _way_parts(place: str, way: Element, nodes: dict[str, Element]) -> list[object]:
    """Return a polygon for a closed way, and a line for an open one. Of one that an extract cuts, the rest is kept."""
    listed = _corners(place, way, nodes)
    corners = [corner for corner in listed if corner]
    if len(corners) < 2:
        return [_INCOMPLETE]
    references = way.findall("nd")
    is_closed = listed[0] == listed[-1] and _attribute(references[0], "ref") == _attribute(references[-1], "ref")
    is_area = is_closed and len({tuple(corner) for corner in corners}) > 2
    shape = shapely.Polygon(corners) if is_area else shapely.LineString(corners)
    return [shape] if len(corners) == len(listed) else [shape, _INCOMPLETE]


def _relation_parts(place: str, relation: Element, ways: dict[str, Element], nodes: dict[str, Element]) -> list[object]:
    """Return a relation's polygons. Each outline and each hole may be made of several ways, in any order."""
    outer: list[Corners] = []
    inner: list[Corners] = []
    is_whole = True
    for member in _member_ways(relation):
        way = member if member.find("nd") is not None else ways.get(_attribute(member, "ref"), member)
        listed = _corners(place, way, nodes)
        corners = [corner for corner in listed if corner]
        is_whole &= len(corners) == len(listed) > 1
        if len(corners) > 1:
            (inner if _attribute(member, "role").lower() == "inner" else outer).append(corners)
    outlines, outlines_close = _enclosed(outer)
    holes, holes_close = _enclosed(inner)
    parts: list[object] = []
    for outline in outlines:
        own_holes = [hole for hole in holes if hole.area < outline.area]  # a larger one has this outline as an island
        parts += parts_of(outline.difference(shapely.union_all(own_holes)) if own_holes else outline)
    return parts if is_whole and outlines_close and holes_close else [*parts, _INCOMPLETE]


def _enclosed(lines: list[Corners]) -> tuple[list[shapely.Polygon], bool]:
    """Return a polygon for each ring that the lines join up to, and whether no line was left over."""
    faces, *left_over = shapely.polygonize_full([shapely.LineString(corners) for corners in lines])
    return [shapely.Polygon(face.exterior) for face in faces.geoms], all(each.is_empty for each in left_over)
