"""The points of a map as a table of nodes, so that names and budgets are found as in any other table."""

import numpy as np
import shapely

from .documents import in_one_spelling
from .maps.features import Layer, contents, pick_layer
from .numbers import as_cell
from .options import ReadOptions
from .tables.clues import could_be_degrees
from .tables.headers import heading
from .tables.table import MAX_COLUMNS, MAX_ROWS, Row, Table


def read_points(layers: list[Layer], options: ReadOptions) -> tuple[Table, str | None]:
    """Return the table of the layer that has points, and the code page if one had to be guessed."""
    layer = pick_layer(layers, "layer", options.layer, lambda feature: feature.of_kind(shapely.Point))
    if layer.crs == "linked" and options.coordinates is None:
        raise ValueError("links to its crs, and links are never followed: set coordinates, such as 'EPSG:32611'")
    layer.crs = layer.crs or ("degrees" if layer.kind == "GeoJSON" else None)
    table = _table(layer)
    if layer.crs is None and options.coordinates is None and layer.kind == "shapefile":
        if could_be_degrees(np.array([row.cells[:2] for row in table.rows])):
            raise ValueError(f"{layer.no_crs}, and could be in degrees or metres: set coordinates to one of those")
        table.warnings.append(f"{layer.no_crs}, and was read in metres: set coordinates to its projection or its unit")
    return table, layer.code_page


def _table(layer: Layer) -> Table:
    """Return a row for each point: x, y, and then its feature's properties."""
    keys, records = in_one_spelling([feature.properties for feature in layer.features])
    if len(keys) > MAX_COLUMNS or sum(len(feature.parts) + 1 for feature in layer.features) > MAX_ROWS:
        raise ValueError(
            f"is past the limit of {MAX_ROWS:,} features and {MAX_COLUMNS:,} properties: keep only the nodes"
        )
    headings = [heading(text) for text in ("x", "y", *keys)]
    table = Table(headings, [], x=0, y=1, kind=layer.kind, coordinates=layer.crs, is_map=True)
    table.warnings += layer.warnings
    for feature, record in zip(layer.features, records, strict=True):
        points = [] if feature.of_kind(shapely.Polygon) else feature.of_kind(shapely.Point)  # not an area's label
        if not points or len(points) < len(feature.parts):
            outcome = "only its points were read" if points else "was skipped"
            table.warnings.append(f"{feature.place} holds {feature.holds}, not just a point, and {outcome}")
        values = [as_cell(record.get(key)) for key in keys]
        table.rows += [Row(feature.place, [point.x, point.y, *values]) for point in points]
    if not table.rows:
        raise ValueError(f"has no points, but {contents(layer)}: give a point for each node")
    return table
