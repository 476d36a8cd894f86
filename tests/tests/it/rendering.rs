use pc_tests::{Sandbox, coverage, expect};
use serde_json::json;

const MANUAL: &str = include_str!("../../../docs/json.md");

#[test]
fn render_needs_no_flags_and_reports_as_json() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv town.laz out");
    let report = sandbox.json("pcview render out -o a.png");
    assert!(
        report["points"] == 60_000
            && report["augmented_points"].as_u64() > Some(60_000)
            && report["nodes"].as_u64() > Some(1)
    );
    assert!(report["frame_ms"].as_f64() > Some(0.0) && report["adapter"].is_string());
    assert!(
        sandbox.image("a.png").dimensions() == (1920, 1080)
            && coverage(&sandbox.image("a.png")) > 0.3
    );

    let small = "pcview render out -o b.png --size 200x100";
    assert!(sandbox.json(&format!("{small} --budget 40000"))["points"].as_u64() <= Some(40_000));
    assert!(
        sandbox
            .run(&format!("{small} --eye 0,0,0 --target -1,-1,0"))
            .1
            .contains("no points are in view")
    );
    pc_tests::assert_documented(&report, MANUAL);
}

#[test]
fn each_warning_has_its_code_at_the_same_index() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv town.laz feet --projection EPSG:2263");
    sandbox.run("pcconv town.laz metres --projection EPSG:32633");
    let report = sandbox.json(
        "pcview render feet metres -o a.png --size 9x9 --splat textured \
         --min-point-size 9 --max-point-size 4 --eye 0,0,0 --target -1,-1,0",
    );
    assert_eq!(
        report["warning_codes"],
        json!([
            "crs_mismatch",
            "no_scan_maps",
            "point_sizes_crossed",
            "nothing_in_view"
        ])
    );
    for (index, words) in ["CRS differs", "no maps", "smallest splat", "no points"]
        .into_iter()
        .enumerate()
    {
        assert!(
            report["warnings"][index].as_str().unwrap().contains(words),
            "{report}"
        );
    }
}

#[test]
fn each_flag_changes_the_picture_in_both_projections() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv town.laz out");
    let flags = [
        "",
        "--edl",
        "--splat square",
        "--splat paraboloid",
        "--fov 30 --eye 500048,4999900,300",
        "--color intensity",
        "--color elevation",
        "--color classification",
        "--color level",
        "--color return",
        "--color gps-time",
        "--hide-classes 6,5",
        "--point-scale 3",
        "--clip 500000,5000000,500050,5000099",
    ];
    let mut seen = Vec::new();
    for (projection, flag) in ["perspective", "orthographic"]
        .into_iter()
        .flat_map(|projection| flags.map(|flag| (projection, flag)))
    {
        sandbox.run(&format!(
            "pcview render out -o a.png --size 160x100 --projection {projection} {flag}"
        ));
        let image = sandbox.image("a.png");
        assert!(
            coverage(&image) > 0.1 && !seen.contains(&image),
            "{projection} {flag}"
        );
        seen.push(image);
    }
}

#[test]
fn failures_say_what_to_do() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv town.laz out");
    sandbox.fails("pcview render nowhere -o a.png", 1, &["nowhere"]);
    sandbox.fails(
        "pcview render out -o a.png --color height",
        1,
        &["'height'", "'gps-time'"],
    );
    sandbox.fails(
        "pcview render out -o a.png --size 99999x99999",
        1,
        &["smaller"],
    );
    sandbox.fails("pcview render out -o a.png --eye 1,2", 2, &["3 numbers"]);
    sandbox.fails(
        "pcview render out -o a.png --eye 1,2,3 --target 1,2,3",
        2,
        &["same point"],
    );
    sandbox.fails(
        "pcview render out -o a.png --background 999,0,0",
        2,
        &["0 to 255"],
    );
    std::fs::write(sandbox.path("none.json"), r#"{"version": 1}"#).unwrap();
    sandbox.fails(
        "pcview render none.json -o a.png",
        1,
        &["none.json", "--view"],
    );
    sandbox.fails("pcview render --view none.json -o a.png", 1, &["no clouds"]);
    sandbox.fails(
        "pcview render out --view none.json --view-name a -o a.png",
        1,
        &["Save one"],
    );
    sandbox.fails(
        "pcview render out -o a.png --textures",
        1,
        &["--scan-positions"],
    );
    sandbox.run("pcconv town.laz feet --projection EPSG:2263");
    sandbox.run("pcconv town.laz metres --projection EPSG:32633");
    assert!(
        sandbox
            .run("pcview render feet metres -o a.png --size 9x9")
            .1
            .contains("CRS differs")
    );
    let without_adapter = sandbox
        .command("pcview render out -o a.png")
        .env("WGPU_BACKEND", "none")
        .output()
        .unwrap();
    assert!(expect(without_adapter, 1).1.contains("mesa-vulkan-drivers"));
    if cfg!(target_os = "linux") {
        let without_display = sandbox
            .command("pcview out")
            .env_remove("DISPLAY")
            .env_remove("WAYLAND_DISPLAY")
            .output()
            .unwrap();
        assert!(expect(without_display, 1).1.contains("pcview render"));
    }
}

#[test]
fn crossed_point_sizes_are_reported() {
    let sandbox = Sandbox::default();
    let warnings = |sizes: &str| {
        sandbox.json(&format!(
            "pcview render town.laz -o a.png --size 9x9 {sizes}"
        ))["warnings"]
            .clone()
    };
    assert_eq!(
        warnings("--min-point-size 9 --max-point-size 4"),
        json!(["the smallest splat exceeds the largest, so all are 9 pixels"])
    );
    assert_eq!(warnings("--min-point-size 4 --max-point-size 4"), json!([]));
}

#[test]
fn the_program_adds_its_command_to_a_warning_of_the_library() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv town.laz out --extended");
    std::fs::write(sandbox.path("out/augmented.idx"), "damaged").unwrap();
    let report = sandbox.json("pcview render out -o a.png --size 9x9");
    assert!(
        report["warnings"][0]
            .as_str()
            .unwrap()
            .ends_with("`pcconv augment` rebuilds them.")
    );
    assert_eq!(report["warning_codes"], json!(["extended_files_unusable"]));
}

#[test]
fn bench_writes_every_figure() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv town.laz out --extended");
    let report =
        sandbox.json("pcview bench out --size 240x160 --budgets 30K,60K --frames 6 --repeats 1");
    let number = |pointer: &str| {
        report
            .pointer(pointer)
            .and_then(|value| value.as_f64())
            .unwrap()
    };
    assert!(
        number("/convergence/rows/0/error") > 0.0 && number("/convergence/rows/1/error") == 0.0
    );
    assert!(number("/overhead/rows/6/inherited_percent") > 0.0);
    // Every node is loaded before the first frame, so without surfels streaming has nothing to lose.
    let loaded = sandbox.json(
        "pcview bench out -o loaded --size 240x160 --only streaming --frames 6 --max-point-size 24",
    );
    assert!(loaded["streaming"]["largest_error"].as_f64().unwrap() < 0.1);
    assert!(
        number("/expansion/rows/0/error") == 0.0
            && (0.01..7.2).contains(&number("/expansion/rows/2/error"))
    );
    // The background dilutes the mean error, and averaging lowers what is left.
    let compute = |key: &str| number(&format!("/expansion/rows/2/{key}"));
    assert!(compute("covered_error") > 1.2 * compute("error"));
    assert!(compute("at_rest/covered_error") < compute("covered_error"));
    assert!((0.001..7.2).contains(&number("/street/rows/8/covered_error")));
    assert!(
        number("/field/rows/0/holes_percent") < 0.5 && number("/field/rows/0/false_texture") < 3.0
    );
    assert!((0.001..0.5).contains(&number("/expansion/differences/0/flip")));
    assert!((0..12).all(|row| number(&format!("/occlusion/rows/{row}/error")) < 0.1));
    for time in [
        "/start/first_picture_ms",
        "/passes/pass_ms/compute/point-to-pixel",
        "/passes/cut/set_up_ms",
        "/loading/extended_ms",
        "/occlusion/rows/0/test_ms",
    ] {
        assert!(number(time) > 0.0, "{time}");
    }
    pc_tests::assert_documented(&report, MANUAL);
    let files = sandbox.files("bench");
    assert_eq!(
        files
            .iter()
            .filter(|(name, bytes)| name.ends_with(".svg") && bytes.starts_with(b"<svg"))
            .count(),
        7
    );
    assert!(coverage(&sandbox.image("bench/top-flip-compute.png")) > 0.1);

    let starved =
        sandbox.json("pcview bench out --size 9x9 --only overhead --frames 2 --gpu-cache 100K");
    assert!(
        starved["warnings"][0]
            .as_str()
            .unwrap()
            .contains("--gpu-cache")
            && report["warnings"] == json!([])
    );
    assert_eq!(starved["warning_codes"], json!(["gpu_cache_full"]));
    let short =
        sandbox.json("pcview bench out --size 240x160 --only streaming --frames 6 --budget 50K --max-point-size 24");
    assert!(
        short["streaming"]["largest_error"].as_f64() > Some(0.1),
        "a missing node must show"
    );
    let limited = sandbox.json("pcview bench out --size 240x160 --only field --max-point-size 3");
    assert!(limited["field"]["rows"][0]["holes_percent"].as_f64() > Some(30.0));
    sandbox.fails("pcview bench out --only textured", 1, &["no maps"]);
    sandbox.fails("pcview bench out --color height", 1, &["'height'"]);

    let path = r#"{"version": 1, "path": [{"eye": [0, 0, 0], "target": [-1, 0, 0]}]}"#;
    std::fs::write(sandbox.path("away.json"), path).unwrap();
    assert_eq!(
        sandbox.json("pcview bench out --size 9x9 --only overhead --camera-path away.json")["overhead"]
            ["rows"][0]["points"],
        0
    );
}

#[test]
fn a_saved_view_keeps_its_conversion_and_what_no_flag_changes() {
    let sandbox = Sandbox::default();
    std::fs::write(sandbox.path("swapped.txt"), "10 0 0\n10 2 0\n").unwrap();
    let saved = json!({
        "version": 1,
        "clouds": [{ "location": "swapped.txt", "columns": ["y", "x", "z"] }],
        "views": [{ "camera": { "eye": [0, 10, 90], "target": [0, 10, 0], "height": 8 }, "settings": { "eye_dome": 1 } }],
    });
    std::fs::write(sandbox.path("views.json"), saved.to_string()).unwrap();
    let render = |flags: &str| {
        sandbox.json(&format!("pcview render --view views.json -o a.png --size 64x64 --background 9,9,9 --max-point-size 3 --no-edl {flags}"))
    };
    assert_eq!(render("--eye 1,10,90")["target"], json!([0.0, 10.0, 0.0]));
    assert_eq!(
        render("--columns x,y,z")["points"],
        0,
        "a flag overrules the saved columns"
    );
    render("--target 1,10,0");
    // Eight pixels a unit, as saved.
    let is_drawn = |x| sandbox.image("a.png").get_pixel(x, 32).0 != [9; 3];
    assert_eq!([24, 32, 40].map(is_drawn), [true, false, true]);
}
