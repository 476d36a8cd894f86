"""Prints where PROJ puts one point of each of many projected systems.

    make_crs_table.py [--all] > crs-positions.csv

The table holds well-known systems, some of each projection method, and an even
sample of the rest. With --all, it holds the whole EPSG registry. No grid is used.
"""

import csv
import math
import sys
import warnings
from collections import Counter
from collections.abc import Iterator

import pyproj
from pyproj.database import query_crs_info
from pyproj.enums import PJType

WELL_KNOWN = {
    *(2056, 2154, 2157, 2180, 2193, 2229, 2263, 2961, 3006, 3031, 3035, 3067, 3413),
    *(3078, 3375, 3396, 5682, 27703),
    *(3763, 3857, 5186, 5514, 6350, 6512, 6677, 7856, 9794, 21781, 25832, 26910),
    *(27572, 27700, 28355, 28992, 31256, 31370, 31467, 31983, 32618, 32756),
}
OF_EACH_METHOD = 2
STRIDE = 20
COLUMNS = ["code", "x", "y", "longitude", "latitude", "accuracy", "operations"]


def codes(wants_all: bool) -> Iterator[int]:
    infos = query_crs_info("EPSG", PJType.PROJECTED_CRS)
    methods = {int(info.code): info.projection_method_name for info in infos}
    seen: Counter[str | None] = Counter()
    for place, (code, method) in enumerate(sorted(methods.items())):
        seen[method] += 1
        is_sampled = place % STRIDE == 0 or seen[method] <= OF_EACH_METHOD
        if wants_all or is_sampled or code in WELL_KNOWN:
            yield code


def row(code: int) -> list[object] | None:
    crs = pyproj.CRS.from_epsg(code)
    assert crs.area_of_use
    west, south, east, north = crs.area_of_use.bounds
    east += 360 if east < west else 0
    # Off the middle, where most terms of a projection vanish.
    longitude = (0.4 * west + 0.6 * east + 180) % 360 - 180
    latitude = 0.4 * south + 0.6 * north
    try:
        to_map = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
        to_globe = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    except pyproj.exceptions.ProjError:
        return None
    x, y = to_map.transform(longitude, latitude)
    if not math.isfinite(x):
        return None
    place = to_globe.transform(round(x), round(y))
    used = to_globe
    if not used.operations:
        used = to_globe.get_last_used_operation()
    shifts = [
        step.name for step in used.operations or () if step.type_name != "Conversion"
    ]
    degrees = [f"{angle:.9f}" for angle in place]
    return [
        code,
        round(x),
        round(y),
        *degrees,
        f"{used.accuracy:g}",
        " + ".join(shifts),
    ]


def main() -> None:
    warnings.simplefilter("ignore")
    pyproj.network.set_network_enabled(False)
    table = csv.writer(sys.stdout, delimiter=";", lineterminator="\n")
    table.writerow(COLUMNS)
    table.writerows(filter(None, map(row, codes("--all" in sys.argv))))


if __name__ == "__main__":
    main()
