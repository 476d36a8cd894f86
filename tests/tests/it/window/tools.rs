//! Each tool, on a cone that stands on level ground.

use std::{f64::consts::PI, fs};

use pc_core::{DVec3, View};
use pc_format::{Dataset, Query};
use pc_tests::{Sandbox, assert_documented, in_repository, python};
use serde_json::{Value, json};

use super::{User, move_to, vector, view_of};

const FROM_ABOVE: &str = "--eye 500020,5000019,160 --target 500020,5000020,100 --color elevation";
const CONE_VOLUME: f64 = PI * 64.0 * 4.0 / 3.0;

/// The point of the yard so many metres from its corner. The cone is 8 m in radius and 4 m high.
fn at(x: f64, y: f64) -> DVec3 {
    let height = 4.0 * (1.0 - (x - 20.0).hypot(y - 20.0) / 8.0).max(0.0);
    DVec3::new(
        500_000.0 + x,
        5_000_000.0 + y,
        100.0 + (height * 1e3).round() / 1e3,
    )
}

/// A yard of 40 m square with a point every half metre. The cone is of class 1, and the ground of 2.
pub fn yard() -> Sandbox {
    let sandbox = Sandbox::default();
    let row = |index: i32| {
        let DVec3 { x, y, z } = at(f64::from(index % 81) / 2.0, f64::from(index / 81) / 2.0);
        format!("{x:.3},{y:.3},{z:.3},{}\n", if z > 100.0 { 1 } else { 2 })
    };
    let rows: String = (0..81 * 81).map(row).collect();
    fs::write(
        sandbox.path("yard.csv"),
        format!("x,y,z,classification\n{rows}"),
    )
    .unwrap();
    sandbox.run("pcconv yard.csv yard --projection EPSG:32633");
    sandbox
}

pub fn look_at_yard(sandbox: &Sandbox) -> (User<'_>, View) {
    let mut user = User::new(sandbox);
    user.start(&format!("yard {FROM_ABOVE}"));
    let view = view_of(&user.save());
    (user, view)
}

pub fn measure_a_fence(user: &User, view: &View) {
    user.sketch("2", view, &[at(4.0, 4.0), at(10.0, 4.0)]);
}

fn around_the_cone() -> [DVec3; 4] {
    [
        at(10.0, 10.0),
        at(30.0, 10.0),
        at(30.0, 30.0),
        at(10.0, 30.0),
    ]
}

/// The cell of `column` in the first row of `kind`.
fn figure(table: &str, kind: &str, column: &str) -> f64 {
    let mut rows = table.lines().map(|row| row.split(',').collect::<Vec<_>>());
    let index = rows.next().unwrap().iter().position(|&name| name == column);
    rows.find(|row| row[1] == kind).unwrap()[index.unwrap()]
        .parse()
        .unwrap()
}

#[test]
fn a_volume_is_measured_as_the_command_line_measures_it() {
    let sandbox = yard();
    let (user, view) = look_at_yard(&sandbox);
    user.sketch("7", &view, &around_the_cone());
    let table = user.written("ctrl+m", "volume.csv");
    let cut = figure(&table, "volume", "cut");
    assert!(
        (cut / CONE_VOLUME - 1.0).abs() < 0.01 && figure(&table, "volume", "plan_area") == 400.0,
        "{table}"
    );

    // The outline goes by way of longitudes and latitudes.
    user.written("ctrl+m", "pile.geojson");
    let report = sandbox.json("pcconv volume yard --polygon pile.geojson");
    assert!(
        (report["cut"].as_f64().unwrap() / cut - 1.0).abs() < 0.005,
        "{report}"
    );
    assert_documented(
        &report,
        &fs::read_to_string(in_repository("docs/json.md")).unwrap(),
    );
    let (text, _) = sandbox.run("pcconv volume yard --polygon pile.geojson --base 101 --cell 1");
    assert!(
        text.contains("m³ above") && text.contains("level at 101.000"),
        "{text}"
    );
    sandbox.fails("pcconv volume yard", 2, &["--polygon"]);
}

#[test]
fn points_are_dragged_and_changes_undone_and_exported_with_their_text() {
    let sandbox = yard();
    let (mut user, view) = look_at_yard(&sandbox);
    let length = |saved: &Value| saved["measurements"][0]["value"].clone();
    measure_a_fence(&user, &view);
    user.act(&format!("{} mousedown 1", move_to(&view, at(10.0, 4.0))));
    user.act(&move_to(&view, at(13.0, 5.0)));
    user.act(&move_to(&view, at(16.0, 9.0)));
    user.act("mouseup 1");
    let dragged = user.save();
    assert!(
        length(&dragged) == 13.0 && view_of(&dragged) == view,
        "{dragged}"
    );
    user.act("key ctrl+z");
    assert_eq!(length(&user.save()), 6.0);
    user.act("key ctrl+z");
    assert_eq!(user.save()["measurements"], json!([]));
    user.act("key ctrl+y key ctrl+shift+z");
    assert_eq!(length(&user.save()), 13.0);

    user.sketch("3", &view, &[at(20.0, 20.0), at(20.0, 32.0)]);
    user.sketch("4", &view, &around_the_cone());
    user.act("key 0");
    user.click(&view, at(34.0, 20.0));
    // The focus moves only at the end of a frame.
    user.type_text("=SUM(1;2)\t");
    user.type_text("Gate, 3 m %%d");
    user.act("key Escape");
    user.act("key Escape key t key n");
    let saved = user.save();
    assert_eq!(
        view_of(&saved),
        view,
        "the annotation has brought its view back"
    );
    assert_eq!(saved["annotations"][0]["text"], "Gate, 3 m %%d");

    let table = user.written("ctrl+m", "all.csv");
    assert!(
        table.contains("annotation,\"'=SUM(1;2)\",\"Gate, 3 m %%d\",1,500034,5000020,100,m"),
        "{table}"
    );
    assert!(figure(&table, "height", "height") == 4.0 && figure(&table, "area", "area") == 400.0);
    user.written("ctrl+m", "all.dxf");
    user.written("ctrl+m", "all.geojson");
    python(
        "check_drawings.py",
        &[&sandbox.path("all.dxf"), &sandbox.path("all.geojson")],
    );
}

#[test]
fn clips_and_a_condition_apply_to_the_picture_and_to_the_export() {
    let sandbox = yard();
    let (mut user, view) = look_at_yard(&sandbox);
    let is_drawn = |user: &User, point: DVec3| {
        let pixel = view.project(point).0.as_uvec2();
        user.screen().get_pixel(pixel.x, pixel.y).0 != [24, 27, 33]
    };
    let exported = |user: &User, name: &str| user.written("ctrl+e", name).lines().count() - 1;

    // A square that stands on its corner, with 41 + 2 * (39 + 37 + ... + 1) points.
    user.sketch(
        "8",
        &view,
        &[at(20.0, 10.0), at(30.0, 20.0), at(15.0, 25.0)],
    );
    assert!(is_drawn(&user, at(20.0, 14.0)) && !is_drawn(&user, at(11.0, 11.0)));
    assert_eq!(exported(&user, "inside.csv"), 841);
    user.act("key x");
    assert!(!is_drawn(&user, at(20.0, 14.0)) && is_drawn(&user, at(11.0, 11.0)));
    assert_eq!(exported(&user, "outside.csv"), 81 * 81 - 841);

    user.act("key c");
    user.sketch("9", &view, &around_the_cone());
    assert_eq!(exported(&user, "polygon.csv"), 40 * 40);
    user.act("key h key slash");
    user.type_text("classification = 2\r");
    user.act("key h");
    assert!(is_drawn(&user, at(12.0, 12.0)) && !is_drawn(&user, at(20.0, 20.0)));
    let points = Dataset::open(sandbox.path("yard"))
        .unwrap()
        .query(Query::all());
    let on_cone = points
        .flat_map(|points| points.unwrap().positions())
        .filter(|point| point.z > 100.0);
    assert_eq!(exported(&user, "ground.csv"), 40 * 40 - on_cone.count());

    // The same picture comes from the saved file, and from flags.
    user.answer("p", "window.png");
    assert_eq!(
        user.save()["views"][0]["settings"]["where"],
        "classification = 2"
    );
    let ring = around_the_cone().map(|corner| [corner.x, corner.y]);
    let polygon = json!({ "type": "Polygon", "coordinates": [ring] });
    fs::write(sandbox.path("plot.geojson"), polygon.to_string()).unwrap();
    let flags =
        format!("yard {FROM_ABOVE} --eye-dome --polygon plot.geojson --where classification=2");
    for source in ["--view 2.json", &flags] {
        sandbox.run(&format!(
            "pcview render {source} -o again.png --size 800x600"
        ));
        let [window, again] = ["window.png", "again.png"].map(|name| sandbox.image(name));
        assert!(
            window.iter().zip(&*again).all(|(a, b)| a.abs_diff(*b) <= 2),
            "{source}"
        );
    }
    sandbox.fails(
        "pcview render yard -o no.png --where colour>3",
        1,
        &["'colour' is not an attribute"],
    );
}

#[test]
fn a_profile_turns_corners_and_its_plot_zooms_and_measures() {
    const SAMPLE: [u8; 3] = [120, 200, 255];
    let sandbox = yard();
    let (mut user, view) = look_at_yard(&sandbox);
    user.sketch("6", &view, &[at(4.0, 20.0), at(20.0, 20.0), at(20.0, 36.0)]);
    let table = user.written("ctrl+p", "profile.csv");
    assert_eq!(table.lines().count(), 1 + 65);
    assert!(
        table.contains("500020.000,5000030.000,100.000,2,26.000"),
        "{table}"
    );

    let in_plot = |user: &User| -> Vec<_> {
        user.pixels_of(SAMPLE)
            .into_iter()
            .filter(|[_, y]| *y > 390)
            .collect()
    };
    let samples = in_plot(&user);
    let [top_x, top_y] = *samples.iter().min_by_key(|[_, y]| y).unwrap();
    let [end_x, end_y] = *samples.iter().max_by_key(|[x, _]| x).unwrap();
    user.act(&format!("mousemove {top_x} {top_y} click 1"));
    user.act(&format!("mousemove {end_x} {end_y} click 1"));
    assert_eq!(
        user.save()["profile"]["marks"],
        json!([[16.0, 104.0], [32.0, 100.0]])
    );
    user.act(&format!("mousemove {top_x} {top_y} click --repeat 8 4"));
    assert!((1..samples.len() / 2).contains(&in_plot(&user).len()));
}

#[test]
fn geojson_in_degrees_lies_on_the_cloud_and_moves_with_its_project() {
    const FIRST_LAYER: [u8; 3] = [255, 120, 60];
    let sandbox = yard();
    let (mut user, view) = look_at_yard(&sandbox);
    user.sketch("2", &view, &[at(4.0, 20.0), at(36.0, 20.0)]);
    let fence: Value = serde_json::from_str(&user.written("ctrl+m", "fence.geojson")).unwrap();
    assert!((vector(&fence["features"][0]["geometry"]["coordinates"][0]).x - 15.0).abs() < 1e-3);
    user.act("key ctrl+z key Escape");
    user.answer("ctrl+o", "fence.geojson");
    user.act("key g");
    let side = view_of(&user.save());
    let runs_over_the_top = |user: &User| {
        let (top, _) = side.project(at(20.0, 20.0));
        let line = user.pixels_of(FIRST_LAYER);
        line.iter()
            .any(|&[x, y]| top.distance([x, y].map(f64::from).into()) < 6.0)
    };
    assert!(runs_over_the_top(&user));
    user.quit();

    fs::create_dir(sandbox.path("moved")).unwrap();
    for name in ["yard", "fence.geojson", "2.json"] {
        fs::rename(sandbox.path(name), sandbox.path("moved").join(name)).unwrap();
    }
    user.start("moved/2.json");
    assert!(user.title() == "yard - pcview" && runs_over_the_top(&user));
}
