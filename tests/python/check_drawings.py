"""Reads exported measurements as CAD and GIS programs do.

The arguments are a DXF and a GeoJSON file of the same shapes, in UTM zone 33 north.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pyproj
from ezdxf.entities.polyline import Polyline
from ezdxf.filemanagement import readfile

drawing = readfile(sys.argv[1])
assert not drawing.audit().has_errors
entities = list(drawing.modelspace())
shapes = [entity for entity in entities if entity.dxftype() != "TEXT"]
texts = [entity.dxf.text for entity in entities if entity.dxftype() == "TEXT"]
features = json.loads(Path(sys.argv[2]).read_text())["features"]
to_utm = pyproj.Transformer.from_crs("OGC:CRS84", "EPSG:32633")

assert len(features) > 0
for shape, feature in zip(shapes, features, strict=True):
    properties = feature["properties"]
    corners = (
        list(shape.points()) if isinstance(shape, Polyline) else [shape.dxf.location]
    )
    assert shape.dxf.layer == properties["kind"]
    assert np.allclose(
        [corner.xyz for corner in corners], properties["points"], rtol=0, atol=1e-6
    )
    assert not properties["name"] or properties["name"] in texts

    is_polygon = feature["geometry"]["type"] == "Polygon"
    assert is_polygon == (isinstance(shape, Polyline) and shape.is_closed)
    degrees = np.reshape(feature["geometry"]["coordinates"], (-1, 3))[: len(corners)]
    moved = np.transpose(to_utm.transform(*degrees.T))
    assert np.allclose(moved, properties["points"], rtol=0, atol=1e-3)
