"""Checks that laspy and copclib find the same points in boxes of a COPC file.

    check_copc.py FILE.copc.laz [BOXES]

Each library looks a box up through the hierarchy. Both must find what a plain
filter of all points does. It prints the number of points, or exits with 1.
"""

import sys

import copclib
import laspy
import numpy as np
from numpy.typing import NDArray

Positions = NDArray[np.float64]


def stack(points: "laspy.ScaleAwarePointRecord | copclib.Points") -> Positions:
    return np.column_stack([points.x, points.y, points.z]).astype(np.float64)


def inside(positions: Positions, low: Positions, high: Positions) -> Positions:
    kept: Positions = positions[((positions >= low) & (positions <= high)).all(axis=1)]
    return kept


def main(path: str, boxes: int) -> None:
    whole = laspy.read(path)
    everything = stack(whole.points)
    step = whole.header.scales
    by_laspy = laspy.CopcReader.open(path)
    by_copclib = copclib.FileReader(path)

    def in_steps(positions: Positions) -> Positions:
        steps = np.round((positions - whole.header.offsets) / step)
        ordered: Positions = steps[np.lexsort(steps.T)]
        return ordered

    random = np.random.default_rng(1)
    extent = np.ptp(everything, axis=0).max()
    for number in range(boxes):
        # The first box holds everything. Faces lie between the grid's points.
        share = 1 if number == 0 else random.uniform(0, 0.5, 3) ** 2
        reach = (np.floor(share * extent / step) + 0.25) * step
        center = everything[random.integers(len(everything))]
        # laspy turns a box into 32-bit steps, which overflow far beyond the points.
        low = np.maximum(center - reach, everything.min(axis=0) - step / 4)
        high = np.minimum(center + reach, everything.max(axis=0) + step / 4)
        expected = in_steps(inside(everything, low, high))
        found = {
            "laspy": by_laspy.query(bounds=laspy.Bounds(low, high)),
            "copclib": by_copclib.GetPointsWithinBox(copclib.Box(*low, *high)),
        }
        for library, points in found.items():
            if not np.array_equal(in_steps(stack(points)), expected):
                counts = f"{len(points)} points, not the {len(expected)}"
                sys.exit(f"{path}: {library} finds {counts} from {low} to {high}")
    print(len(everything))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 25)
