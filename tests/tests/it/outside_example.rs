//! The example that lies outside the workspace, and draws with `pc-format` alone.

use pc_tests::{Sandbox, coverage};

#[test]
fn stored_and_built_lists_give_one_picture_with_every_point_once() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv town.laz plain");
    sandbox.run("pcconv town.laz extended --extended");
    let [built, stored] = [("plain", "built"), ("extended", "stored")].map(|(dataset, origin)| {
        let (report, _) = sandbox.run(&format!("draw-lists {dataset} a.bmp"));
        assert!(
            report.starts_with("drew 60000 points") && report.contains(origin),
            "{report}"
        );
        sandbox.image("a.bmp")
    });
    assert!(
        built == stored && coverage(&built) > 0.1,
        "{}",
        coverage(&built)
    );
    let is_grass = |&&image::Rgb([red, green, blue]): &&image::Rgb<u8>| green > red && red > blue;
    assert!(built.pixels().filter(is_grass).count() > 10_000);
}
