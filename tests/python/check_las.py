"""Checks that LASzip and lazrs, through laspy, read the records of a LAS file from LAZ.

check_las.py FILE.las FILE.laz
"""

import sys

import laspy


def main(plain: str, compressed: str) -> None:
    expected = laspy.read(plain).points.array.tobytes()
    for backend in (laspy.LazBackend.Laszip, laspy.LazBackend.Lazrs):
        found = laspy.read(compressed, laz_backend=backend).points.array.tobytes()
        if not found or found != expected:
            sys.exit(f"{compressed}: {backend} reads other points")


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2])
