"""The nodes of an octree, and their augmented lists."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from . import _native
from ._columns import ColumnReader, Columns
from ._watch import call

if TYPE_CHECKING:
    from ._cloud import Cloud


@dataclass(frozen=True, eq=False)
class AugmentedList:
    """A node's own points and those that it inherits from its ancestors, sorted by octant.

    Attributes:
        points: x, y, z, intensity, return_number, classification, and colours of 8 bits.
        counts: The number of points in each of the eight octants.
        occupancy: A mask whose bit i is set if octant i has points.
        radius: The splat radius, in world units.
    """

    points: Columns
    counts: list[int]
    occupancy: int
    radius: float

    def octant(self, octant: int) -> Columns:
        """Give the points of one octant. Its bits 2, 1 and 0 are the upper x, y and z."""
        if not 0 <= octant < len(self.counts):
            raise ValueError(f"there is no octant {octant}. Give one from 0 to 7.")
        start = sum(self.counts[:octant])
        rows = slice(start, start + self.counts[octant])
        return {name: column[rows] for name, column in self.points.items()}


class Node:
    """One cube of an octree. `Cloud.root` and `Cloud.nodes` give them. It can be pickled.

    Attributes:
        name: Potree's name for it: "r", and then an octant for each level.
        level: Its depth, where the root is 0.
        cell: Its place along x, y and z among the cubes of its level, as in COPC.
        points: The number of its own points.
        spacing: The octree's spacing at its level.
        min: The lowest corner of its cube.
        max: The highest corner of its cube.
        child_mask: A mask whose bit i is set if it has a child in octant i.
    """

    def __init__(
        self, cloud: "Cloud", octree: _native.Octree, node: _native.Node
    ) -> None:
        self._cloud = cloud
        self._octree = octree
        self._node = node
        facts = octree.describe_node(node)
        self.name = facts["name"]
        self.level = facts["level"]
        self.cell = tuple(facts["cell"])
        self.points = facts["points"]
        self.spacing = facts["spacing"]
        self.min = tuple(facts["min"])
        self.max = tuple(facts["max"])
        self.child_mask = facts["child_mask"]

    def __repr__(self) -> str:
        return f"<pcconv.Node {self.name}: {self.points:,} points>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _find, (self._cloud, self.name)

    def children(self) -> list["Node"]:
        """List its children, in the order of their octants."""
        children = call(self._octree.children, self._node) if self.child_mask else []
        return [Node(self._cloud, self._octree, child) for child in children]

    def read(self, attributes: str | Sequence[str] | None = None) -> Columns:
        """Read its own points, with all attributes or with x, y, z and these."""
        reader = call(self._octree.read, self._node)
        return ColumnReader.choosing(reader, attributes).all()

    def augmented_list(self) -> AugmentedList:
        """Read its list from the extended files, or build it if there are none.

        Building needs the lists of its ancestors, which are kept from call to call. So the
        order of `Cloud.nodes` is the fastest.
        """
        facts, reader = call(self._octree.augmented_list, self._node)
        return AugmentedList(ColumnReader.choosing(reader, None).all(), **facts)


def _find(cloud: "Cloud", name: str) -> Node:
    node = cloud.root
    while node.name != name:
        nearer = [child for child in node.children() if name.startswith(child.name)]
        if not nearer:
            raise ValueError(f"{cloud.name}: it has no node {name} now. Open it again.")
        node = nearer[0]
    return node
