"""The command line's jobs, as functions."""

from typing import Any, Literal, Unpack, overload

from . import _dask, _inputs, _native, _slurm
from ._inputs import Inputs
from ._options import (
    ConvertOptions,
    ExportOptions,
    Path,
    ReadOptions,
    check_names,
    check_needs,
)
from ._results import Info, Plan, Summary, Verdict, Written
from ._watch import Watch


@overload
def convert(
    inputs: Inputs,
    output: Path,
    *,
    detach: Literal[False] = False,
    dry_run: Literal[False] = False,
    **options: Unpack[ConvertOptions],
) -> Summary: ...


@overload
def convert(
    inputs: Inputs,
    output: Path,
    *,
    detach: bool = False,
    dry_run: bool = False,
    **options: Unpack[ConvertOptions],
) -> Summary | Plan: ...


def convert(
    inputs: Inputs,
    output: Path,
    *,
    detach: bool = False,
    dry_run: bool = False,
    **options: Unpack[ConvertOptions],
) -> Summary | Plan:
    """Convert scans, datasets or points in memory into one output.

    >>> convert("scan.laz", "out/", generate_page="index")
    >>> convert({"x": x, "y": y, "z": z}, "points.copc.laz", projection=32633)

    Args:
        inputs: One input or a list of them. An input is the path or the address of a scan,
            a folder of scans or a dataset; a mapping of columns or a DataFrame with x, y
            and z; a structured array or one of shape (n, 3); or a laspy.LasData.
        output: A name that ends in .copc.laz, .laz, .las, .ply or .csv is a file of that
            format. Any other is a folder. It may be an s3:// address.
        detach: With cluster="slurm", return the plan once the job is submitted.
        dry_run: With cluster="slurm", return the plan and its script, and submit nothing.
        **options: The command line's flags, which `ConvertOptions` describes.

    Returns:
        What was made. The output appears whole or not at all.
    """
    check_names("convert", options, ConvertOptions)
    keywords: dict[str, Any] = {**options, "detach": detach, "dry_run": dry_run}
    check_needs(keywords)
    has_client = options.get("client") is not None
    has_cluster = options.get("cluster") is not None
    if has_client and has_cluster:
        raise ValueError("client= and cluster= name two schedulers. Give only one.")
    with Watch(keywords) as watch:
        if has_client:
            return _dask.convert(_shared(inputs), output, keywords, watch)
        if has_cluster:
            return _slurm.convert(_shared(inputs), output, keywords, watch)
        collected = _inputs.collect(inputs, watch.options)
        return watch.call(_native.convert, collected, output, watch.options)


def _shared(inputs: Inputs) -> list[Path]:
    paths = _inputs.each(inputs)
    if not all(map(_inputs.is_path, paths)):
        raise TypeError(
            "a cluster reads only paths and addresses. Convert points in memory to a .laz "
            "file that all machines can read, and give that."
        )
    return paths


def export(inputs: Inputs, output: Path, **options: Unpack[ExportOptions]) -> Written:
    """Write all points, or a selection, as one file.

    >>> export("out/", "ground.laz", where="classification = 2", level=4)

    Args:
        inputs: As for `convert`.
        output: A name that ends in .copc.laz, .laz, .las, .ply or .csv.
        **options: The command line's flags, which `ExportOptions` describes.
    """
    check_names("export", options, ExportOptions)
    with Watch(options) as watch:
        collected = _inputs.collect(inputs, watch.options)
        return watch.call(_native.export, collected, output, watch.options)


def info(inputs: Inputs, **options: Unpack[ReadOptions]) -> Info:
    """Describe a scan or a dataset, from its header where it has one.

    Args:
        inputs: As for `convert`.
        **options: The command line's flags, which `ReadOptions` describes.
    """
    check_names("info", options, ReadOptions)
    with Watch(options) as watch:
        collected = _inputs.collect(inputs, watch.options)
        return watch.call(_native.info, collected, watch.options)


def verify(
    dataset: Path, against: "Inputs | None" = None, **options: Unpack[ReadOptions]
) -> Verdict:
    """Check a dataset's structure, its spacing, and that every point lies in its node.

    >>> assert not verify("out/", against="scan.laz")["faults"]

    Args:
        dataset: A Potree folder or a COPC file.
        against: Also check that the dataset holds exactly the points of these inputs.
        **options: How to read those inputs, which `ReadOptions` describes.

    Returns:
        The verdict. Faults are listed there, and raise nothing.
    """
    check_names("verify", options, ReadOptions)
    with Watch(options) as watch:
        inputs = None if against is None else _inputs.collect(against, watch.options)
        return watch.call(_native.verify, dataset, inputs, watch.options)
