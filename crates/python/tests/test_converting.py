import json
import re
import shlex
from pathlib import Path
from typing import Any

import laspy
import numpy as np
import pandas as pd
import pcconv
import pyproj
import pytest
from support import COMMAND, TOWN, assert_same, command, files, in_order

CASES: list[tuple[str, dict[str, Any]]] = [
    ("", {}),
    (
        "--encoding brotli --extended -m random --spacing 3 --threads 1 --memory 256M --sync",
        {
            "encoding": "brotli",
            "extended": True,
            "method": "random",
            "spacing": 3,
            "threads": 1,
            "memory": 256 << 20,
            "sync": True,
        },
    ),
    (
        "--attributes rgb,gps_time --where 'z > 235' --box 5e5,5e6,500050,5000050",
        {
            "attributes": ["red", "gps_time"],
            "where": "z > 235",
            "box": (5e5, 5e6, 500050, 5000050),
        },
    ),
    (
        "--projection EPSG:32632 --reproject EPSG:32631",
        {"projection": pyproj.CRS(32632).to_string(), "reproject": 32631},
    ),
    (
        "--up y --format 3dtiles --projection ''",
        {"up": "y", "format": "3dtiles", "projection": ""},
    ),
    (
        "-p site --title '<b>' --cdn",
        {"generate_page": "site", "title": "<b>", "cdn": True},
    ),
]


@pytest.mark.filterwarnings("ignore::pcconv.PointCloudWarning")
@pytest.mark.parametrize(("flags", "keywords"), CASES)
def test_keywords_give_the_bytes_and_the_summary_of_flags(flags, keywords):
    expected = json.loads(command(TOWN, "out", "--json", *shlex.split(flags)))
    Path("out").rename("expected")
    summary = pcconv.convert(TOWN, "out", **keywords)
    assert files("out") == files("expected")
    assert summary.keys() == pcconv.Summary.__annotations__.keys()
    for key in ("points", "nodes", "bytes", "warning_codes", "page"):
        assert summary[key] == expected[key]


@pytest.mark.parametrize(
    ("words", "options", "parameters"),
    [
        (
            [],
            pcconv.ConvertOptions,
            {"source", "outdir", "output", "detach", "dry_run", "version"},
        ),
        (["export"], pcconv.ExportOptions, set()),
        (["info"], pcconv.ReadOptions, {"overwrite", "sync"}),
        (["verify"], pcconv.ReadOptions, {"overwrite", "sync", "against"}),
    ],
)
def test_every_flag_is_a_keyword(words, options, parameters):
    flags = re.findall(
        r"^(?:  -\w, | {6})--([\w-]+)", command(*words, "--help"), re.MULTILINE
    )
    names = {flag.replace("-", "_") for flag in flags} - {"help", "json"} - parameters
    assert len(names) > 10 and names <= options.__annotations__.keys()


def test_textures_and_the_flags_for_text_arrive():
    Path("a.txt").write_text("7 1 2 3\n8 2 3 5\n9 x 3 4\n9 4 1 4\n")
    Path("b.laz").write_bytes(b"LASF")
    Path("stations.txt").write_text("0 0 9\n")
    with pytest.warns(pcconv.PointCloudWarning):
        summary = pcconv.convert(
            ["a.txt", Path("b.laz")],
            "out",
            columns="intensity,x,y,z",
            skip_bad=True,
            skip_bad_rows=True,
            scan_positions="stations.txt",
            textures=True,
            texture_format="jpeg",
        )
    assert summary["skipped"] == ["b.laz"]
    assert sorted(pcconv.open("out").read()["intensity"]) == [7, 8, 9]
    assert any(name.endswith(".jpg") for name in files("out"))


def test_info_verify_and_export_answer_as_the_command_does(octree, town):
    for path in (TOWN, octree):
        assert pcconv.info(path) == json.loads(command("info", path, "--json"))
    assert pcconv.info(TOWN).keys() == pcconv.Info.__annotations__.keys()
    assert pcconv.verify(octree, TOWN)["faults"] == []
    assert pcconv.verify(octree, against=TOWN, where="z > 235")["faults"] != []
    command("export", octree, "expected.laz", "--level", "0", "--where", "z > 235")
    written = pcconv.export(octree, "top.laz", level=0, where="z > 235")
    assert Path("top.laz").read_bytes() == Path("expected.laz").read_bytes()
    assert written.keys() == pcconv.Written.__annotations__.keys()


@pytest.mark.parametrize(
    "form", [dict, pd.DataFrame, lambda c: pd.DataFrame(c).to_records(False)]
)
def test_columns_come_back_as_they_went_in(town, form):
    pcconv.convert(form(town), "town.copc.laz", projection=pyproj.CRS(32633))
    cloud = pcconv.open("town.copc.laz")
    assert pyproj.CRS(cloud.crs).to_epsg() == 32633
    found = in_order(cloud.read())
    for name, column in in_order(town).items():
        np.testing.assert_allclose(found[name], column, rtol=0, atol=1e-8, err_msg=name)


def test_columns_may_have_any_number_type_and_any_layout():
    xyz = np.arange(12.0).reshape(4, 3)
    columns = {
        "Z": xyz[:, 2],
        "X": xyz[:, 0].astype(">f4"),
        "Y": [1, 4, 7, 10],
        "is wet": np.array([True, False, True, True]),
        "age": pd.array([1, None, 3, 4], dtype="Int64"),
        "depth": np.ma.masked_equal([1, 2, -9, 4], -9),
    }
    pcconv.convert(columns, "out")
    found = pcconv.open("out").read()
    expected = dict(zip("xyz", xyz.T, strict=True))
    expected["is wet"] = np.array([1, 0, 1, 1], np.uint8)
    expected["age"] = np.array([1, np.nan, 3, 4])
    expected["depth"] = np.array([1, 2, np.nan, 4])
    order = np.argsort(found["x"])
    assert_same({name: column[order] for name, column in found.items()}, expected)
    assert pcconv.verify("out", columns)["faults"] == []
    assert pcconv.info([xyz, columns])["points"] == 8


def test_what_columns_lose_gets_a_warning():
    columns = {
        "x": [0, 1, np.nan],
        "y": [0, 1, 2],
        "z": [0, 1, 2],
        "id": [2**60 + 1, 0, 0],
    }
    with pytest.warns(pcconv.PointCloudWarning):
        summary = pcconv.convert(columns, "out")
    assert set(summary["warning_codes"]) == {"rows_left_out", "values_rounded"}


@pytest.mark.parametrize(
    ("given", "error", "words"),
    [
        ({"x": [1], "y": [2]}, ValueError, "x, y and z are not all among"),
        ({}, ValueError, "x, y and z are not all among"),
        (
            {"x": [1], "y": [2], "z": [3, 4]},
            ValueError,
            "'z' has 2 numbers, but 'x' has 1",
        ),
        ({"x": [], "y": [], "z": []}, pcconv.EmptyError, "no points"),
        ({"x": [1], "y": [2], "z": [3], "name": ["oak"]}, TypeError, "'name' holds"),
        (
            {"x": [1], "y": [2], "z": [3], "rgb": [[1, 2, 3]]},
            ValueError,
            "red, green and blue",
        ),
        (pd.DataFrame([[1, 2, 3, 4]], columns=list("xyzz")), ValueError, "two columns"),
        (np.zeros((5, 4)), ValueError, r"not \(n, 3\)"),
        ([TOWN, 7], TypeError, r"inputs\[1\] is of the type int"),
        ([], ValueError, "there are none"),
    ],
)
def test_bad_columns_are_refused_with_the_reason(given, error, words):
    with pytest.raises(error, match=words):
        pcconv.convert(given, "out")
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize("name", ["town.laz", "town.copc.laz"])
def test_a_laspy_object_keeps_its_records_its_edits_and_its_crs(name):
    pcconv.convert(TOWN, name)
    las = laspy.read(name)
    las.classification[:100] = 9
    las = las[las.intensity > 10]
    las.vlrs.append(laspy.VLR("survey", 7, record_data=b"north field"))
    records_before = len(las.vlrs)
    pcconv.convert(las, "edited.laz")
    edited = laspy.read("edited.laz")
    assert edited.points.array.tobytes() == las.points.array.tobytes()
    assert edited.header.parse_crs().to_epsg() == 32633
    assert edited.vlrs.get_by_id("survey")[0].record_data == b"north field"
    assert len(las.vlrs) == records_before
    assert pcconv.convert([las, TOWN], "both")["points"] == len(las) + 60_000


def test_laspys_chunks_and_its_oldest_version_are_taken(town):
    with laspy.open(TOWN) as file:
        pcconv.convert(list(file.chunk_iterator(25_000)), "chunks.laz")
    assert_same(pcconv.open("chunks.laz").read(), town)

    laspy.convert(laspy.read(TOWN), point_format_id=1, file_version="1.1").write(
        "a.las"
    )
    scan = bytearray(Path("a.las").read_bytes())
    scan[25] = 0
    Path("a.las").write_bytes(scan)
    assert pcconv.info(laspy.read("a.las"))["points"] == 60_000


def test_laspys_unscaled_records_get_a_warning():
    with pytest.warns(pcconv.PointCloudWarning, match="unscaled integers"):
        pcconv.info(laspy.read(TOWN).points.array)


def test_columns_named_as_flags_become_those_of_las_and_come_back():
    random = np.random.default_rng(1)
    names = ["synthetic", "key_point", "withheld", "overlap", "scan_direction_flag"]
    flags: dict[str, Any] = {
        name: random.random(50) < 0.5 for name in [*names, "edge_of_flight_line"]
    }
    flags["scanner_channel"] = random.integers(0, 4, 50, np.uint8)
    xyz = dict.fromkeys("xyz", np.arange(50.0))
    pcconv.convert(xyz | {"scan_flags": np.full(50, 0xF0)} | flags, "flags.laz")
    las = laspy.read("flags.laz")
    assert list(las.point_format.extra_dimension_names) == []
    for name, column in flags.items():
        np.testing.assert_array_equal(las[name], column, name)
    assert_same(pcconv.open("flags.laz").read(attributes=list(flags)), xyz | flags)
    with pytest.raises(ValueError, match="'overlap' is named as a flag"):
        pcconv.info(xyz | {"overlap": np.full(50, 0.5)})


def test_slurm_is_given_the_installed_command():
    plan: Any = pcconv.convert(
        TOWN, "out", cluster="slurm", parts=3, sbatch="--account=geo", dry_run=True
    )
    assert plan["stages"][0] == {"name": "read", "parts": 3}
    assert str(COMMAND) in plan["script"] and "--account=geo" in plan["script"]
    assert list(Path().iterdir()) == []
