"""Prints the codes of the files whose WKT does not mean that system to PROJ.

    check_wkt.py FOLDER

Each file is FOLDER/CODE.copc.laz, with one point.
"""

import sys
import warnings
from pathlib import Path

import laspy
import pyproj

TOLERANCE = 0.01


def is_right(path: Path, code: int) -> bool:
    with laspy.open(path) as file:
        header = file.header
    texts = header.vlrs.get("WktCoordinateSystemVlr")
    if not (texts and header.global_encoding.wkt):
        return False
    # By the text, as PROJ would else go by the code in it.
    text = texts[0].string.replace(f',AUTHORITY["EPSG","{code}"]]', "]")
    stated = pyproj.CRS.from_wkt(text)
    point = header.mins[:2]
    change = pyproj.Transformer.from_crs(stated, code, always_xy=True)
    moved = abs(point - change.transform(*point)).max()
    return bool(moved < TOLERANCE)


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")
    pyproj.network.set_network_enabled(False)
    for path in sorted(folder.glob("*.copc.laz")):
        code = int(path.name.split(".")[0])
        if not is_right(path, code):
            print(code)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
