//! Sums up the sources, so that a job can tell workers of another build from its own.

use std::{fs, io, path::Path};

fn add(source: &Path, digest: &mut crc32fast::Hasher) -> io::Result<()> {
    if source.is_dir() {
        let entries = source.read_dir()?.map(|entry| Ok(entry?.path()));
        let mut entries: Vec<_> = entries.collect::<io::Result<_>>()?;
        entries.sort();
        return entries.iter().try_for_each(|entry| add(entry, digest));
    }
    if source
        .extension()
        .is_some_and(|ending| ending == "rs" || ending == "lock")
    {
        // A checkout may have either kind of line ending.
        fs::read_to_string(source)?
            .lines()
            .for_each(|line| digest.update(line.as_bytes()));
    }
    Ok(())
}

fn main() -> io::Result<()> {
    let mut digest = crc32fast::Hasher::new();
    // A packaged crate has no neighbours, and its version stands for theirs.
    let sources = [
        "src",
        "../core/src",
        "../format/src",
        "../laz/src",
        "../../Cargo.lock",
    ];
    for source in sources.iter().map(Path::new).filter(|path| path.exists()) {
        add(source, &mut digest)?;
        println!("cargo::rerun-if-changed={}", source.display());
    }
    println!("cargo::rustc-env=PCCONV_SOURCES={:08x}", digest.finalize());
    Ok(())
}
