//! Checks the disks before the long work starts.

use std::path::Path;

use super::Workspace;
use crate::{Error, ErrorKind, Monitor, Result};

/// Whether a file can be renamed from one folder into the other.
pub(super) fn same_mount(a: &Path, b: &Path) -> bool {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{AtFlags, CWD, StatxFlags, statx};
        // A bind mount shares its device with what is around it, but not its mount.
        let mount = |path| {
            statx(CWD, path, AtFlags::empty(), StatxFlags::MNT_ID)
                .map(|s| (s.stx_mnt_id, s.stx_dev_major, s.stx_dev_minor))
        };
        if let (Ok(a), Ok(b)) = (mount(a), mount(b)) {
            return a == b;
        }
    }
    #[cfg(unix)]
    let volume = |path: &Path| path.metadata().ok().map(|m| std::os::unix::fs::MetadataExt::dev(&m));
    #[cfg(not(unix))]
    let volume = |path: &Path| path.components().next().map(|prefix| prefix.as_os_str().to_owned());
    volume(a) == volume(b)
}

impl Workspace {
    /// Refuses a job that cannot fit, and warns of one that may not.
    pub fn check_space(&self, output: u64, temporary: u64, monitor: &Monitor) -> Result<()> {
        // On one disk, temporary space is given back as the output grows; at best, all of it.
        let needs = match same_mount(&self.folder, &self.temp) {
            true => vec![(&self.folder, output.max(temporary), output.saturating_add(temporary))],
            false => vec![(&self.folder, output, output), (&self.temp, temporary, temporary)],
        };
        for (folder, least, most) in needs {
            let Ok(free) = fs4::available_space(folder) else { continue };
            let place = folder.parent().unwrap_or(folder).display();
            let shortage = |verb, needed: u64| {
                format!(
                    "the job {verb} {} MB here, but {} MB are free",
                    needed.div_ceil(1_000_000),
                    free / 1_000_000
                )
            };
            if free < least {
                let remedy = "Free some space, or put the output or --temp-dir on another disk.";
                return Err(Error::new(
                    ErrorKind::InvalidRequest,
                    place,
                    shortage("needs at least", least),
                    remedy,
                ));
            }
            if free < most {
                monitor.warn(place, shortage("may need up to", most));
            }
        }
        Ok(())
    }
}
