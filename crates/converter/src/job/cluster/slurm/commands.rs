//! Slurm's own programs.

use std::{
    io::{self, Write},
    process::{Command, Stdio},
};

use crate::{Error, ErrorKind, Result, Setting};

/// Returns what it prints.
fn call(program: &str, arguments: &[String], input: &str) -> Result<String> {
    let mut command = Command::new(program);
    command
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    // These would hide jobs from us, or make `scancel` ask questions.
    let is_filter = |name: &String| name.starts_with("SQUEUE_") || name.starts_with("SCANCEL_");
    for name in std::env::vars_os()
        .filter_map(|(name, _)| name.into_string().ok())
        .filter(is_filter)
    {
        command.env_remove(name);
    }
    // Ctrl-C must not end `sbatch` between submitting a job and naming it.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let mut run = || {
        let mut child = command.spawn()?;
        // One that refuses its arguments does not read on, and says why itself.
        let _ = child
            .stdin
            .take()
            .map(|mut stdin| stdin.write_all(input.as_bytes()));
        child.wait_with_output()
    };
    let output = run().map_err(|error: io::Error| {
        let cause = format!("it cannot be run: {error}");
        Error::new(
            ErrorKind::Io,
            program,
            cause,
            "Run this on a machine from which Slurm jobs are submitted.",
        )
    })?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into());
    }
    let words = String::from_utf8_lossy(&output.stderr)
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ");
    let cause = format!("it failed: {}", words.trim_end_matches('.'));
    Err(Error::new(
        ErrorKind::Io,
        program,
        cause,
        "Check that Slurm is running.",
    ))
}

/// Returns the id of the array.
pub(super) fn submit(arguments: &[String], script: &str) -> Result<String> {
    let advise = |error: Error| {
        error
            .advise("Also check the account, the partition and the limits.")
            .with_setting(Setting::Sbatch)
    };
    let printed = call("sbatch", arguments, script).map_err(advise)?;
    // Some sites add a greeting, and the cluster's name may follow the id.
    let id = printed
        .lines()
        .rev()
        .filter_map(|line| line.split(';').next())
        .find(|id| id.parse::<u64>().is_ok());
    id.map(String::from).ok_or_else(|| {
        let remedy = "Leave out the arguments that keep it from submitting.";
        Error::request("sbatch", "it named no job", remedy).with_setting(Setting::Sbatch)
    })
}

pub(super) fn cancel(arrays: &[String]) -> Result<()> {
    if arrays.is_empty() {
        return Ok(());
    }
    call("scancel", &[&["--quiet".into()], arrays].concat(), "").map(drop)
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum State {
    Waiting,
    Running,
    Succeeded,
    /// It was pre-empted or lost its node, and Slurm has not requeued it.
    Interrupted,
    Failed,
}

/// One task of an array.
pub(super) struct Task {
    pub array: String,
    pub index: usize,
    /// The array's name.
    pub name: String,
    /// Slurm's word for its state.
    pub word: String,
    /// Why it waits.
    pub reason: String,
}

impl Task {
    pub fn state(&self) -> State {
        match &*self.word {
            "COMPLETED" => State::Succeeded,
            "BOOT_FAIL" | "NODE_FAIL" | "PREEMPTED" => State::Interrupted,
            "CANCELLED" | "DEADLINE" | "FAILED" | "OUT_OF_MEMORY" | "TIMEOUT" => State::Failed,
            "COMPLETING" | "CONFIGURING" | "RUNNING" => State::Running,
            _ => State::Waiting,
        }
    }

    pub fn is_active(&self) -> bool {
        matches!(self.state(), State::Waiting | State::Running)
    }
}

/// This user's tasks whose names start with `prefix`. Slurm forgets those that have ended after some
/// minutes.
pub(super) fn tasks(prefix: &str) -> Result<Vec<Task>> {
    let arguments = [
        "--me",
        "--all",
        "--noheader",
        "--array",
        "--states=all",
        "--format=%F|%K|%j|%T|%r",
    ];
    let parse = |line: &str| {
        let mut fields = line.splitn(5, '|');
        let mut next = || fields.next().map(String::from);
        Some(Task {
            array: next()?,
            index: next()?.parse().unwrap_or(0),
            name: next().filter(|name| name.starts_with(prefix))?,
            word: next()?,
            reason: next()?,
        })
    };
    Ok(call("squeue", &arguments.map(String::from), "")?
        .lines()
        .filter_map(parse)
        .collect())
}
