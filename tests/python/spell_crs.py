"""Writes the point of each system of a table as LAS, in every spelling of its CRS.

    spell_crs.py crs-positions.csv FOLDER

The files are FOLDER/CODE/SPELLING.las. A spelling that cannot state a system is
left out.
"""

import csv
import struct
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import laspy
import numpy as np
import pyproj
from pyproj.crs import BoundCRS, CoordinateOperation

USER_DEFINED = 32767
WKT_VERSIONS = {"ogc": "WKT1_GDAL", "esri": "WKT1_ESRI", "wkt2": "WKT2_2019"}
# From EPSG's codes to GeoTIFF's.
METHODS = {
    **{"9807": 1, "9804": 7, "9802": 8, "9801": 9, "9820": 10},
    **{"9822": 11, "9809": 16, "9806": 18, "9818": 22},
}
PARAMETERS = {
    **{"8823": 3078, "8824": 3079, "8802": 3080, "8801": 3081, "8806": 3082},
    **{"8807": 3083, "8822": 3084, "8821": 3085, "8826": 3086, "8827": 3087},
    "8805": 3092,
}

Keys = dict[int, int | float]
Records = list[laspy.VLR]


def record(number: int, payload: bytes) -> laspy.VLR:
    return laspy.VLR("LASF_Projection", number, "", payload)


def key_records(keys: Keys) -> Records:
    directory = [1, 1, 0, len(keys)]
    doubles: list[float] = []
    for key, value in sorted(keys.items()):
        if isinstance(value, int):
            directory += [key, 0, 1, value]
        else:
            directory += [key, 34736, 1, len(doubles)]
            doubles.append(value)
    return [
        record(34735, struct.pack(f"<{len(directory)}H", *directory)),
        record(34736, struct.pack(f"<{len(doubles)}d", *doubles)),
    ]


def user_defined_keys(crs: pyproj.CRS) -> Keys | None:
    conversion = crs.coordinate_operation
    globe = crs.geodetic_crs
    assert conversion and globe
    is_plain = globe.axis_info[0].unit_name == "degree" and all(
        axis.direction in ("east", "north") for axis in crs.axis_info
    )
    globe_code = globe.to_epsg()
    if not (is_plain and globe_code and conversion.method_code in METHODS):
        return None
    unit = crs.axis_info[0]
    keys: Keys = {1024: 1, 2048: globe_code, 3072: USER_DEFINED, 3074: USER_DEFINED}
    keys |= {3075: METHODS[conversion.method_code], 3076: int(unit.unit_code)}
    units = {"linear": unit.unit_conversion_factor, "angular": np.radians(1)}
    for parameter in conversion.params:
        value = float(parameter.value) * parameter.unit_conversion_factor
        divisor = units.get(parameter.unit_category, 1)
        keys[PARAMETERS[parameter.code]] = float(value / divisor)
    return keys


def bound(crs: pyproj.CRS, operations: str) -> pyproj.CRS | None:
    """The system with its datum shift spelled out, if that is a single one."""
    try:
        shift = CoordinateOperation.from_name(
            operations, coordinate_operation_type="OTHER_COORDINATE_OPERATION"
        )
    except pyproj.exceptions.CRSError:
        return None
    if shift.name != operations or not shift.towgs84:
        return None
    return BoundCRS(crs, 4326, shift)


def wkt_of(system: pyproj.CRS, version: str) -> str | None:
    """None unless that version can state the system and its axes' directions."""
    try:
        text = system.to_wkt(version)
    except pyproj.exceptions.CRSError:
        return None
    is_reversed = any(axis.direction == "west" for axis in system.axis_info)
    # Only the method's name or its parameters can say so, where no axes are listed.
    tells = any(word in text for word in ("AXIS", "Orientated", "Krovak", ",-1.0]"))
    return text if tells or not is_reversed else None


def spellings(code: int, operations: str) -> Iterator[tuple[str, Records]]:
    crs = pyproj.CRS.from_epsg(code)
    yield "keys", key_records({1024: 1, 3072: code})
    if keys := user_defined_keys(crs):
        yield "user-keys", key_records(keys)
    texts = [(name, crs, version) for name, version in WKT_VERSIONS.items()]
    if shifted := bound(crs, operations):
        texts += [("towgs84", shifted, "WKT1_GDAL"), ("bound", shifted, "WKT2_2019")]
    for name, system, version in texts:
        if text := wkt_of(system, version):
            yield name, [record(2112, text.encode() + b"\0")]


def write(path: Path, x: float, y: float, records: Records) -> None:
    header = laspy.LasHeader(version="1.4", point_format=0)
    header.offsets = np.array([x, y, 0])
    header.scales = np.full(3, 0.001)
    header.global_encoding.wkt = records[0].record_id == 2112
    header.vlrs.extend(records)
    points = laspy.ScaleAwarePointRecord.zeros(1, header=header)
    laspy.LasData(header, points).write(path)


def main(table: Path, folder: Path) -> None:
    warnings.simplefilter("ignore")
    for row in csv.DictReader(table.read_text().splitlines(), delimiter=";"):
        (folder / row["code"]).mkdir(parents=True)
        for name, records in spellings(int(row["code"]), row["operations"]):
            path = folder / row["code"] / f"{name}.las"
            write(path, float(row["x"]), float(row["y"]), records)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
