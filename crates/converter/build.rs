//! Sums up the sources, so that a job can tell workers of another build from its own.

use std::{fs, io, path::Path};

fn add_folder(folder: &Path, digest: &mut crc32fast::Hasher) -> io::Result<()> {
    let mut entries: Vec<_> = folder
        .read_dir()?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<_>>()?;
    entries.sort();
    for entry in entries {
        if entry.is_dir() {
            add_folder(&entry, digest)?;
        } else if entry.extension().is_some_and(|ending| ending == "rs") {
            // A checkout may have either kind of line ending.
            fs::read_to_string(entry)?
                .lines()
                .for_each(|line| digest.update(line.as_bytes()));
        }
    }
    Ok(())
}

fn main() -> io::Result<()> {
    let mut digest = crc32fast::Hasher::new();
    add_folder(Path::new("src"), &mut digest)?;
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rustc-env=PCCONV_SOURCES={:08x}", digest.finalize());
    Ok(())
}
