//! Conversions on a real Slurm.

use std::{
    fs,
    process::{Child, Command, Stdio},
};

use pc_tests::{
    Sandbox, assert_documented, expect,
    slurm::{Cluster, NODES},
    wait_for,
};

const CONVERT: &str = "pcconv big.laz -o out --cluster slurm --parts 3";

/// With `big.laz`, and in `local` what one machine makes of it.
fn prepare(flags: &str) -> (Sandbox, Cluster) {
    let mut sandbox = Sandbox::default();
    let cluster = Cluster::start(&mut sandbox);
    sandbox.run("pcconv synth town big.laz --points 1.5M");
    sandbox.run(&format!("pcconv big.laz local {flags}"));
    (sandbox, cluster)
}

fn spawn(mut command: Command) -> Child {
    command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

#[track_caller]
fn assert_done(sandbox: &Sandbox) {
    assert!(sandbox.tree("out") == sandbox.tree("local"));
    let names = sandbox
        .path("")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name());
    let hidden: Vec<_> = names
        .filter(|name| name.to_string_lossy().starts_with('.'))
        .collect();
    assert!(hidden.is_empty(), "{hidden:?}");
}

fn count(started: &[String], stage: &str) -> usize {
    started
        .iter()
        .filter(|line| line.starts_with(stage))
        .count()
}

#[test]
fn a_job_survives_the_loss_of_a_node_half_way() {
    let (sandbox, mut cluster) = prepare("--extended");
    NODES.iter().for_each(|node| cluster.hold("index", node));
    let driver = spawn(sandbox.command(&format!("{CONVERT} --extended --json")));
    cluster.wait_until_held("index", "n2");
    cluster.release("index", "n1");
    cluster.lose_node("n2");

    let (stdout, stderr) = expect(driver.wait_with_output().unwrap(), 0);
    assert!(
        stderr.contains("index: 0 of 3 done") && stderr.contains("write: "),
        "{stderr}"
    );
    let summary: serde_json::Value = serde_json::from_str(&stdout).unwrap();
    assert_eq!(summary["points"], 1_500_000);
    assert_eq!(count(&cluster.take_started(), "index"), 4);
    assert_done(&sandbox);
}

#[test]
fn a_part_that_is_pre_empted_runs_again_whether_or_not_slurm_requeues_it() {
    let (sandbox, cluster) = prepare("");
    for partition in ["usual", "cheap"] {
        NODES.iter().for_each(|node| cluster.hold("sort", node));
        let driver = spawn(sandbox.command(&format!(
            "{CONVERT} --overwrite --sbatch --partition={partition}"
        )));
        cluster.wait_until_held("sort", "n1");
        cluster
            .run("sbatch --wait --partition=urgent --nodelist=n1 --output=/dev/null --wrap=true");
        NODES.iter().for_each(|node| cluster.release("sort", node));
        expect(driver.wait_with_output().unwrap(), 0);
        let started = cluster.take_started();
        assert_eq!(
            [count(&started, "read"), count(&started, "sort")],
            [3, 4],
            "{started:?}"
        );
        assert_done(&sandbox);
    }
}

#[test]
fn ctrl_c_cancels_the_jobs_and_resuming_submits_only_what_is_missing() {
    let (sandbox, cluster) = prepare("");
    NODES.iter().for_each(|node| cluster.hold("index", node));
    let driver = spawn(sandbox.command(CONVERT));
    cluster.wait_until_held("index", "n1");
    cluster.wait_until_held("index", "n2");
    cluster.release("index", "n2");
    let index_status = || sandbox.json("pcconv job status .out.pcconv-job")["stages"][4].clone();
    wait_for("two parts", || (index_status()["done"] == 2).then_some(()));
    expect(
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", driver.id())])
            .output()
            .unwrap(),
        0,
    );
    let (_, stderr) = expect(driver.wait_with_output().unwrap(), 1);
    assert!(stderr.contains("--resume"), "{stderr}");
    cluster.wait_until_idle();
    cluster.release("index", "n1");
    assert_eq!(count(&cluster.take_started(), "join"), 0);

    // Damage is found on the way, and mended without being asked.
    let work = sandbox.tree(".out.pcconv-job");
    let spool = work
        .keys()
        .find(|name| name.contains("/0/divide-"))
        .unwrap();
    fs::write(sandbox.path(".out.pcconv-job").join(spool), "x").unwrap();
    let summary = sandbox.json(&format!("{CONVERT} --resume"));
    assert_eq!(summary["warning_codes"][0], "work_redone");
    let started = cluster.take_started();
    assert_eq!(
        ["read", "divide", "index", "write"].map(|stage| count(&started, stage)),
        [0, 1, 2, 3]
    );
    assert_done(&sandbox);
}

#[test]
fn a_failure_shows_the_log_of_its_part_and_ends_the_chain() {
    let (sandbox, cluster) = prepare("");
    sandbox.fails(
        &format!("{CONVERT} --sbatch --partition=none"),
        1,
        &["invalid partition", "--sbatch"],
    );
    // This flag lacks its value, and takes the word after it.
    let mut held = sandbox.command(&format!("{CONVERT} --detach"));
    expect(held.arg("--sbatch=--hold --comment").output().unwrap(), 0);
    let mut bytes = fs::read(sandbox.path("big.laz")).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle..middle + 300_000].fill(0xFF);
    fs::write(sandbox.path("big.laz"), bytes).unwrap();
    let words = [
        "part 1 of the stage 'read' has ended as FAILED",
        "read-1.log, ends:",
        "  error: ",
        "big.laz",
    ];
    sandbox.fails(CONVERT, 1, &words);
    cluster.wait_until_idle();
    assert_eq!(count(&cluster.take_started(), "survey"), 0);
    let status = sandbox.run("pcconv job status .out.pcconv-job").0;
    assert!(
        status.contains("failed: 1") && status.contains("big.laz"),
        "{status}"
    );
}

#[test]
fn odd_paths_stay_text_in_scripts_that_are_detached_or_only_printed() {
    const ODD: &str = "a b'c\"d$(touch pwned)`touch pwned`%a\\;\nEND\n#SBATCH -p none";
    let mut sandbox = Sandbox::default();
    let cluster = Cluster::start(&mut sandbox);
    sandbox.run("pcconv town.laz -o local.copc.laz");
    let output = format!("{ODD}/town.copc.laz");
    let pcconv =
        |line: &str, last: &[&str]| expect(sandbox.command(line).args(last).output().unwrap(), 0).0;
    let places = ["-o", &output, "--work", ODD];
    let finish = || {
        cluster.wait_until_idle();
        assert!(pcconv("pcconv job status", &[ODD]).contains(": finished"));
        assert!(
            fs::read(sandbox.path(&output)).unwrap()
                == fs::read(sandbox.path("local.copc.laz")).unwrap()
        );
        fs::remove_dir_all(sandbox.path(ODD)).unwrap();
    };

    let flags = [&places[..], &["--sbatch", "--time=5 --comment='two words'"]].concat();
    let detached = pcconv(
        "pcconv town.laz --cluster slurm --parts 2 --detach --json",
        &flags,
    );
    let report: serde_json::Value = serde_json::from_str(&detached).unwrap();
    assert_documented(&report, include_str!("../../../docs/json.md"));
    let last = report["slurm_jobs"]
        .as_array()
        .unwrap()
        .last()
        .unwrap()
        .as_str()
        .unwrap();
    let shown = cluster.run(&format!("scontrol show job {last}"));
    assert!(
        shown.contains("Comment=two words") && shown.contains("TimeLimit=00:05:00"),
        "{shown}"
    );
    finish();

    let script = pcconv(
        "pcconv town.laz --cluster slurm --parts 2 --dry-run",
        &flags,
    );
    assert!(cluster.run("squeue -h").is_empty() && sandbox.tree(ODD).is_empty());
    pcconv("pcconv job plan town.laz --parts 2", &places);
    expect(
        sandbox
            .program("sh")
            .args(["-c", &script])
            .output()
            .unwrap(),
        0,
    );
    finish();
    assert!(!sandbox.path("pwned").exists());
}

#[test]
fn a_long_stage_takes_several_arrays_and_a_missing_slurm_is_named() {
    let sandbox = Sandbox::default();
    let script = sandbox
        .run("pcconv town.laz out --cluster slurm --parts 1002 --dry-run")
        .0;
    assert!(script.contains("--array=0-999") && script.contains("$((1000 + SLURM_ARRAY_TASK_ID))"));
    let mut without_slurm = sandbox.command("pcconv town.laz out --cluster slurm --parts 2");
    let (_, stderr) = expect(
        without_slurm
            .env("PATH", sandbox.path(""))
            .output()
            .unwrap(),
        1,
    );
    assert!(
        stderr.contains("from which Slurm jobs are submitted"),
        "{stderr}"
    );
    sandbox.fails(
        "pcconv town.laz out --cluster slurm --parts 2 --sbatch --array=1",
        1,
        &["--array would break"],
    );
    sandbox.fails(
        "pcconv town.laz out --cluster slurm --parts 2 --sbatch=-Mother",
        1,
        &["-M would break"],
    );
    sandbox.fails("pcconv town.laz out --cluster slurm", 2, &["--parts"]);
    sandbox.fails("pcconv town.laz out --detach", 2, &["--cluster"]);
}
