//! Writes selected points to files, at full resolution.

use std::path::Path;

use anyhow::Result;
use pc_format::Dataset;
use pcconv::{ErrorKind, Monitor, Options, Selection};

use super::ui::text::{grouped, short_name};

/// Writes one file for each dataset that has selected points, and returns a note for the user.
pub fn export(
    datasets: &[Dataset],
    path: &Path,
    selection: &Selection,
    monitor: Monitor,
) -> Result<String> {
    let is_single = datasets.len() == 1;
    let mut options = Options::default();
    options.monitor = monitor;
    // The dialog has asked about this name, but not about numbered ones.
    options.overwrite = is_single;
    let mut written = Vec::new();
    for (dataset, number) in datasets.iter().zip(1..) {
        let path = if is_single {
            path.to_owned()
        } else {
            path.with_file_name(short_name(path).replacen('.', &format!("-{number}."), 1))
        };
        match pcconv::export(dataset, &path, selection, &options) {
            Ok(file) => written.push(format!(
                "{} points to {}",
                grouped(file.points),
                path.display()
            )),
            Err(error) if error.kind() == ErrorKind::Empty && !is_single => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(if written.is_empty() {
        "Exported no points".into()
    } else {
        format!("Exported {}", written.join(", and "))
    })
}
