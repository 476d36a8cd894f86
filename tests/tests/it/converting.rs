use std::fs;

use pc_tests::Sandbox;

#[test]
fn the_main_job() {
    let sandbox = Sandbox::default();
    let (stdout, stderr) = sandbox.run("pcconv town.laz out/");
    assert!(
        stdout.lines().count() == 1 && stdout.contains("60,000 points"),
        "{stdout}"
    );
    assert!(
        stderr.contains("reading")
            && stderr.contains("building")
            && !stderr.contains(['\r', '\x1b']),
        "{stderr}"
    );
    assert!(
        sandbox
            .run("pcconv verify out --against town.laz")
            .0
            .contains("the same points")
    );
    let scan = sandbox.json("pcconv info town.laz");
    let dataset = sandbox.json("pcconv info out");
    assert!(
        ["points", "min", "max", "scale", "offset", "projection"]
            .iter()
            .all(|key| scan[key] == dataset[key]),
        "{scan}\n{dataset}"
    );
    assert_eq!(
        sandbox.run("pcconv -q town.laz -o quiet"),
        (String::new(), String::new())
    );
    assert_eq!(sandbox.files("quiet"), sandbox.files("out"));
}

#[test]
fn files_and_folders_merge_and_none_is_read_twice() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv synth town tiles/deep/A.LAS --points 1000 --seed 2");
    fs::write(sandbox.path("tiles/readme.md"), "not a scan").unwrap();
    let summary = sandbox.json("pcconv tiles town.laz ./town.laz out");
    assert_eq!(
        (&summary["points"], &summary["inputs"]),
        (&61_000.into(), &2.into())
    );
    assert!(
        summary["warnings"][0]
            .as_str()
            .unwrap()
            .contains("named twice")
    );
    assert_eq!(summary["warning_codes"][0], "input_repeated");
}

#[test]
fn wrong_usage_exits_2_and_a_failed_job_1() {
    let sandbox = Sandbox::default();
    fs::copy(sandbox.path("town.laz"), sandbox.path("b.laz")).unwrap();
    let before = sandbox.files(".");
    sandbox.fails(
        "pcconv town.laz b.laz --overwrite",
        2,
        &["b.laz looks like an input", "-o"],
    );
    sandbox.fails(
        "pcconv town.laz ./ --overwrite",
        2,
        &["looks like an input"],
    );
    sandbox.fails("pcconv town.laz missing.laz", 2, &["looks like an input"]);
    sandbox.fails("pcconv town.laz", 2, &["no output"]);
    sandbox.fails("pcconv export out a.laz --extended", 2, &["--extended"]);
    sandbox.fails(
        "pcconv --reproject utm export out a.laz",
        2,
        &["--reproject stands before 'export'"],
    );
    sandbox.fails("pcconv town.laz out --spacing -1", 2, &["positive"]);
    sandbox.fails(
        "pcconv town.laz -o b.laz",
        1,
        &["b.laz", "exists already", "(--overwrite)."],
    );
    sandbox.fails(
        "pcconv . -o b.laz --overwrite",
        1,
        &["b.laz", "also an input"],
    );
    sandbox.fails(
        "pcconv export b.laz b.laz --overwrite",
        1,
        &["b.laz", "also an input"],
    );
    sandbox.fails(
        "pcconv town.laz -o c.copc.laz --extended",
        1,
        &["Potree", "--extended"],
    );
    sandbox.fails(
        "pcconv missing.laz out",
        1,
        &["missing.laz", "Check the path"],
    );
    sandbox.fails("pcconv town.laz out --memory 1M", 1, &["128M"]);
    sandbox.fails("pcconv verify .", 1, &["not a dataset"]);
    sandbox.fails("pcconv synth town b.laz", 1, &["--overwrite"]);
    assert!(sandbox.files(".") == before && sandbox.path(".").read_dir().unwrap().count() == 2);
}

#[test]
fn augmenting_later_gives_what_extended_gives_at_once() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv town.laz once --extended");
    sandbox.run("pcconv town.laz later");
    assert!(sandbox.json("pcconv augment later")["augmented_points"].as_u64() > Some(60_000));
    // The fifth, sources.json, records the options.
    assert!(sandbox.files("later")[..5] == sandbox.files("once")[..5]);
}

#[test]
fn the_fixture_is_what_the_generator_makes() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv town.laz out");
    sandbox.run("pcconv synth town again.las --points 60000");
    sandbox.run("pcconv verify out --against again.las");
}

#[test]
fn warnings_name_the_flag_that_helps_and_a_corrupt_file_prints_no_panic() {
    let sandbox = Sandbox::default();
    let (_, stderr) = sandbox.run("pcconv town.laz out --projection EPSG:4326");
    assert!(
        stderr.contains("needle") && stderr.contains("(--reproject)"),
        "{stderr}"
    );

    let mut bytes = fs::read(sandbox.path("town.laz")).unwrap();
    bytes[20_000..60_000].fill(0xFF);
    fs::write(sandbox.path("bad.laz"), bytes).unwrap();
    for line in ["pcconv bad.laz bad", "pcview render bad.laz -o a.png"] {
        let (_, stderr) = pc_tests::expect(sandbox.command(line).output().unwrap(), 1);
        assert!(
            stderr.contains("bad.laz") && !stderr.contains("panicked"),
            "{stderr}"
        );
    }
}
