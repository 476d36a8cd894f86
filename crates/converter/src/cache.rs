//! The folder for what has no other place on this machine.

use std::path::PathBuf;

/// The folder `name` in `PCCONV_CACHE`, or else in the user's cache. It may not exist yet.
pub(crate) fn cache_folder(name: &str) -> PathBuf {
    let given = std::env::var_os("PCCONV_CACHE").filter(|path| !path.is_empty());
    let usual = || {
        dirs::cache_dir()
            .unwrap_or_else(std::env::temp_dir)
            .join("pcconv")
    };
    given.map_or_else(usual, PathBuf::from).join(name)
}
