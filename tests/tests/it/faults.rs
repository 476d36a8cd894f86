//! Kills, signals, write errors and tight limits, on the real process.

use std::{
    io::{BufRead, BufReader},
    process::{Command, Output, Stdio},
};

use pc_tests::{Sandbox, binary, expect};

const JOB: &str = "pcconv big.las out --extended --overwrite --memory 128M";

/// Runs `line` under `sh`, after the commands `limits`.
fn limited(sandbox: &Sandbox, limits: &str, line: &str) -> Output {
    let script = format!("{limits}; exec \"$0\" {line}");
    Command::new("sh")
        .args(["-c", &script])
        .arg(binary("pcconv"))
        .current_dir(sandbox.path("."))
        .output()
        .unwrap()
}

/// Sends `signal` when the job announces `phase`. Returns its exit code and the rest of its stderr.
fn signal_in(sandbox: &Sandbox, phase: &str, signal: &str) -> (Option<i32>, String) {
    let mut child = sandbox
        .command(JOB)
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    assert!(
        lines.any(|line| line.starts_with(phase)),
        "there was no phase '{phase}'"
    );
    match signal {
        "KILL" => child.kill().unwrap(),
        _ => {
            Command::new("sh")
                .args(["-c", &format!("kill -{signal} {}", child.id())])
                .status()
                .unwrap();
        }
    }
    let rest = lines.collect();
    (child.wait().unwrap().code(), rest)
}

#[test]
fn after_a_kill_an_interrupt_or_a_write_error_the_job_resumes_to_the_same_bytes() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv synth town big.las --points 1500000");
    // A stray puts all other points into one cell, which must then be split; and the header does
    // not know of it.
    let mut bytes = std::fs::read(sandbox.path("big.las")).unwrap();
    let last = bytes.len() - 36;
    bytes[last..last + 4].copy_from_slice(&i32::MAX.to_le_bytes());
    std::fs::write(sandbox.path("big.las"), bytes).unwrap();
    sandbox.run(JOB);
    let expected = sandbox.files("out");

    let check = |what: &str, stop: &dyn Fn()| {
        sandbox.run("pcconv town.laz out --overwrite");
        let old = sandbox.files("out");
        stop();
        assert!(
            [&old, &expected].contains(&&sandbox.files("out")),
            "{what}: the output is neither dataset"
        );
        sandbox.run(&format!("{JOB} --resume"));
        assert!(sandbox.files("out") == expected, "{what}: the bytes differ");
        assert_eq!(
            sandbox.path(".").read_dir().unwrap().count(),
            3,
            "{what}: something was left behind"
        );
    };
    for phase in [
        "reading",
        "splitting",
        "building",
        "finishing",
        "augmenting",
    ] {
        check(phase, &|| drop(signal_in(&sandbox, phase, "KILL")));
    }
    check("Ctrl-C", &|| {
        let (code, stderr) = signal_in(&sandbox, "reading", "INT");
        assert!(
            code == Some(1) && stderr.contains("interrupted") && stderr.contains("--resume"),
            "{stderr}"
        );
    });
    for flags in ["--memory 128M", "--memory 4G"] {
        check("a write error", &|| {
            let output = limited(
                &sandbox,
                "trap '' XFSZ; ulimit -f 40000",
                &format!("big.las out --extended --overwrite {flags}"),
            );
            let (_, stderr) = expect(output, 1);
            assert!(
                stderr.contains("too large") && stderr.contains("--resume"),
                "{stderr}"
            );
        });
    }
}

#[test]
fn more_inputs_than_open_files_are_allowed() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv synth town tiles/0.laz --points 50");
    (1..400).for_each(|n| {
        std::fs::copy(
            sandbox.path("tiles/0.laz"),
            sandbox.path(format!("tiles/{n}.laz")),
        )
        .map(drop)
        .unwrap()
    });
    assert!(
        expect(
            limited(&sandbox, "ulimit -n 32", "tiles out --threads 8"),
            0
        )
        .0
        .contains("20,000 points")
    );
}
