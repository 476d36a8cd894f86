//! How a file of views names other files, so that their folder can be moved.

use std::path::{Path, PathBuf};

use pc_format::storage::is_url;

/// Where a relative path is looked for first.
#[derive(Clone, Copy)]
pub enum First {
    /// As in version 1.
    WorkingFolder,
    BesideTheFile,
}

/// The file that `views_file` means by `named`.
pub fn look_for(named: &Path, views_file: &Path, first: First) -> PathBuf {
    if is_url(named) || named.is_absolute() {
        return named.into();
    }
    let beside = views_file.with_file_name("").join(named);
    let places = match first {
        First::WorkingFolder => [named, &beside],
        First::BesideTheFile => [&beside, named],
    };
    let found = places.iter().find(|place| place.exists());
    found.unwrap_or(&places[0]).into()
}

/// `named` as seen from `views_file`, if it lies within that file's folder or the one above.
pub fn relative_to(views_file: &Path, named: &Path) -> PathBuf {
    // Links to folders are followed, as `..` would follow them. A link to a scan keeps its name.
    let real_folder = |path: &Path| {
        std::path::absolute(path)
            .ok()?
            .parent()?
            .canonicalize()
            .ok()
    };
    let relative = || {
        let folder = real_folder(views_file)?;
        let target = real_folder(named)?.join(named.file_name()?);
        if let Ok(below) = target.strip_prefix(&folder) {
            return Some(below.to_owned());
        }
        let project = folder.parent().filter(|above| above.parent().is_some())?;
        Some(Path::new("..").join(target.strip_prefix(project).ok()?))
    };
    match relative().filter(|_| !is_url(named)) {
        // Windows reads slashes too.
        Some(path) if cfg!(windows) => path.to_string_lossy().replace('\\', "/").into(),
        Some(path) => path,
        None => named.into(),
    }
}
