"""Compares 3D Tiles with the LAS file that they were made from, by way of PROJ.

check_tiles.py TILESET SCAN CRS    prints what it finds as JSON
"""

import json
import struct
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import laspy
import numpy as np
import pyproj
from numpy.typing import NDArray
from scipy.spatial import KDTree

Floats = NDArray[np.float64]
TYPES = {5121: "u1", 5123: "<u2", 5126: "<f4"}
WIDTHS = {"SCALAR": 1, "VEC3": 3, "VEC4": 4}
COLUMNS = ["POSITION", "COLOR_0", "_INTENSITY", "_CLASSIFICATION"]


def read_content(path: Path) -> Floats:
    """A row for each point: x, y, z with z up, linear RGBA, intensity and class."""
    data = path.read_bytes()
    (length,) = struct.unpack_from("<I", data, 12)
    gltf = json.loads(data[20 : 20 + length])

    def column(index: int) -> Floats:
        accessor = gltf["accessors"][index]
        view = gltf["bufferViews"][accessor["bufferView"]]
        kind = np.dtype(TYPES[accessor["componentType"]])
        start = 28 + length + view["byteOffset"] + accessor["byteOffset"]
        shape = (accessor["count"], WIDTHS[accessor["type"]])
        strides = (view["byteStride"], kind.itemsize)
        return np.ndarray(shape, kind, data, start, strides).astype(np.float64)

    parts = []
    for node in gltf["nodes"]:
        attributes = gltf["meshes"][node["mesh"]]["primitives"][0]["attributes"]
        rows = np.hstack([column(attributes[name]) for name in COLUMNS])
        x, y, z = (rows[:, :3] + node["translation"]).T
        rows[:, :3] = np.column_stack([x, -z, y])
        parts.append(rows)
    return np.vstack(parts)


def contents(tile: Any, folder: Path, boxes: list[Any]) -> Iterator[Floats]:
    """The points of a tile and of all below it, each checked against all its boxes."""
    boxes = [*boxes, np.array(tile["boundingVolume"]["box"])]
    path = folder / tile.get("content", {}).get("uri", "")
    if path.suffix == ".json":
        yield from contents(json.loads(path.read_text())["root"], path.parent, boxes)
    elif path.suffix == ".glb":
        rows = read_content(path)
        for box in boxes:
            assert (abs(rows[:, :3] - box[:3]) <= box[3::4]).all(), path
        yield rows
    for child in tile.get("children", []):
        assert child["geometricError"] <= tile["geometricError"]
        yield from contents(child, folder, boxes)


def main(tileset: Path, scan: str, crs: str) -> None:
    root = json.loads(tileset.read_text())["root"]
    rows = np.vstack(list(contents(root, tileset.parent, [])))
    matrix = np.array(root["transform"]).reshape(4, 4)
    found = rows[:, :3] @ matrix[:3, :3] + matrix[3, :3]

    las = laspy.read(scan)
    expected = las.xyz
    if crs != "none":
        pyproj.network.set_network_enabled(False)
        change = pyproj.Transformer.from_crs(pyproj.CRS(crs).to_3d(), 4978, True)
        expected = np.column_stack(change.transform(*expected.T))
    metres, twins = KDTree(expected).query(found)
    linear = rows[:, 3] / 65535
    srgb = np.where(
        linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear
    )
    red = np.array(las.red)[twins] >> (8 if las.red.max() > 255 else 0)
    same = np.round(srgb * 255) == red
    same &= rows[:, 7] == np.array(las.intensity)[twins]
    same &= rows[:, 8] == np.array(las.classification)[twins]
    report = {
        "points": len(rows),
        "distinct": len(set(twins)),
        "metres": metres.max(),
        "same": int(same.sum()),
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
