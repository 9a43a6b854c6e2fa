"""Small files of each format, as other programs write them."""

import io
import json
import tempfile
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pyogrio
import shapely


def archive(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return buffer.getvalue()


def workbook(hidden=(), **sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def collection(*features, **members):
    """GeoJSON, from pairs of a geometry and its properties."""
    entries = [
        {"type": "Feature", "geometry": getattr(g, "__geo_interface__", g), "properties": p} for g, p in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": entries, **members})


def by_gdal(ending, crs="EPSG:4326", **layers):
    """The files that GDAL writes, by name. A layer is a list of pairs of a geometry and its properties."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, features in layers.items():
            keys = list(features[0][1])
            columns = [np.array([properties[key] for _, properties in features]) for key in keys]
            pyogrio.raw.write(
                Path(folder, f"{name if ending == '.shp' else 'map'}{ending}"),
                shapely.to_wkb([shape for shape, _ in features]),
                [column.astype(object) if column.dtype.kind == "U" else column for column in columns],
                keys,
                layer=name,
                crs=crs,
                driver="LIBKML" if ending == ".kml" else None,
                geometry_type=features[0][0].geom_type,
            )
        return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def saved(folder, files):
    """The path of the first file, or of the shapefile among them."""
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / next((name for name in files if name.endswith(".shp")), next(iter(files)))
