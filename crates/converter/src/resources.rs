//! Shares out the memory budget. It decides where points wait and how many threads work, never what
//! is written.

use std::path::Path;

use crate::{Error, Result, Setting};

const MIB: u64 = 1 << 20;
/// The least budget that the job can keep to.
const MIN_MEMORY: u64 = 128 * MIB;
/// The program itself, the index of runs and the plan.
const BASE: u64 = 48 * MIB;
/// One chunk with its sort buffers, and a sampler for a solid node.
const PER_WORKER: u64 = 80 * MIB;

pub(crate) struct Resources {
    pub pool: rayon::ThreadPool,
    /// Bytes left for points, beyond what the workers need.
    pub spare: u64,
}

impl Resources {
    pub fn new(threads: Option<usize>, memory: Option<u64>) -> Result<Self> {
        let memory = memory.unwrap_or_else(|| (available_memory() / 2).max(MIN_MEMORY));
        if memory < MIN_MEMORY {
            let cause = format!("{memory} bytes are too few to work in");
            let remedy = "Allow at least 128M, and mind the unit.";
            return Err(Error::request("memory", cause, remedy).with_setting(Setting::Memory));
        }
        // The standard library honours cgroup quotas and CPU affinity.
        let threads =
            threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        let workers = (threads as u64).clamp(1, (memory - BASE) / PER_WORKER);
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(workers as usize)
            .build();
        let pool = pool.map_err(|error| {
            Error::request("threads", &error, "Ask for fewer.")
                .with_setting(Setting::Threads)
                .with_source(error)
        })?;
        Ok(Self {
            pool,
            spare: memory - BASE - workers * PER_WORKER,
        })
    }
}

fn available_memory() -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    cgroup_limit(Path::new("/sys/fs/cgroup"), &groups)
        .unwrap_or(u64::MAX)
        .min(system.available_memory())
}

/// The tightest limit on our control group or any above it. Containers set it at the mount's root,
/// batch schedulers and systemd further down.
fn cgroup_limit(mount: &Path, groups: &str) -> Option<u64> {
    let limits = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (folder, file) = match controllers {
            "" => (mount.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|c| c == "memory") => {
                (mount.join("memory"), "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let read = |group: &Path| {
            std::fs::read_to_string(folder.join(group).join(file))
                .ok()?
                .trim()
                .parse()
                .ok()
        };
        Path::new(group.trim_start_matches('/'))
            .ancestors()
            .filter_map(read)
            .min()
    });
    limits.min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_on_the_way_up_counts() {
        let mount = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("a/b/memory.max", "max"),
            ("a/memory.max", "700\n"),
            ("memory/memory.limit_in_bytes", "900"),
        ] {
            let path = mount.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, limit).unwrap();
        }
        assert_eq!(cgroup_limit(mount.path(), "0::/a/b\n"), Some(700));
        assert_eq!(
            cgroup_limit(mount.path(), "3:cpu:/a\n4:memory:/hidden\n"),
            Some(900)
        );
        assert_eq!(cgroup_limit(mount.path(), "0::/other\n"), None);
    }

    #[test]
    fn a_small_budget_limits_the_threads() {
        assert_eq!(
            Resources::new(Some(64), Some(256 * MIB))
                .unwrap()
                .pool
                .current_num_threads(),
            2
        );
    }
}
