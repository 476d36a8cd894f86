//! The web page, as it is written and as Chromium shows it.

use std::{fs, os::unix::fs::PermissionsExt};

use pc_format::{DVec3, Dataset, Query};
use pc_tests::{
    Sandbox, assert_documented, expect, in_repository, node,
    server::{Behaviour, Server},
};
use serde_json::{Value, json};

use crate::serving::Served;

/// Puts a script in place of the program `name`.
pub fn fake_program(sandbox: &mut Sandbox, name: &str, script: &str) {
    let folder = sandbox.path("bin");
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join(name), format!("#!/bin/sh\n{script}\n")).unwrap();
    fs::set_permissions(folder.join(name), fs::Permissions::from_mode(0o755)).unwrap();
    sandbox.set("PATH", format!("{}:/usr/bin:/bin", folder.display()));
}

/// The script gets the folder to install into as `$prefix`.
fn fake_npm(sandbox: &mut Sandbox, script: &str) {
    let script = format!("while [ \"$1\" != --prefix ]; do shift; done\nprefix=$2\n{script}");
    fake_program(sandbox, "npm", &script);
}

/// Its npm installs what `tests/run` has installed.
pub fn sandbox() -> Sandbox {
    let mut sandbox = Sandbox::default();
    let modules = in_repository("tests/web/node_modules");
    fake_npm(
        &mut sandbox,
        &format!("ln -s '{modules}' \"$prefix/node_modules\""),
    );
    sandbox
}

pub fn visit(scenario: &str, url: &str) -> Value {
    node("visit.js", &[scenario, url])
}

fn positions(sandbox: &Sandbox, name: &str) -> Vec<DVec3> {
    let dataset = Dataset::open(sandbox.path(name)).unwrap();
    dataset
        .query(Query::all())
        .flat_map(|points| points.unwrap().positions())
        .collect()
}

#[test]
fn a_visitor_can_look_pick_measure_and_share_under_any_path() {
    let sandbox = sandbox();
    // The page outlives a dataset in other units.
    let report = sandbox.json("pcconv town.laz site/deep/er -p town --projection EPSG:2263");
    sandbox.run("pcconv town.laz site/deep/er --overwrite --encoding brotli");
    assert!(report["page"] == "site/deep/er/town.html" && report["warnings"] == json!([]));
    let server = Server::start(&[&sandbox.path("site")], |_, _| Behaviour::Answer);
    let found = visit("desktop", &format!("{}/deep/er/town.html", server.address));

    let points = positions(&sandbox, "site/deep/er");
    let picked: Vec<[f64; 3]> = serde_json::from_value(found["picked"].clone()).unwrap();
    let picked: Vec<DVec3> = picked.into_iter().map(DVec3::from).collect();
    for pick in &picked {
        assert!(
            points.iter().any(|point| point.distance(*pick) < 1e-6),
            "{pick}"
        );
    }
    let [a, b, c] = picked[..] else {
        panic!("{picked:?}")
    };
    for (tool, expected) in [
        ("distance", a.distance(b) + b.distance(c)),
        ("height", (a.z - b.z).abs()),
        ("area", (b - a).cross(c - a).z.abs() / 2.0),
    ] {
        assert!(
            (found[tool].as_f64().unwrap() - expected).abs() < 1e-3,
            "{tool}: {found}"
        );
    }
}

#[test]
fn saved_views_and_annotations_reach_the_page_as_text_and_nothing_else_does() {
    let sandbox = sandbox();
    let gate = [500_050.0, 5_000_050.0, 230.0];
    let from =
        |height: f64| json!({ "eye": [500_050.0, 5_000_030.0, height], "target": gate, "fov": 60 });
    let title = "</script><img src=x onerror=alert(1)>";
    let mut saved = json!({
        "version": 2,
        "clouds": ["/private/town"],
        "views": [
            { "camera": from(500.0), "settings": { "color": "classification" } },
            { "name": "Heights", "camera": from(400.0), "settings": { "color": "elevation", "where": "z > 0" } },
        ],
        "annotations": [{ "title": title, "text": "<i>{{title}}", "position": gate, "camera": from(280.0) }],
    });
    fs::write(sandbox.path("views.json"), saved.to_string()).unwrap();
    sandbox.run("pcconv town.laz out");
    let report = sandbox.json("pcconv page out --view views.json");
    assert_eq!(report["warning_codes"], json!(["data_left_out"]));
    assert!(
        !fs::read_to_string(sandbox.path("out/index.html"))
            .unwrap()
            .contains("private")
    );
    let found = visit("tour", &Served::start(&sandbox, "out").url);
    let note = found["note"].as_str().unwrap();
    assert!(
        note.contains(title) && note.contains("<i>{{title}}"),
        "{note}"
    );

    saved["annotations"][0]["position"] = json!([1, 2]);
    fs::write(sandbox.path("views.json"), saved.to_string()).unwrap();
    sandbox.fails(
        "pcconv page out --view views.json",
        1,
        &["views.json", "Save one from pcview"],
    );
}

#[test]
fn the_server_makes_a_page_that_fits_a_phone() {
    let sandbox = sandbox();
    sandbox.run("pcconv town.laz out");
    assert_eq!(
        visit("phone", &Served::start(&sandbox, "out").url)["title"],
        "town"
    );
    assert!(!sandbox.path("out/index.html").exists());
}

#[test]
fn titles_and_the_names_of_attributes_stay_text() {
    const TEXT: &str = "</title></script><img src=x onerror=alert(1)>{{imports}}&amp;";
    let sandbox = sandbox();
    let rows = (0..10_000).map(|row| format!("{},{},0,{}\n", row % 100, row / 100, row % 7));
    fs::write(
        sandbox.path("a.csv"),
        format!("x,y,z,<i>gain</i>\n{}", String::from_iter(rows)),
    )
    .unwrap();
    let mut command = sandbox.command("pcconv a.csv out --generate-page a#b --title");
    expect(command.arg(TEXT).output().unwrap(), 0);
    let found = visit("text", &Served::start(&sandbox, "out").url);
    assert!(
        found["title"] == TEXT && found["heading"] == TEXT,
        "{found}"
    );
    assert!(
        found["point"].as_str().unwrap().contains("<i>gain</i>: "),
        "{found}"
    );
}

#[test]
fn a_picked_points_scan_angle_is_in_degrees() {
    let sandbox = sandbox();
    let steps = |row: u32| if row == 0 { 0 } else { -2500 };
    let rows = (0..10_000).map(|row| format!("{},{},0,{}\n", row % 100, row / 100, steps(row)));
    let table = format!("x,y,z,scan_angle\n{}", String::from_iter(rows));
    fs::write(sandbox.path("a.csv"), table).unwrap();
    sandbox.run("pcconv a.csv out");
    let found = visit("text", &Served::start(&sandbox, "out").url);
    let point = found["point"].as_str().unwrap();
    assert!(point.contains("scan angle: -15°"), "{point}");
}

#[test]
fn a_page_that_cannot_work_says_what_to_do() {
    let sandbox = sandbox();
    sandbox.run("pcconv town.laz out -p index");
    let notice = |url: &str| visit("notice", url).as_str().unwrap().to_owned();
    assert!(
        notice(&format!(
            "file://{}",
            sandbox.path("out/index.html").display()
        ))
        .contains("pcconv serve")
    );
    for (file, behaviour, words) in [
        (".bin", Behaviour::IgnoreRange, "ignores Range"),
        (
            "octree.bin",
            Behaviour::Status(404),
            "HTTP 404 for octree.bin",
        ),
        ("painter.js", Behaviour::Status(404), "pcconv-page"),
    ] {
        let behave = move |_, target: &str| {
            if target.ends_with(file) {
                behaviour
            } else {
                Behaviour::Answer
            }
        };
        let server = Server::start(&[&sandbox.path("out")], behave);
        let notice = notice(&format!("{}/index.html", server.address));
        assert!(notice.contains(words), "{notice}");
    }
}

#[test]
fn without_npm_the_page_names_a_cdn_and_says_so() {
    let mut sandbox = Sandbox::default();
    sandbox.run("pcconv town.laz out");
    let warning = |sandbox: &Sandbox, flags: &str| {
        let report = sandbox.json(&format!("pcconv page out {flags}"));
        assert_documented(&report, include_str!("../../../docs/json.md"));
        assert_eq!(report["warning_codes"], json!(["libraries_from_cdn"]));
        report["warnings"][0].as_str().unwrap().to_owned()
    };
    for (script, cause) in [("exit 1", "failed"), ("true", "checksum")] {
        fake_npm(&mut sandbox, script);
        assert!(warning(&sandbox, "").contains(cause));
    }
    sandbox.set("PATH", sandbox.path("nothing").display());
    assert!(warning(&sandbox, "").contains("npm is not installed"));
    assert!(!warning(&sandbox, "--cdn").contains("npm"));
    assert!(
        sandbox
            .tree("out")
            .keys()
            .all(|name| !name.contains("three"))
    );
    // The browser is given the installed files in the CDN's place, and then altered ones.
    assert_eq!(
        visit("cdn", &Served::start(&sandbox, "out").url)["files"],
        4
    );
}

#[test]
fn npm_fetches_the_libraries_and_their_licences_once() {
    let mut sandbox = Sandbox::default();
    sandbox.run("pcconv town.laz out");
    // It installs packages, so it gets this machine's own settings.
    let mut command = sandbox.command("pcconv page out/metadata.json");
    command
        .envs(std::env::vars_os())
        .env("PCCONV_CACHE", sandbox.path("pcconv-cache"));
    assert_eq!(expect(command.output().unwrap(), 0).1, "");
    let first = sandbox.tree("out");
    assert_eq!(
        first
            .keys()
            .filter(|name| name.ends_with("LICENSE"))
            .count(),
        2
    );
    assert!(!String::from_utf8_lossy(&first["index.html"]).contains("://"));

    fs::remove_dir_all(sandbox.path("out/pcconv-page")).unwrap();
    fake_npm(&mut sandbox, "exit 1");
    assert_eq!(sandbox.run("pcconv page out").1, "");
    assert!(first == sandbox.tree("out"));
}

#[test]
fn a_page_is_refused_before_the_work_where_it_cannot_be_made() {
    let sandbox = sandbox();
    sandbox.fails(
        "pcconv town.laz out -p ../up",
        1,
        &["name", "--generate-page"],
    );
    sandbox.fails(
        "pcconv town.laz out -p a --format 3dtiles",
        1,
        &["Potree", "--generate-page"],
    );
    sandbox.fails(
        "pcconv town.laz -o a.copc.laz -p a",
        1,
        &["Potree", "--generate-page"],
    );
    assert!(!sandbox.path("out").exists());
    sandbox.run("pcconv town.laz -o a.copc.laz");
    sandbox.fails("pcconv page a.copc.laz", 1, &["COPC", "Convert"]);
    sandbox.run("pcconv town.laz out");
    fs::write(sandbox.path("out/index.html"), "mine").unwrap();
    sandbox.fails("pcconv page out", 1, &["index.html", "--overwrite"]);
    sandbox.run("pcconv page out --overwrite");
}
