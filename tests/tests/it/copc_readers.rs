//! Our COPC in other libraries: laspy, which takes the cube from COPC's record, and copclib, which
//! derives it from the header.

use pc_tests::{Sandbox, python};

/// The number of points in `file`, once both libraries agree on many boxes of it.
#[track_caller]
fn check(sandbox: &Sandbox, file: &str) -> u64 {
    let printed = python("check_copc.py", &[&sandbox.path(file)]);
    printed.trim().parse().unwrap()
}

#[test]
fn whole_clouds_and_parts_of_them_have_the_same_boxes_in_both() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv synth town tiles/a.laz --points 300000");
    sandbox.run("pcconv synth market market.e57 --points 100000");
    sandbox.run("pcconv tiles town.laz out/");
    // The longest sides of the three boxes lie along x, y and z.
    for line in [
        "pcconv tiles town.laz -o",
        "pcconv market.e57 -o",
        "pcconv export --box 500010,5000020,500090,5000045 out",
        "pcconv export --box 500050,5000003,500070,5000090 tiles",
        "pcconv export --box 500008,5000008,500016,5000016 out",
        "pcconv export --level 1 out",
    ] {
        let written = sandbox.json(&format!("{line} a.copc.laz --overwrite"));
        assert_eq!(written["points"], check(&sandbox, "a.copc.laz"), "{line}");
    }
}

#[test]
fn so_have_one_point_a_line_and_a_pile_of_duplicates() {
    let sandbox = Sandbox::default();
    let line: String = (0..=65_536).map(|x| format!("{x} 5 5\n")).collect();
    let pile = "0 0 0\n9 9 9\n".to_owned() + &"3 4 5\n".repeat(30_000);
    for (text, points) in [("1 2 3", 1), (&line, 65_537), (&pile, 30_002)] {
        std::fs::write(sandbox.path("in.xyz"), text).unwrap();
        sandbox.run("pcconv in.xyz -o a.copc.laz --overwrite");
        assert_eq!(check(&sandbox, "a.copc.laz"), points);
    }
}
