import pickle

import numpy as np
import pcconv
import pytest
from support import TOWN, assert_same, in_order, joined


@pytest.mark.parametrize("name", ["plain", "town.copc.laz"])
def test_the_nodes_hold_every_point_once_and_within_their_cubes(name, large):
    pcconv.convert(large, name, box=(500_000, 5_000_000, 500_100, 5_000_100))
    cloud = pcconv.open(name)
    nodes = list(cloud.nodes())
    assert nodes[0].name == "r" and len(nodes) > 2
    for node in nodes:
        points = node.read(attributes=[])
        xyz = np.column_stack(list(points.values()))
        assert len(xyz) == node.points and len(node.name) == node.level + 1
        assert np.all(
            (xyz >= np.add(node.min, -1e-6)) & (xyz <= np.add(node.max, 1e-6))
        )
        assert node.child_mask == sum(1 << int(c.name[-1]) for c in node.children())
    assert_same(in_order(joined([n.read() for n in nodes])), in_order(cloud.read()))


def test_a_walk_keeps_to_a_box_and_a_level(octree):
    cloud = pcconv.open(octree)
    assert [node.name for node in cloud.nodes(level=0)] == ["r"]
    child = cloud.root.children()[-1]
    middle = np.add(child.min, child.max) / 2
    assert [n.name for n in cloud.nodes(box=(middle, middle), level=1)] == [
        "r",
        child.name,
    ]
    with pytest.raises(ValueError, match="two corners"):
        cloud.nodes(box=(1, 2, 3))
    with pytest.raises(ValueError, match="level=-1"):
        cloud.nodes(level=-1)


def test_a_node_can_be_sent_to_another_process(octree):
    *_, node = pcconv.open(octree).nodes()
    assert node.level > 0
    assert_same(pickle.loads(pickle.dumps(node)).read(), node.read())


@pytest.mark.parametrize("extended", [False, True])
def test_augmented_lists_draw_every_point_once(town, extended):
    pcconv.convert(TOWN, "out", extended=extended)
    drawn = []
    for node in pcconv.open("out").nodes():
        augmented = node.augmented_list()
        assert augmented.radius > 0 and sum(augmented.counts) >= node.points
        inherited = augmented.occupancy & ~node.child_mask
        drawn += [augmented.octant(i) for i in range(8) if inherited >> i & 1]
    names = ["x", "y", "z", "intensity", "classification"]
    assert_same(
        in_order({name: joined(drawn)[name] for name in names}),
        in_order({name: town[name] for name in names}),
    )


def test_a_raw_scan_says_how_to_get_nodes():
    with pytest.raises(ValueError, match="town.laz: it has no nodes.*pcconv.convert"):
        pcconv.open(TOWN).nodes()
