//! Checks the disks before the long work starts.

use std::path::Path;

use super::Workspace;
use crate::{Error, Monitor, Result, Setting, WarningCode};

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
    let volume = |path: &Path| {
        path.metadata()
            .ok()
            .map(|m| std::os::unix::fs::MetadataExt::dev(&m))
    };
    #[cfg(not(unix))]
    let volume = |path: &Path| {
        path.components()
            .next()
            .map(|prefix| prefix.as_os_str().to_owned())
    };
    volume(a) == volume(b)
}

/// The bytes that a job needs in one folder.
struct Need<'a> {
    folder: &'a Path,
    least: u64,
    most: u64,
}

impl Need<'_> {
    fn check(&self, monitor: &Monitor) -> Result<()> {
        let Ok(free) = fs4::available_space(self.folder) else {
            return Ok(());
        };
        let place = self.folder.parent().unwrap_or(self.folder).display();
        let shortage = |verb, needed: u64| {
            format!(
                "the job {verb} {} MB here, but {} MB are free",
                needed.div_ceil(1_000_000),
                free / 1_000_000
            )
        };
        if free < self.least {
            let remedy =
                "Free some space, or put the output or the temporary files on another disk.";
            return Err(
                Error::request(place, shortage("needs at least", self.least), remedy)
                    .with_setting(Setting::TempDir),
            );
        }
        if free < self.most {
            monitor.about(place).warn(
                WarningCode::LowDiskSpace,
                shortage("may need up to", self.most),
            );
        }
        Ok(())
    }
}

impl Workspace {
    /// Refuses a job that cannot fit, and warns of one that may not. The `temporary` bytes are
    /// packed, and may shrink to almost nothing.
    pub fn check_space(&self, output: u64, temporary: u64, monitor: &Monitor) -> Result<()> {
        let output = if self.uploads.is_some() { 0 } else { output };
        if same_mount(&self.folder, &self.temp) {
            // Temporary space is given back as the output grows; at best, all of it.
            return Need {
                folder: &self.folder,
                least: output,
                most: output.saturating_add(temporary),
            }
            .check(monitor);
        }
        Need {
            folder: &self.folder,
            least: output,
            most: output,
        }
        .check(monitor)?;
        Need {
            folder: &self.temp,
            least: 0,
            most: temporary,
        }
        .check(monitor)
    }
}
