//! Tells the inputs of a conversion from its output.

use std::path::{Path, PathBuf};

use super::{Convert, wrong_usage};

pub struct Paths {
    pub inputs: Vec<PathBuf>,
    pub output: PathBuf,
}

impl Convert {
    pub fn paths(&self) -> Paths {
        let mut inputs = self.paths.clone();
        let output = self.outdir.clone().or_else(|| {
            let last = inputs
                .pop()
                .filter(|_| !inputs.is_empty() || !self.source.is_empty())?;
            if looks_like_a_scan(&last) {
                wrong_usage(format!(
                    "{} looks like an input, so no output is named. Add one: -o OUT/ for a \
                     folder, or -o FILE",
                    pc_format::storage::public_name(&last).display()
                ));
            }
            Some(last)
        });
        inputs.extend_from_slice(&self.source);
        match output {
            None => wrong_usage("no output folder is named. Add one: pcconv INPUT... OUT/"),
            Some(_) if inputs.is_empty() => {
                wrong_usage("no input is named. Add one: pcconv INPUT... -o OUT/")
            }
            Some(output) => Paths { inputs, output },
        }
    }
}

fn looks_like_a_scan(path: &Path) -> bool {
    let is_named_as_folder = path
        .as_os_str()
        .to_string_lossy()
        .ends_with(std::path::is_separator);
    let holds_scans = crate::scan_in(path).is_some() && !pc_format::is_potree(path);
    path.is_file()
        || holds_scans
        || !path.is_dir() && !is_named_as_folder && crate::has_scan_extension(path)
}
