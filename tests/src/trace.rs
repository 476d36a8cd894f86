//! Samples the states of a process's threads, as Linux shows them in `/proc`.

use std::{
    fs,
    process::Command,
    thread::sleep,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};

const INTERVAL: Duration = Duration::from_millis(2);

/// Runs `command`, and returns the share of its time in which at most one thread has work.
pub fn serial_share(command: &mut Command) -> Result<f64> {
    let mut child = command.spawn()?;
    let started = Instant::now();
    let mut serial = Duration::ZERO;
    loop {
        let sampled = Instant::now();
        if let Some(status) = child.try_wait()? {
            ensure!(status.success(), "{command:?} failed");
            return Ok(serial.div_duration_f64(started.elapsed()));
        }
        let is_serial = threads_with_work(child.id())? <= 1;
        sleep(INTERVAL);
        if is_serial {
            serial += sampled.elapsed();
        }
    }
}

/// Those that run, or wait for a core or for the disk. One that waits for another thread sleeps.
fn threads_with_work(process: u32) -> Result<usize> {
    let has_work = |stat: &String| {
        let state = stat.rsplit_once(") ").map(|(_name, rest)| rest);
        state.is_some_and(|state| state.starts_with(['R', 'D']))
    };
    Ok(fs::read_dir(format!("/proc/{process}/task"))?
        .flatten()
        .filter_map(|thread| fs::read_to_string(thread.path().join("stat")).ok())
        .filter(has_work)
        .count())
}
