//! 3D Tiles, as PROJ, gltf-validator and Cesium judge them.

use std::{fs, path::Path};

use pc_tests::{
    Sandbox, in_repository, node, python,
    server::{Behaviour, Server},
};
use serde_json::{Value, json};

/// Every point of `scan` must be in the tiles once, with its values, and within 5 mm.
#[track_caller]
fn assert_placed(sandbox: &Sandbox, folder: &str, scan: &str, crs: &str) {
    let tileset = sandbox.path(folder).join("tileset.json");
    let printed = python(
        "check_tiles.py",
        &[&tileset, &sandbox.path(scan), crs.as_ref()],
    );
    let found: Value = serde_json::from_str(&printed).unwrap();
    let points = &sandbox.json(&format!("pcconv info {scan}"))["points"];
    assert!(
        ["points", "distinct", "same"]
            .iter()
            .all(|key| found[key] == *points),
        "{crs}: {found}"
    );
    assert!(found["metres"].as_f64().unwrap() < 0.005, "{crs}: {found}");
}

/// A scan of `side` by `side` points from `corner` on, `step` apart, with colour, intensity and class.
fn write_field(sandbox: &Sandbox, name: &str, corner: [f64; 2], step: f64, side: u32) {
    let row = |index: u32| {
        let x = corner[0] + f64::from(index % side) * step;
        let y = corner[1] + f64::from(index / side) * step;
        format!(
            "{x:.7},{y:.7},{},{},9,9,{index},{}\n",
            100 + index % 9,
            index % 256,
            index % 7
        )
    };
    let rows = String::from_iter((0..side * side).map(row));
    fs::write(
        sandbox.path("field.csv"),
        format!("x,y,z,red,green,blue,intensity,classification\n{rows}"),
    )
    .unwrap();
    sandbox.run(&format!("pcconv field.csv -o {name}"));
}

fn codes(report: &Value) -> Vec<&str> {
    let codes = report["warning_codes"].as_array().unwrap();
    codes.iter().filter_map(Value::as_str).collect()
}

#[test]
fn points_lie_where_proj_puts_them() {
    let sandbox = Sandbox::default();
    write_field(&sandbox, "feet.las", [6_400_000.0, 1_900_000.0], 3.0, 200);
    write_field(&sandbox, "degrees.las", [-70.5, -33.5], 1e-5, 200);
    write_field(
        &sandbox,
        "country.las",
        [200_000.0, 5_000_000.0],
        3_000.0,
        200,
    );
    let feet = "+proj=lcc +lat_0=33.5 +lon_0=-118 +lat_1=35.47 +lat_2=34.03 +x_0=2000000 +y_0=500000 \
                +datum=WGS84 +units=us-ft +vunits=us-ft";
    for (scan, crs) in [
        ("town.laz", "EPSG:32633"),
        ("feet.las", feet),
        ("degrees.las", "EPSG:4326"),
        ("country.las", "EPSG:32633"),
    ] {
        let mut command = sandbox.command(&format!(
            "pcconv {scan} out --overwrite --format 3dtiles --projection"
        ));
        let (_, warnings) = pc_tests::expect(command.arg(crs).output().unwrap(), 0);
        assert!(
            warnings.contains("no vertical datum") && !warnings.contains("needle"),
            "{warnings}"
        );
        assert_placed(&sandbox, "out", scan, crs);
    }
    assert_eq!(sandbox.path("out").read_dir().unwrap().count(), 2);
}

#[test]
fn heights_are_brought_to_the_ellipsoid_by_the_geoid() {
    let sandbox = Sandbox::default();
    let job = "pcconv town.laz out --overwrite --format 3dtiles --projection EPSG:32633+5773";
    fs::create_dir(sandbox.path("grids")).unwrap();
    assert!(codes(&sandbox.json(&format!("{job} --grids grids"))).contains(&"missing_grid"));

    // A geoid that lies 40 m above the ellipsoid all around the town.
    let header = [40.0f64, 10.0, 10.0, 10.0].map(f64::to_be_bytes).concat();
    let grid = [
        header,
        [2i32; 2].map(i32::to_be_bytes).concat(),
        40f32.to_be_bytes().repeat(4),
    ];
    fs::write(sandbox.path("grids/egm96_15.gtx"), grid.concat()).unwrap();
    let report = sandbox.json(&format!("{job} --grids grids --resume"));
    assert_eq!(codes(&report), ["data_left_out"]);
    assert!(
        report["operations"][0]["name"]
            .as_str()
            .unwrap()
            .contains("EGM96")
    );
    let geoid = sandbox.path("grids/egm96_15.gtx");
    let crs = format!(
        "+proj=utm +zone=33 +datum=WGS84 +geoidgrids={} +vunits=m",
        geoid.display()
    );
    assert_placed(&sandbox, "out", "town.laz", &crs);
}

#[test]
fn a_cloud_without_a_crs_gets_a_local_frame_and_a_warning() {
    let sandbox = Sandbox::default();
    write_field(&sandbox, "local.las", [-50.0, 1e6], 0.5, 200);
    assert_eq!(
        codes(&sandbox.json("pcconv local.las out --format 3dtiles")),
        ["crs_not_stated"]
    );
    assert_placed(&sandbox, "out", "local.las", "none");
    assert_eq!(
        sandbox.json("pcconv local.las out --format 3dtiles --resume")["warning_codes"],
        json!(["already_finished"])
    );
    sandbox.fails(
        "pcconv local.las -o a.laz --format 3dtiles",
        1,
        &["a folder", "--format"],
    );
    sandbox.fails(
        "pcconv local.las b --format 3dtiles --extended",
        1,
        &["Potree", "--extended"],
    );
}

#[test]
fn the_bytes_depend_on_neither_threads_nor_memory() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv synth town large.laz --points 700000");
    sandbox.run("pcconv large.laz a --format 3dtiles");
    sandbox.run("pcconv large.laz b --format 3dtiles --threads 1 --memory 128M");
    assert!(sandbox.tree("a") == sandbox.tree("b"));
}

#[test]
fn the_validator_passes_every_tile_and_cesium_draws_every_point() {
    let sandbox = Sandbox::default();
    // A far point makes the tree deep, so that it has several tilesets.
    fs::write(sandbox.path("far.csv"), "x,y,z\n503000,5000000,230\n").unwrap();
    sandbox.run("pcconv town.laz far.csv -o site/deep --format 3dtiles");
    sandbox.run("pcconv town.laz -o site/bare --format 3dtiles --attributes gps-time");
    let files = sandbox.tree("site");
    assert!(
        files
            .keys()
            .filter(|name| name.ends_with("tileset.json"))
            .count()
            > 2
    );
    let checked = node("validate.js", &[sandbox.path("site").to_str().unwrap()]);
    assert_eq!(
        checked["files"],
        files.keys().filter(|name| name.ends_with(".glb")).count()
    );
    assert_eq!(checked["faults"], json!([]));

    let web = in_repository("tests/web");
    let server = Server::start(&[Path::new(&web), &sandbox.path("site")], |_, _| {
        Behaviour::Answer
    });
    let drawn = node("globe.js", &[&server.address, "deep/tileset.json", "6"]);
    assert_eq!(drawn["points"], 60_001);
    let pixels = |key: &str| drawn[key].as_f64().unwrap();
    assert!(
        pixels("ofClass") > 1000.0 && pixels("ofClass") < 0.6 * pixels("covered"),
        "{drawn}"
    );
}
