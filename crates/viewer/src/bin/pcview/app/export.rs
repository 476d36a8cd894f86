//! Writes the points that are shown to files, at full resolution.

use std::path::Path;

use anyhow::Result;
use pcconv::{ErrorKind, Monitor, Options, Selection};

use super::{
    ui::text::{grouped, short_name},
    workspace::Export,
};

/// Writes one file for each dataset that has such points, and returns a note for the user.
pub fn export(Export { shown, strip }: &Export, path: &Path, monitor: Monitor) -> Result<String> {
    let is_single = shown.datasets.len() == 1;
    let mut options = Options::default();
    options.monitor = monitor;
    options.bounds = shown.clip_box;
    // The dialog has asked about this name, but not about numbered ones.
    options.overwrite = is_single;
    let mut written = Vec::new();
    for ((dataset, filter), number) in shown.parts().zip(1..) {
        options.filter = filter;
        options.filter.strip.clone_from(strip);
        let path = if is_single {
            path.to_owned()
        } else {
            path.with_file_name(short_name(path).replacen('.', &format!("-{number}."), 1))
        };
        match pcconv::export(dataset, &path, &Selection::default(), &options) {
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
