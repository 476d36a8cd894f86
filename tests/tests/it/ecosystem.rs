//! PotreeConverter's command lines, completions, and what earlier versions wrote.

use pc_tests::{Sandbox, coverage, fixture};

#[test]
fn potree_converters_command_lines_work_or_say_what_to_use() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv town.laz a --encoding brotli --method random --attributes intensity,rgb --projection EPSG:25833");
    sandbox.run("pcconv -i town.laz -o b --encoding BROTLI -m random --attributes intensity rgb --projection EPSG:25833");
    sandbox.run("pcconv --source town.laz --outdir c --encoding DEFAULT -m poisson");
    sandbox.run("pcconv town.laz -o d --encoding UNCOMPRESSED");
    assert!(
        sandbox.files("a") == sandbox.files("b")
            && sandbox.files("c") == sandbox.files("d")
            && sandbox.files("a") != sandbox.files("c")
    );
    for (flags, instead) in [
        ("--keep-chunks", "--resume"),
        ("--no-indexing", "--resume"),
        ("-m poisson_average", "poisson"),
        ("--chunkMethod SKIP", "Leave"),
    ] {
        sandbox.fails(
            &format!("pcconv town.laz -o e {flags}"),
            2,
            &["lacks PotreeConverter's", instead],
        );
    }
}

#[test]
fn help_has_examples_and_shells_get_completions() {
    let sandbox = Sandbox::default();
    for (program, flag) in [("pcconv", "--temp-dir"), ("pcview", "--min-spacing")] {
        assert!(
            sandbox
                .run(&format!("{program} --help"))
                .0
                .contains("Examples:")
        );
        assert!(["bash", "zsh"].iter().all(|shell| {
            sandbox
                .run(&format!("{program} completions {shell}"))
                .0
                .contains(flag)
        }));
    }
}

/// These files stand for what users have stored. They are never made again.
#[test]
fn frozen_datasets_open_whole() {
    let sandbox = Sandbox::default();
    for (name, source, splat) in [
        ("plain", "town.laz", "blend"),
        ("brotli", "town.laz", "blend"),
        ("textured", "market.e57", "textured"),
    ] {
        let folder = fixture(&format!("frozen/{name}"));
        let source = fixture(&format!("frozen/{source}"));
        let with_paths = |line: &str, paths: &[&str]| {
            pc_tests::expect(sandbox.command(line).args(paths).output().unwrap(), 0)
        };
        with_paths("pcconv verify", &[&folder, "--against", &source]);
        let (report, warnings) =
            with_paths("pcview render -o a.png --size 300x200 --json", &[&folder]);
        assert!(
            warnings.is_empty()
                && report.contains(splat)
                && coverage(&sandbox.image("a.png")) > 0.2,
            "{name}: {warnings}"
        );
        with_paths("pcconv export --overwrite", &[&folder, "back.laz"]);
        with_paths("pcconv verify --against back.laz --", &[&folder]);
    }
    assert!(sandbox.run("pcconv info back.laz").0.contains("scan index"));
    let views = sandbox
        .command("pcview render -o a.png --size 300x200 --view-name classes")
        .args([
            &fixture("frozen/plain"),
            "--view",
            &fixture("frozen/views.json"),
        ])
        .output();
    pc_tests::expect(views.unwrap(), 0);
    assert!(
        sandbox
            .image("a.png")
            .pixels()
            .any(|pixel| pixel.0 == [230, 95, 65]),
        "buildings have their class's colour"
    );
}
