//! Keeps a file from replacing what it is made from.

use std::path::Path;

use pc_format::storage::is_in_bucket;

use crate::{Error, Inputs, Monitor, Result, WarningCode, input::Input};

/// Whether both paths lead to one file, through links or a file system that ignores case.
fn is_same(a: &Path, b: &Path) -> bool {
    #[cfg(unix)]
    let identity = |path: &Path| {
        use std::os::unix::fs::MetadataExt;
        path.metadata().ok().map(|file| [file.dev(), file.ino()])
    };
    #[cfg(not(unix))]
    let identity = |path: &Path| path.canonicalize().ok();
    is_in_bucket(a) && a == b || identity(a).is_some_and(|a| Some(a) == identity(b))
}

/// Refuses a file `output` that is one of `list`, or another file that `inputs` name. Warns of
/// one that a later job would find among the same inputs.
pub(super) fn check_against_inputs(
    output: &Path,
    list: &[Input],
    inputs: &Inputs,
    monitor: &Monitor,
) -> Result<()> {
    let files = list
        .iter()
        .filter(|input| !matches!(input, Input::Memory(_)))
        .map(Input::path);
    if (output.exists() || is_in_bucket(output))
        && files
            .chain(inputs.scan_positions.as_deref())
            .any(|input| is_same(output, input))
    {
        let cause = "the output is also an input, and an input is never replaced";
        return Err(Error::request(
            output.display(),
            cause,
            "Choose another name, outside the input folders.",
        ));
    }
    let folder = match output.parent().unwrap_or(output) {
        parent if parent.as_os_str().is_empty() => Path::new("."),
        parent => parent,
    };
    if inputs
        .list
        .iter()
        .any(|input| is_same(input.path(), folder))
    {
        let message = "it lies in a folder of inputs, so a later job on that folder would read every \
                       point twice. Move it elsewhere";
        monitor
            .about(output.display())
            .warn(WarningCode::OutputAmongInputs, message);
    }
    Ok(())
}
