import json
import pickle
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import laspy
import numpy as np
import pandas as pd
import pcconv
import pyproj
import pytest
import shapely
from support import TOWN, assert_same, command, in_order, joined, rows, wait_for

BOX = (500_020.0, 5_000_020.0, 500_060.0, 5_000_050.0)
TRIANGLE = [
    (500_020.0004, 5_000_020.0),
    (500_060.0, 5_000_020.0007),
    (500_050.0, 5_000_050.0),
]


def assert_as_laspy_reads(columns, path):
    las = laspy.read(path)
    shared = columns.keys() & {"x", "y", "z", *las.point_format.dimension_names}
    assert shared >= {"x", "return_number", "classification", "gps_time", "red"}
    for name in shared:
        np.testing.assert_array_equal(
            columns[name], np.asarray(las[name]), name, strict=True
        )


@pytest.mark.parametrize("threads", [1, 3])
def test_a_whole_laz_is_what_laspy_reads(large, threads):
    cloud = pcconv.open(large, threads=threads)
    columns = cloud.read()
    assert_as_laspy_reads(columns, large)
    assert list(columns) == cloud.attributes
    assert cloud.points == len(columns["x"])


def test_pandas_takes_the_columns_as_they_are(town):
    table = pd.DataFrame(town)
    assert table.shape == (60_000, len(town))
    assert table.z.max() == pytest.approx(pcconv.open(TOWN).max[2])


@pytest.mark.parametrize("name", ["t.las", "t.copc.laz", "t.ply", "t.csv", "potree"])
def test_every_format_gives_the_same_points(town, name):
    pcconv.convert(TOWN, name)
    found = pcconv.open(name).read(attributes=["intensity", "gps_time"])
    expected = in_order({column: town[column] for column in found})
    for column, values in in_order(found).items():
        np.testing.assert_allclose(values, expected[column], rtol=0, atol=1e-8)


@pytest.mark.parametrize("is_octree", [False, True])
def test_filters_select_what_numpy_does(town, octree, is_octree):
    found = pcconv.open(octree if is_octree else TOWN).read(
        box=BOX, polygon=TRIANGLE, where="classification = 2 and intensity > 10"
    )
    keep = shapely.contains_xy(shapely.Polygon(TRIANGLE), town["x"], town["y"])
    keep &= (town["classification"] == 2) & (town["intensity"] > 10)
    assert keep.sum() > 100
    assert_same(in_order(found), in_order(rows(town, keep)))


def test_boxes_and_polygons_have_several_forms(town):
    cloud = pcconv.open(TOWN)
    shape = shapely.Polygon(TRIANGLE)
    Path("plot.geojson").write_text(json.dumps(shape.__geo_interface__))
    for polygon in (shape, shape.__geo_interface__, "plot.geojson", np.array(TRIANGLE)):
        assert_same(cloud.read(polygon=polygon), cloud.read(polygon=TRIANGLE))
    for box in (np.array(BOX), [BOX[:2], BOX[2:]], ",".join(map(str, BOX))):
        assert_same(cloud.read(box=box), cloud.read(box=BOX))
    west = cloud.read(box=(-np.inf, -np.inf, 500_030, np.inf))
    assert_same(west, rows(town, town["x"] <= 500_030))


def test_a_table_of_shapes_brings_its_own_crs():
    cloud = pcconv.open(TOWN)
    move = pyproj.Transformer.from_crs(cloud.crs, 3857, always_xy=True).transform

    class Table:
        crs = pyproj.CRS(3857)
        geometry = shapely.Polygon([move(x, y) for x, y in TRIANGLE])

    found = cloud.read(polygon=Table())  # type: ignore[arg-type]
    assert len(found["x"]) == pytest.approx(
        len(cloud.read(polygon=TRIANGLE)["x"]), abs=3
    )


@pytest.mark.parametrize("is_octree", [False, True])
def test_a_selection_without_points_gives_empty_columns(town, octree, is_octree):
    cloud = pcconv.open(octree if is_octree else TOWN)
    assert_same(cloud.read(box=(0, 0, 1, 1)), rows(town, slice(0)))
    assert_same(cloud.read(where="z < -5000"), rows(town, slice(0)))
    assert list(cloud.batches(box=(0, 0, 1, 1))) == []


def test_attributes_are_chosen_by_any_of_their_names(town):
    cloud = pcconv.open(TOWN)
    found = cloud.read(
        attributes=["green", "gps-time", "Return Number", "z"], where="red > 0"
    )
    names = ["x", "y", "z", "green", "gps_time", "return_number"]
    assert_same(found, {name: town[name][town["red"] > 0] for name in names})
    assert list(cloud.read(attributes="rgb")) == ["x", "y", "z", "red", "green", "blue"]
    assert list(cloud.read(attributes=[])) == ["x", "y", "z"]
    with pytest.raises(ValueError, match="no 'colour'. Choose from x, y, z, intensity"):
        cloud.batches(attributes="colour")


def test_extra_bytes_come_as_values_under_names_of_their_own():
    las = laspy.create(point_format=6)
    las.add_extra_dims(
        [
            laspy.ExtraBytesParams(
                "depth", "i2", scales=[0.5], offsets=[10.0], no_data=[-1]
            ),
            laspy.ExtraBytesParams("normal", "3f4"),
            laspy.ExtraBytesParams("id", "u8"),
            laspy.ExtraBytesParams("normal_0", "u1"),
        ]
    )
    las.x = las.y = las.z = np.arange(2.0)
    las.points.array["depth"] = [3, -1]
    las.normal = [[1, 2, 3], [4, 5, 6]]
    las.id = [2**63 + 1, 7]
    las.normal_0 = [8, 9]
    las.write("extra.las")
    found = pcconv.open("extra.las").read()
    expected = {
        "depth": np.array([11.5, np.nan]),
        "normal_0": np.array([1, 4], np.float32),
        "normal_2": np.array([3, 6], np.float32),
        "id": np.array([2**63 + 1, 7], np.uint64),
        "normal_0_": np.array([8, 9], np.uint8),
    }
    assert_same({name: found[name] for name in expected}, expected)


def test_tiles_whose_grids_share_nothing_keep_their_exact_coordinates():
    for name, scale, offset in [("a.las", 0.0003, 0.00001), ("b.las", 0.007, 9e7)]:
        las = laspy.create(point_format=0)
        las.header.scales = np.full(3, scale)
        las.header.offsets = np.full(3, offset)
        las.points = laspy.ScaleAwarePointRecord.zeros(5, header=las.header)
        for axis in "XYZ":
            las.points.array[axis] = np.arange(5)
        las.write(name)
    expected = np.concatenate([laspy.read(name).x for name in ("a.las", "b.las")])
    np.testing.assert_array_equal(pcconv.open(".").read()["x"], expected)


def test_wrong_bounds_in_a_header_get_a_warning_and_cost_no_point(town):
    scan = bytearray(TOWN.read_bytes())
    struct.pack_into("<d", scan, 179, 500_010.0)
    Path("wrong.laz").write_bytes(scan)
    with pytest.warns(pcconv.PointCloudWarning, match="wrong.laz") as caught:
        assert_same(pcconv.open("wrong.laz").read(), town)
    assert [(w.message.code, w.filename) for w in caught] == [  # type: ignore[union-attr]
        ("wrong_bounds", __file__)
    ]


def test_a_cloud_warns_once_of_its_header_and_never_of_how_it_would_look():
    Path("a.csv").write_text("x,y,z,name\n1,2,3,oak\n2,3,4,ash\n")
    with pytest.warns(pcconv.PointCloudWarning, match="name"):
        cloud = pcconv.open("a.csv")
    # Any further warning is an error in these tests.
    assert list(cloud.read()["z"]) == [3, 4]
    assert pcconv.open(TOWN, reproject=4326).read()["x"].max() < 16


def test_damage_in_the_middle_ends_the_batches_with_an_error(large):
    scan = bytearray(large.read_bytes())
    middle = len(scan) // 2
    scan[middle : middle + 600_000] = bytes(600_000)
    Path("damaged.laz").write_bytes(scan)
    batches = []
    with pytest.raises(pcconv.DamagedError, match="damaged.laz"):
        for batch in pcconv.open("damaged.laz").batches(100_000, attributes=[]):
            batches.append(batch)
    before = joined(batches)
    whole = pcconv.open(large).read(attributes=[])
    assert_same(before, rows(whole, slice(len(before["x"]))))


def test_batches_are_the_read_in_pieces(large):
    cloud = pcconv.open(large)
    batches = list(cloud.batches(333_333, where="classification != 6"))
    assert {len(batch["x"]) for batch in batches[:-1]} == {333_333}
    assert_same(joined(batches), cloud.read(where="classification != 6"))


def test_batches_need_no_more_memory_for_more_points(large):
    for copy in range(6):
        shutil.copy(large, f"{copy}.laz")
    script = """if True:
        import pcconv, sys, time
        for number, batch in enumerate(pcconv.open(sys.argv[1], threads=2).batches(100_000)):
            # The readers get time to run ahead.
            time.sleep(3 if number == 0 else 0)
        print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
    """
    one, six = (
        int(subprocess.check_output([sys.executable, "-c", script, source])) * 1024
        for source in ("0.laz", ".")
    )
    # The records of the five more would take 760 MB.
    assert six < one + 60e6


def test_batches_that_are_abandoned_leave_no_threads(large):
    def threads():
        return len(list(Path("/proc/self/task").iterdir()))

    before = threads()
    batches = pcconv.open(large).batches(1000)
    next(batches)
    del batches
    wait_for(lambda: threads() <= before)


def test_levels_need_an_octree(octree):
    cloud = pcconv.open(octree)
    assert len(cloud.read(level=0)["x"]) == cloud.root.points < cloud.points
    with pytest.raises(ValueError, match=r"no levels.*\(level=\)"):
        pcconv.open(TOWN).read(level=0)


def test_the_crs_suits_pyproj_and_points_can_be_reprojected(town, octree):
    crs = pyproj.CRS(pcconv.open(TOWN).crs)
    assert crs.to_epsg() == pyproj.CRS(pcconv.open(octree).crs).to_epsg() == 32633
    moved = pcconv.open(octree, reproject=32634)
    assert pyproj.CRS(moved.crs).to_epsg() == 32634 and not moved.is_octree
    x, _ = pyproj.Transformer.from_crs(crs, 32634).transform(town["x"], town["y"])
    np.testing.assert_allclose(
        np.sort(moved.read()["x"]), np.sort(x), rtol=0, atol=0.002
    )


def test_a_terrestrial_scan_has_its_scans_numbered():
    command("synth", "market", "market.e57", "--points", "20000")
    cloud = pcconv.open("market.e57")
    assert set(cloud.read()["scan_index"]) == {0, 1, 2, 3}
    assert cloud.crs is None


@pytest.mark.parametrize("name", ["town.laz", "town.copc.laz", "potree"])
def test_addresses_open_as_paths_do(town, server, name):
    pcconv.convert(TOWN, name)
    cloud = pcconv.open(f"{server}/{name}?token=secret")
    assert "secret" not in repr(cloud)
    assert cloud.is_octree == (name != "town.laz")
    assert_same(
        in_order(cloud.read(box=BOX)), in_order(pcconv.open(name).read(box=BOX))
    )


def test_buckets_are_written_and_read(town, buckets):
    pcconv.convert(TOWN, "s3://scans/tiles/town.laz")
    pcconv.convert("s3://scans/tiles/", "s3://web/town/")
    for address in ("s3://scans/tiles/", "s3://web/town/"):
        assert_same(in_order(pcconv.open(address).read()), in_order(town))


def test_a_cloud_outlives_a_change_of_folder_and_can_be_pickled(town, monkeypatch):
    shutil.copy(TOWN, "town.laz")
    cloud = pcconv.open("town.laz")
    monkeypatch.chdir("..")
    assert_same(pickle.loads(pickle.dumps(cloud)).read(), town)
