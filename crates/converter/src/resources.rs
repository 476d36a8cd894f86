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

/// What is kept of remote files before it is read.
const REMOTE_BASE: u64 = 80 * MIB;
/// An object that is being filled, and one that is being sent.
const REMOTE_PER_WORKER: u64 = 64 * MIB;

/// Where the blobs of a job wait.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    Local,
    Remote,
}

pub(crate) struct Resources {
    pub pool: rayon::ThreadPool,
    /// Bytes left for points, beyond what the workers need.
    pub spare: u64,
}

impl Resources {
    pub fn new(threads: Option<usize>, memory: Option<u64>, reach: Reach) -> Result<Self> {
        let allocation = Allocation::of(|name| std::env::var(name).ok());
        let available = || available_memory().min(allocation.memory);
        let memory = memory.unwrap_or_else(|| (available() / 2).max(MIN_MEMORY));
        if memory < MIN_MEMORY {
            let cause = format!("{memory} bytes are too few to work in");
            let remedy = "Allow at least 128M, and mind the unit.";
            return Err(Error::request("memory", cause, remedy).with_setting(Setting::Memory));
        }
        // The standard library honours cgroup quotas and CPU affinity.
        let cores = || std::thread::available_parallelism().map_or(1, usize::from) as u64;
        let threads =
            threads.map_or_else(|| cores().min(allocation.cores), |threads| threads as u64);
        let is_remote = u64::from(matches!(reach, Reach::Remote));
        let base = BASE + is_remote * REMOTE_BASE;
        let per_worker = PER_WORKER + is_remote * REMOTE_PER_WORKER;
        let workers = threads.min((memory - base) / per_worker).max(1);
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
            spare: memory.saturating_sub(base + workers * per_worker),
        })
    }
}

/// What Slurm has granted. Not every cluster enforces it.
#[derive(Debug, PartialEq)]
struct Allocation {
    cores: u64,
    memory: u64,
}

impl Allocation {
    fn of(variable: impl Fn(&str) -> Option<String>) -> Self {
        // A memory of 0 stands for all of the node's.
        let number = |name| {
            variable(name)?
                .parse::<u64>()
                .ok()
                .filter(|&number| number > 0)
        };
        let cores = number("SLURM_CPUS_PER_TASK").or_else(|| number("SLURM_CPUS_ON_NODE"));
        let for_cores = || Some(number("SLURM_MEM_PER_CPU")?.saturating_mul(cores?));
        let mebibytes = number("SLURM_MEM_PER_NODE").or_else(for_cores);
        Self {
            cores: cores.unwrap_or(u64::MAX),
            memory: mebibytes.unwrap_or(u64::MAX).saturating_mul(MIB),
        }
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
    fn an_allocation_limits_the_cores_and_the_memory() {
        let of = |variables: &[(&str, &str)]| {
            Allocation::of(|name| Some(variables.iter().find(|(own, _)| *own == name)?.1.into()))
        };
        let granted = |cores, memory| Allocation { cores, memory };
        assert_eq!(of(&[]), granted(u64::MAX, u64::MAX));
        let by_core = [
            ("SLURM_CPUS_ON_NODE", "8"),
            ("SLURM_CPUS_PER_TASK", "4"),
            ("SLURM_MEM_PER_CPU", "500"),
        ];
        assert_eq!(of(&by_core), granted(4, 2000 * MIB));
        let whole_node = [("SLURM_CPUS_ON_NODE", "8"), ("SLURM_MEM_PER_NODE", "0")];
        assert_eq!(of(&whole_node), granted(8, u64::MAX));
    }

    #[test]
    fn a_small_budget_limits_the_threads() {
        assert_eq!(
            Resources::new(Some(64), Some(256 * MIB), Reach::Local)
                .unwrap()
                .pool
                .current_num_threads(),
            2
        );
    }
}
