//! What reaches the disk before an output is put in place, as `strace` sees it.

use std::process::Command;

use pc_tests::{Sandbox, binary, expect};

/// The calls that sync, rename and remove, in order. Each has the paths of its files.
fn trace(sandbox: &Sandbox, arguments: &str) -> Vec<String> {
    let mut strace = Command::new("strace");
    strace
        .args(["-f", "-y", "-o", "trace", "-e", "trace=/sync|rename|unlink"])
        .arg(binary("pcconv"));
    expect(
        strace
            .args(arguments.split(' '))
            .current_dir(sandbox.path("."))
            .output()
            .unwrap(),
        0,
    );
    std::fs::read_to_string(sandbox.path("trace"))
        .unwrap()
        .lines()
        .map(String::from)
        .collect()
}

/// Where the last call with all of `words` is.
#[track_caller]
fn find(calls: &[String], words: &[&str]) -> usize {
    let found = calls
        .iter()
        .rposition(|call| words.iter().all(|word| call.contains(word)));
    found.unwrap_or_else(|| panic!("no call has {words:?}: {calls:#?}"))
}

#[test]
fn an_output_is_synced_if_it_replaces_another_or_if_asked() {
    for (output, staged) in [
        (
            "out",
            &[
                "octree.bin",
                "hierarchy.bin",
                "metadata.json",
                "sources.json",
            ][..],
        ),
        ("out.copc.laz", &["cloud.copc.laz"]),
        ("out.laz", &[".pcconv-draft"]),
    ] {
        let sandbox = Sandbox::default();
        let first = trace(&sandbox, &format!("town.laz -o {output}"));
        assert!(
            !first.iter().any(|call| call.contains("fsync(")),
            "{first:#?}"
        );

        for (name, flag) in [
            (output.to_owned(), "--overwrite"),
            (format!("new-{output}"), "--sync"),
        ] {
            let calls = trace(&sandbox, &format!("town.laz -o {name} {flag}"));
            let published = find(&calls, &["rename", &format!("{name}\"")]);
            assert!(
                staged
                    .iter()
                    .all(|file| find(&calls, &["fsync(", file]) < published),
                "{calls:#?}"
            );
            assert!(
                find(&calls, &["fsync("]) > published,
                "the rename itself is synced: {calls:#?}"
            );
        }
    }
}

#[test]
fn the_old_dataset_goes_only_after_the_last_sync() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv town.laz out");
    let calls = trace(&sandbox, "town.laz out --overwrite");
    assert!(
        find(&calls, &["fsync("]) < find(&calls, &["unlink", "octree.bin"]),
        "{calls:#?}"
    );
}

#[test]
fn an_output_that_was_ready_but_not_published_is_checked_on_resuming() {
    for (output, staged) in [("out.copc.laz", "cloud.copc.laz"), ("out", "octree.bin")] {
        let sandbox = Sandbox::default();
        // The kill comes with the rename that would publish it.
        let work = sandbox
            .path(format!(".{output}.pcconv-work/dataset"))
            .display()
            .to_string();
        let file = format!("{work}/{staged}");
        let killed = Command::new("strace")
            .args([
                "-f",
                "-o",
                "trace",
                "-e",
                "inject=/rename:signal=KILL",
                "-P",
            ])
            .arg(if output == "out" { &work } else { &file })
            .arg(binary("pcconv"))
            .args(["town.laz", "-o", output])
            .current_dir(sandbox.path("."))
            .output()
            .unwrap();
        assert!(
            !killed.status.success()
                && std::path::Path::new(&format!("{work}/../summary.json")).exists()
        );
        std::fs::File::options()
            .write(true)
            .open(file)
            .unwrap()
            .set_len(5000)
            .unwrap();
        sandbox.run(&format!("pcconv town.laz -o {output} --resume"));
        sandbox.run(&format!("pcconv verify {output} --against town.laz"));
    }
}
