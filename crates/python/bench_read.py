"""Time the reading of whole LAZ files with pcconv, beside laspy with parallel lazrs.

    python bench_read.py [--rounds N] FILE.laz...

Each reading has a new process, and is timed after its imports. The readers take turns, in
reverse order in every other round. A ratio is the median of the rounds' own ratios.
"""

import argparse
import multiprocessing
import resource
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

import laspy
import numpy as np
import pcconv

Reader = Callable[[str], object]


@dataclass
class Run:
    """One reading."""

    seconds: float
    peak_mb: float


def ours(path: str) -> pcconv.Columns:
    """Read every field as an array of its own, with the coordinates in world units."""
    return pcconv.open(path, progress=False).read()


def laspy_records(path: str) -> Any:
    """Read packed records, with the coordinates as integers. It is the least that laspy does."""
    return laspy.read(path, laz_backend=laspy.LazBackend.LazrsParallel)


def laspy_columns(path: str) -> pcconv.Columns:
    """Read what `ours` does."""
    las = laspy_records(path)
    names = [
        name.lower() if name in "XYZ" else name
        for name in las.point_format.dimension_names
    ]
    return {name: np.ascontiguousarray(las[name]) for name in names}


def timed(reader: Reader, path: str) -> Run:
    """Time `reader` in this process."""
    started = time.perf_counter()
    points = reader(path)
    seconds = time.perf_counter() - started
    del points
    return Run(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6)


def count_if_equal(path: str) -> int:
    """Count the points, and fail unless both readers give the same numbers."""
    columns = ours(path)
    expected = laspy_columns(path)
    for name in {"x", "y", "z"} | (columns.keys() & expected.keys()):
        if not np.array_equal(columns[name], expected[name], equal_nan=True):
            raise SystemExit(f"{path}: the readers differ in {name}")
    return len(columns["x"])


def in_new_process(function: Callable[..., Any], *arguments: object) -> Any:
    """Call `function` where no earlier call has left memory or threads."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def compare(path: str, rounds: int) -> None:
    """Print a line for each reader."""
    print(f"{path}: {in_new_process(count_if_equal, path):,} points")
    readers: list[Reader] = [ours, laspy_records, laspy_columns]
    runs: dict[Reader, list[Run]] = {reader: [] for reader in readers}
    for _ in range(rounds):
        for reader in readers:
            runs[reader].append(in_new_process(timed, reader, path))
        readers.reverse()
    for reader, own in runs.items():
        ratios = [a.seconds / b.seconds for a, b in zip(own, runs[ours], strict=True)]
        print(
            f"  {reader.__name__:14} {statistics.median(run.seconds for run in own):7.3f} s"
            f" {statistics.median(run.peak_mb for run in own):6.0f} MB"
            f"  {statistics.median(ratios):.2f}x ({min(ratios):.2f} to {max(ratios):.2f})"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--rounds", type=int, default=7)
    given = parser.parse_args()
    for file in given.files:
        compare(file, given.rounds)
