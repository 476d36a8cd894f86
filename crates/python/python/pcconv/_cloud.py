"""A scan or a dataset that is open for reading."""

import operator
import os
import pathlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Unpack

from . import _inputs, _native
from ._columns import ColumnReader, Columns
from ._names import Choice, Element, Names
from ._nodes import Node
from ._options import Box, OpenOptions, Path, Polygon, box_text, check_names
from ._watch import Watch, call

# With one of these, the points are not those that an octree's nodes hold.
_MOVING = ("projection", "reproject", "up")
# The codes of warnings that a cloud will look wrong, which is nothing to a reader.
_ABOUT_VIEWERS = {"geographic_coordinates", "geocentric_coordinates"}


def open(source: Path | Sequence[Path], **options: Unpack[OpenOptions]) -> "Cloud":
    """Open a scan or a dataset for reading.

    >>> cloud = open("scan.laz")
    >>> table = pandas.DataFrame(cloud.read(where="classification = 2"))

    Args:
        source: The path, or the http(s):// or s3:// address, of a scan, a folder of scans, a
            COPC file or a Potree dataset. A list of them is read as one cloud.
        **options: The command line's flags, which `OpenOptions` describes.
    """
    check_names("open", options, OpenOptions)
    paths = _inputs.each(source)
    if not all(map(_inputs.is_path, paths)):
        raise TypeError("open() takes a path or an address, or a list of them.")
    return Cloud([_anchored(path) for path in paths], options)


def _anchored(path: Path) -> Path:
    """Each read opens the path again, perhaps in another folder or another process."""
    return path if "://" in os.fspath(path) else pathlib.Path(path).absolute()


class Cloud:
    """A scan or a dataset, which `open` gives. It keeps no points, and needs no closing.

    Attributes:
        name: Its path or address, without any token.
        format: Its format, in words.
        points: The number of points that its header states.
        min: The lowest x, y and z. For LAS and LAZ, they are the header's.
        max: The highest x, y and z.
        crs: Its CRS as WKT, or else as a PROJ string, or None. pyproj.CRS takes either.
        attributes: The names of the columns that `read` gives.
    """

    def __init__(self, paths: list[Path], options: Mapping[str, Any]) -> None:
        self._paths = paths
        self._options = dict(options)
        is_moved = any(options.get(name) not in (None, "z") for name in _MOVING)
        with Watch(options) as watch:
            watch.ignored = _ABOUT_VIEWERS
            may_be_octree = len(paths) == 1 and not is_moved
            self._octree = (
                call(_native.Octree.find, paths[0]) if may_be_octree else None
            )
            if self._octree is not None:
                facts = call(self._octree.describe)
            else:
                inputs = _inputs.collect(paths, watch.options)
                facts = watch.call(_native.info, inputs, watch.options)
        # Each read finds the same oddities in the headers again.
        self._ignored = _ABOUT_VIEWERS | watch.warned
        self.name = facts["path"]
        self.format = facts["format"]
        self.points = facts["points"]
        self.min = tuple(facts["min"])
        self.max = tuple(facts["max"])
        self.crs = facts["wkt"] or facts["projection"] or None
        self._names = Names(
            Element(attribute["name"], number)
            for attribute in facts["attributes"]
            for number in range(attribute["elements"])
        )
        self.attributes = list(self._names.of.values())

    def __repr__(self) -> str:
        return f"<pcconv.Cloud {self.name}: {self.format}, {self.points:,} points>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process opens it for itself.
        return Cloud, (self._paths, self._options)

    def read(
        self,
        *,
        box: Box | None = None,
        polygon: Polygon | None = None,
        where: str | None = None,
        level: int | None = None,
        attributes: str | Sequence[str] | None = None,
    ) -> Columns:
        """Read all points, or those that pass every filter, in the order of the file.

        Args:
            box: The lowest and the highest corner, as (x0, y0, x1, y1) or
                (x0, y0, z0, x1, y1, z1).
            polygon: A GeoJSON file or mapping, a shape of Shapely or GeoPandas, or a list of
                (x, y) corners.
            where: A condition, such as "classification in (2, 6) and not withheld".
            level: Only the levels of an octree from the root (0) down to this one.
            attributes: Only these columns, beside x, y and z. A flag of LAS, such as
                "withheld", can be named too.

        Returns:
            A dictionary of NumPy arrays of one length, which pandas.DataFrame takes. x, y and
            z are float64 in world units. So is an attribute that has a scale or a no-data
            value, with NaN for the latter. All others keep their stored types.
        """
        filters = {"box": box, "polygon": polygon, "where": where, "level": level}
        chosen = self._names.choose(attributes)
        with self._watch(filters, chosen) as watch:
            return watch.call(self._reader(watch, chosen).all)

    def batches(
        self,
        size: int = 1_000_000,
        *,
        box: Box | None = None,
        polygon: Polygon | None = None,
        where: str | None = None,
        level: int | None = None,
        attributes: str | Sequence[str] | None = None,
    ) -> Iterator[Columns]:
        """Give the points of `read` in batches, in memory that does not grow with the cloud.

        Args:
            size: The number of points in each batch but the last.
            box: As for `read`.
            polygon: As for `read`.
            where: As for `read`.
            level: As for `read`.
            attributes: As for `read`.
        """
        if operator.index(size) < 1:
            raise ValueError(f"size={size}: give a whole number from 1.")
        filters = {"box": box, "polygon": polygon, "where": where, "level": level}
        chosen = self._names.choose(attributes)
        return self._batches(size, self._watch(filters, chosen), chosen)

    def _batches(self, size: int, watch: Watch, chosen: Choice) -> Iterator[Columns]:
        with watch:
            reader = self._reader(watch, chosen)
            while (batch := watch.call(reader.batch, size)) is not None:
                yield batch

    def _watch(self, filters: dict[str, Any], chosen: Choice) -> Watch:
        needed = dict.fromkeys(origin.element.attribute for origin in chosen.values())
        watch = Watch(self._options | filters, attributes=list(needed))
        watch.ignored = self._ignored
        return watch

    def _reader(self, watch: Watch, chosen: Choice) -> ColumnReader:
        if self._octree is not None and self._octree.is_remote():
            # Its hierarchy need not be fetched again.
            inputs = _native.Inputs(watch.options)
            inputs.add_octree(self._octree)
        else:
            inputs = _inputs.collect(self._paths, watch.options)
        return ColumnReader(watch.call(_native.Reader, inputs, watch.options), chosen)

    @property
    def is_octree(self) -> bool:
        """Whether it is one Potree dataset or COPC file as it is stored, and so has nodes."""
        return self._octree is not None

    @property
    def root(self) -> Node:
        """The top node of its octree."""
        if self._octree is None:
            raise ValueError(
                f"{self.name}: it has no nodes. Open one Potree dataset or COPC file, without "
                "projection=, reproject= or up=. pcconv.convert makes one."
            )
        return Node(self, self._octree, self._octree.root())

    def nodes(
        self, *, box: Box | None = None, level: int | None = None
    ) -> Iterator[Node]:
        """Walk its octree depth first, with parents before their children.

        Args:
            box: Only the nodes whose cubes touch this box.
            level: Only the levels from the root (0) down to this one.
        """
        if level is not None and operator.index(level) < 0:
            raise ValueError(f"level={level}: give a whole number from 0.")
        corners = None if box is None else _native.corners(box_text(box))
        return _walk(self.root, corners, level)


def _walk(
    node: Node, box: list[list[float]] | None, level: int | None
) -> Iterator[Node]:
    if box is not None and not all(
        node.min[axis] <= box[1][axis] and box[0][axis] <= node.max[axis]
        for axis in range(3)
    ):
        return
    yield node
    if level is None or node.level < level:
        for child in node.children():
            yield from _walk(child, box, level)
