//! The commands `pcconv job`, with processes that are killed, with buckets, and in the manual's loop.

use std::{fs, process::Stdio, time::Duration};

use pc_core::random::Random;
use pc_tests::{
    Sandbox, assert_documented, binary, expect,
    s3::{LOST, Store},
};
use serde_json::Value;

/// The flags of each part, in order.
fn parts_of(plan: &Value) -> Vec<String> {
    let of_stage = |stage: &Value| {
        let name = stage["name"].as_str().unwrap().to_owned();
        (0..stage["parts"].as_u64().unwrap())
            .map(move |part| format!("--stage {name} --part {part}"))
    };
    plan["stages"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(of_stage)
        .collect()
}

fn with_big_scan() -> Sandbox {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv synth town big.laz --points 2M");
    sandbox
}

#[test]
fn parts_that_are_killed_at_any_time_leave_no_trace() {
    let sandbox = with_big_scan();
    let mut random = Random::new(3);
    for flags in ["--extended", "--format 3dtiles"] {
        sandbox.run(&format!("pcconv big.laz local {flags}"));
        sandbox.run(&format!("pcconv town.laz out {flags}"));
        let plan = sandbox.json(&format!(
            "pcconv job plan big.laz out --work work --parts 3 --overwrite {flags}"
        ));
        let mut kills = 0;
        for part in parts_of(&plan) {
            // Ever later, until it gets through.
            for most_micros in (1..).map(|round| 3000 << round) {
                let mut command = sandbox.command(&format!("pcconv job run work -q {part}"));
                let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
                std::thread::sleep(Duration::from_micros(
                    most_micros / 2 + random.below(most_micros / 2),
                ));
                child.kill().unwrap();
                let ended = child.wait_with_output().unwrap();
                if ended.status.code().is_some() {
                    expect(ended, 0);
                    break;
                }
                kills += 1;
            }
        }
        assert!(kills > 10 && sandbox.tree("out") == sandbox.tree("local"));
        assert_eq!(sandbox.path("work").read_dir().unwrap().count(), 1);
        let listing = sandbox
            .program("find")
            .args([".", "-mindepth", "1", "-name", ".*"])
            .output()
            .unwrap();
        assert_eq!(expect(listing, 0).0, "");
        ["out", "local"]
            .iter()
            .for_each(|name| fs::remove_dir_all(sandbox.path(name)).unwrap());
    }
}

#[test]
fn a_job_from_bucket_to_bucket_has_the_bytes_of_one_machine() {
    let mut sandbox = with_big_scan();
    let store = Store::start(&mut sandbox);
    fs::create_dir(sandbox.path("in")).unwrap();
    fs::rename(sandbox.path("big.laz"), sandbox.path("in/big.laz")).unwrap();
    store.upload(&sandbox.path("in"), "scans/in");
    let outputs = [
        ("potree", "--extended"),
        ("potree", "--encoding brotli"),
        ("a.copc.laz", ""),
        ("tiles", "--format 3dtiles"),
    ];
    for (name, flags) in outputs {
        sandbox.run(&format!("pcconv in -o local/{name} --overwrite {flags}"));
        let line = format!(
            "pcconv job plan s3://scans/in -o s3://web/all/{name} --work s3://web/work --parts 2 --overwrite {flags}"
        );
        for part in parts_of(&sandbox.json(&line)) {
            let run = || sandbox.command(&format!("pcconv job run s3://web/work -q {part}"));
            let twin = (part.contains("finish") || part.contains("seal") || part.contains("write"))
                .then(|| run().spawn().unwrap());
            expect(run().output().unwrap(), 0);
            assert!(
                twin.is_none_or(|mut twin| twin.wait().unwrap().success()),
                "{part}"
            );
        }
        assert_eq!(
            store.download("web/work", &sandbox.path("left")),
            "pcconv-job.json application/json\n"
        );
        let _ = fs::remove_dir_all(sandbox.path("back"));
        store.download("web/all", &sandbox.path("back"));
        assert!(
            sandbox.tree("back") == sandbox.tree("local"),
            "{name} {flags}"
        );
    }
    assert_eq!(store.open_uploads(), 0);
}

#[test]
fn a_lost_confirmation_does_no_harm_and_planning_again_drops_the_old_upload() {
    let mut sandbox = Sandbox::default();
    let store = Store::start(&mut sandbox);
    let plan = || sandbox.json("pcconv job plan town.laz -o s3://web/a/town.copc.laz --parts 1");
    plan();
    let plan = plan();
    assert_eq!(
        (store.open_uploads(), &plan["warning_codes"][0]),
        (1, &"work_discarded".into())
    );
    let is_first = std::sync::atomic::AtomicBool::new(true);
    store.set_rule(move |request| {
        let completes = request.starts_with("POST") && request.contains("uploadId");
        (completes && is_first.swap(false, std::sync::atomic::Ordering::Relaxed))
            .then(|| LOST.into())
    });
    for part in parts_of(&plan) {
        sandbox.run(&format!(
            "pcconv job run {} {part}",
            plan["work"].as_str().unwrap()
        ));
    }
    sandbox.run("pcconv verify s3://web/a/town.copc.laz --against town.laz");
    assert_eq!(store.open_uploads(), 0);
}

#[test]
fn the_manuals_loop_for_gnu_parallel_converts_and_all_keys_are_documented() {
    let sandbox = with_big_scan();
    fs::create_dir(sandbox.path("tiles")).unwrap();
    fs::rename(sandbox.path("big.laz"), sandbox.path("tiles/big.laz")).unwrap();
    let manual = include_str!("../../../docs/clusters.md");
    let section = manual.split("## GNU parallel").nth(1).unwrap();
    let script = section
        .split("```sh")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    let path = format!(
        "{}:{}",
        binary("").display(),
        std::env::var("PATH").unwrap()
    );
    expect(
        sandbox
            .program("sh")
            .args(["-ec", script])
            .env("PATH", path)
            .output()
            .unwrap(),
        0,
    );
    sandbox.run("pcconv tiles local");
    assert!(sandbox.tree("out") == sandbox.tree("local"));

    let keys = include_str!("../../../docs/json.md");
    assert_documented(&sandbox.json("pcconv job status work"), keys);
    assert_documented(
        &sandbox.json("pcconv job plan town.laz other --work work --parts 2"),
        keys,
    );
    let mut in_allocation = sandbox.command("pcconv job run work --stage read --part 0 --json");
    let outcome = expect(
        in_allocation
            .env("SLURM_CPUS_PER_TASK", "1")
            .output()
            .unwrap(),
        0,
    )
    .0;
    let outcome: Value = serde_json::from_str(&outcome).unwrap();
    assert_eq!(outcome["threads"], 1);
    assert_documented(&outcome, keys);
    fs::remove_file(sandbox.path("town.laz")).unwrap();
    sandbox.fails(
        "pcconv job run work --stage read --part 1",
        1,
        &["town.laz"],
    );
    assert_documented(&sandbox.json("pcconv job status work"), keys);
}

#[test]
fn a_dataset_given_as_a_dot_keeps_its_name_on_one_machine_as_in_a_job() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv town.laz survey");
    let inside = |line| {
        expect(
            sandbox
                .command(line)
                .current_dir(sandbox.path("survey"))
                .output()
                .unwrap(),
            0,
        )
        .0
    };
    inside("pcconv . -o ../local");
    let plan = inside("pcconv job plan . -o ../shared --work ../work --parts 1 --json");
    for part in parts_of(&serde_json::from_str(&plan).unwrap()) {
        sandbox.run(&format!("pcconv job run work {part}"));
    }
    assert!(sandbox.tree("local") == sandbox.tree("shared"));
    assert!(
        fs::read_to_string(sandbox.path("local/metadata.json"))
            .unwrap()
            .contains("\"survey\"")
    );
}

#[test]
fn a_work_folder_inside_a_bucket_does_not_count_as_its_content() {
    let mut sandbox = Sandbox::default();
    let store = Store::start(&mut sandbox);
    for _ in 0..2 {
        sandbox.run("pcconv job plan town.laz -o s3://web/ --parts 2");
    }
    assert_eq!(store.open_uploads(), 1);
}
