"""The keywords, which are the command line's flags with `_` for `-`."""

import difflib
import json
import numbers
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias, TypedDict

from ._progress import Progress

Path: TypeAlias = str | os.PathLike[str]


class HasWkt(Protocol):
    """A CRS of pyproj or rasterio."""

    def to_wkt(self) -> str:
        """Write it as WKT."""


class HasGeometry(Protocol):
    """A shape of Shapely, or a table of GeoPandas."""

    @property
    def __geo_interface__(self) -> Any:
        """Its GeoJSON."""


Crs: TypeAlias = str | int | HasWkt
Box: TypeAlias = str | Iterable[float] | Iterable[Iterable[float]]
Polygon: TypeAlias = Path | Mapping[str, Any] | HasGeometry | Iterable[Iterable[float]]


class RunOptions(TypedDict, total=False):
    """The keywords of every job. Here and in all other options, None means the default.

    Attributes:
        threads: The most threads to use. By default, all that the machine allows.
        memory: The most memory to work in, in bytes or as text such as "8G". By default,
            half of what is available. Arrays that are given or returned do not count.
        progress: Whether to show a progress bar, or a function to call with each
            `Progress`. By default, there is a bar in a terminal and in a notebook.
        quiet: True is the same as progress=False.
    """

    threads: int | None
    memory: int | str | None
    progress: bool | Callable[[Progress], object] | None
    quiet: bool


class OpenOptions(RunOptions, total=False):
    """The keywords that say how inputs are understood, and those of `RunOptions`.

    Attributes:
        projection: The inputs' CRS, whatever they say themselves: "EPSG:N", the number N,
            a PROJ string, WKT or a pyproj.CRS.
        reproject: Move the points to this CRS, which may also be "utm".
        grids: The folders of grids for datum shifts and geoids.
        columns: What the columns of text files hold; "skip" leaves one out.
        up: The axis that points up in the inputs.
        skip_bad: Go on without the inputs that cannot be read.
        skip_bad_rows: Leave out the rows of text that cannot be read.
    """

    projection: Crs | None
    reproject: Crs | None
    grids: Path | Sequence[Path] | None
    columns: str | Sequence[str] | None
    up: Literal["y", "z"]
    skip_bad: bool
    skip_bad_rows: bool


class Selection(TypedDict, total=False):
    """The keywords that select points. Coordinates are those after reprojection.

    Attributes:
        box: The lowest and the highest corner, as (x0, y0, x1, y1) or
            (x0, y0, z0, x1, y1, z1).
        polygon: A GeoJSON file or mapping, a shape of Shapely or GeoPandas, or a list of
            (x, y) corners.
        where: A condition, such as "classification in (2, 6) and not withheld".
    """

    box: Box | None
    polygon: Polygon | None
    where: str | None


class ReadOptions(OpenOptions, Selection, total=False):
    """The keywords of `OpenOptions` and `Selection` together."""


class _WriteOptions(ReadOptions, total=False):
    attributes: str | Sequence[str] | None
    overwrite: bool
    sync: bool


class ExportOptions(_WriteOptions, total=False):
    """The keywords of `export`, and those of `ReadOptions`.

    Attributes:
        level: Only the levels of an octree from the root (0) down to this one.
        attributes: Keep only these attributes, and the position.
        overwrite: Replace the output.
        sync: Wait until the output is on the disk.
    """

    level: int | None


class ConvertOptions(_WriteOptions, total=False):
    """The keywords of `convert`, and those of `ReadOptions`.

    Attributes:
        attributes: Keep only these attributes, and the position.
        overwrite: Replace the output; in a folder, only a dataset's own files.
        sync: Wait until the output is on the disk.
        format: The format of an output folder.
        encoding: How Potree's nodes are stored.
        method: How inner nodes choose their points.
        spacing: The least distance between the root's points.
        extended: Also write the extended format, with its augmented lists.
        textures: Also write each scan's maps, for textured splats.
        texture_format: The format of those maps.
        scan_positions: A file that says where the scanners stood.
        generate_page: Also write a web page of this name, such as "index".
        title: The page's title.
        cdn: Let the page load its libraries from a CDN, and do not copy them.
        temp_dir: Where to keep temporary files.
        resume: Carry on with an interrupted conversion.
        client: A dask.distributed.Client, whose workers then do the conversion.
        cluster: With "slurm", Slurm does the conversion.
        parts: On a cluster, how many parts each of the long stages has.
        work: On a cluster, a folder or an s3:// prefix that all machines share.
        sbatch: Arguments for Slurm's sbatch.
    """

    format: Literal["potree", "3dtiles"]
    encoding: Literal["uncompressed", "brotli"]
    method: Literal["poisson", "random"]
    spacing: float | None
    extended: bool
    textures: bool
    texture_format: Literal["png", "jpeg"] | None
    scan_positions: Path | None
    generate_page: str | None
    title: str | None
    cdn: bool
    temp_dir: Path | None
    resume: bool
    client: Any
    cluster: Literal["slurm"] | None
    parts: int | None
    work: Path | None
    sbatch: str | Sequence[str] | None


# A keyword that would be ignored without one of some others is refused.
_NEEDS = {
    "texture_format": ["textures"],
    "title": ["generate_page"],
    "cdn": ["generate_page"],
    "cluster": ["parts"],
    "parts": ["client", "cluster"],
    "work": ["client", "cluster"],
    "sbatch": ["cluster"],
    "detach": ["cluster"],
    "dry_run": ["cluster"],
}


def check_names(function: str, given: Iterable[str], allowed: type) -> None:
    """Refuse a keyword that the class `allowed` does not list, as Python would."""
    known = list(allowed.__annotations__)
    for name in given:
        if name not in known:
            near = difflib.get_close_matches(name, known, n=1)
            remedy = f"Did you mean '{near[0]}'?" if near else f"It takes {known}."
            raise TypeError(
                f"{function}() got an unexpected keyword argument '{name}'. {remedy}"
            )


def check_needs(given: Mapping[str, Any]) -> None:
    """Refuse a keyword that has no effect without another."""
    in_use = {
        k for k, value in given.items() if value is not None and value is not False
    }
    for name in sorted(in_use & _NEEDS.keys()):
        if in_use.isdisjoint(_NEEDS[name]):
            raise ValueError(f"{name}= needs {'= or '.join(_NEEDS[name])}= as well.")


def simplified(given: Mapping[str, Any]) -> dict[str, Any]:
    """Give each value the one form that the native module takes."""
    forms: dict[str, Callable[[Any], object]] = {
        "projection": _crs,
        "reproject": _crs,
        "grids": listed,
        "columns": names,
        "attributes": _attributes,
        "box": box_text,
        "polygon": _polygon,
    }
    return {
        name: forms[name](value) if name in forms else value
        for name, value in given.items()
        if value is not None
    }


def listed(value: Any) -> list[Any]:
    """Take one path or string as a list of one."""
    is_one = isinstance(value, str | os.PathLike) or not isinstance(value, Iterable)
    return [value] if is_one else list(value)


def names(value: Any) -> list[Any]:
    """Take a string as names with commas between, as the command line does."""
    if isinstance(value, str):
        return [name.strip() for name in value.split(",")]
    return listed(value)


def _attributes(value: Any) -> list[Any]:
    """Accept the names of columns too, where several columns are one attribute."""
    wholes = dict.fromkeys("xyz", "position") | dict.fromkeys(
        ("red", "green", "blue"), "rgb"
    )
    return [wholes.get(name, name) for name in names(value)]


def _crs(value: Any) -> object:
    if isinstance(value, numbers.Integral):
        return f"EPSG:{value}"
    return value.to_wkt() if hasattr(value, "to_wkt") else value


def box_text(box: Any) -> str:
    """Write a box as the command line takes it. The native module checks the text."""
    if isinstance(box, str):
        return box
    try:
        parts = [[float(number) for number in listed(part)] for part in box]
    except (TypeError, ValueError):
        return repr(box)
    values = [number for part in parts for number in part]
    if len(parts) in (4, 6):
        _check_order(values)
    # An open side is infinite, and the native module takes only finite numbers.
    return ",".join(repr(min(max(value, -1e29), 1e29)) for value in values)


def _check_order(box: list[float]) -> None:
    """Matplotlib's (x0, x1, y0, y1) would pass for two corners, and select other points."""
    half = len(box) // 2
    if any(low > high for low, high in zip(box[:half], box[half:], strict=False)):
        raise ValueError(
            f"box={tuple(box)}: give the lowest corner and then the highest, as "
            "(x0, y0, x1, y1) or (x0, y0, z0, x1, y1, z1)."
        )


def _polygon(value: Any) -> dict[str, object]:
    if isinstance(value, str | os.PathLike):
        return {"path": value}
    # The GeoJSON of a GeoPandas table says nothing of the table's CRS.
    crs = getattr(value, "crs", None)
    shape = getattr(value, "geometry", value)
    shape = getattr(shape, "__geo_interface__", shape)
    if not isinstance(shape, Mapping):
        shape = {"type": "Polygon", "coordinates": [_ring(shape)]}
    # That of an empty table is NaN, which JSON cannot hold.
    shape = {key: member for key, member in shape.items() if key != "bbox"}
    return {
        "geojson": json.dumps(shape, default=lambda array: array.tolist()),
        "crs": _crs(crs),
    }


def _ring(corners: Any) -> list[list[float]]:
    try:
        ring = [[float(x), float(y)] for x, y, *_ in corners]
    except (TypeError, ValueError):
        remedy = "give a GeoJSON file or mapping, a shape, or a list of (x, y) corners."
        raise TypeError(f"polygon=: {remedy}") from None
    return ring if ring[:1] == ring[-1:] else ring + ring[:1]
