//! `--scan-positions`: where the scanners stood, for formats that do not say.

use std::path::Path;

use pc_format::Scan;

use crate::{
    Error, Options, Result,
    input::{Source, read_positions},
};

const FORM: &str =
    "a line 'NAME X Y Z' for each scan, where NAME is its file's name, or 'X Y Z' in the order of the inputs";

/// Gives the scans of `sources`, which have their names, the origins that the options list. With
/// `--textures`, every scan must then have one.
pub(crate) fn assign_origins(sources: &mut [Source], options: &Options) -> Result<()> {
    let mut scans: Vec<&mut Scan> = sources.iter_mut().flat_map(|source| &mut source.scans).collect();
    if let Some(file) = &options.scan_positions {
        let (listed, remedy) = (read_positions(file)?, format!("Give {FORM}."));
        let is_named = |scan: &Scan, name: &str| {
            scan.name == name || Path::new(&scan.name).file_stem() == Path::new(name).file_stem()
        };
        let by_name = listed.iter().any(|(name, _)| scans.iter().any(|scan| is_named(scan, name)));
        // Names that match nothing cannot be trusted to be in order, unless there is no choice.
        if !by_name
            && (listed.len() != scans.len()
                || listed.len() > 1 && listed.iter().any(|(name, _)| !name.is_empty()))
        {
            let cause = format!(
                "it lists {} position(s) for {} scan(s), and names none, such as '{}'",
                listed.len(),
                scans.len(),
                scans[0].name
            );
            return Err(Error::request(file.display(), cause, remedy));
        }
        for (index, scan) in scans.iter_mut().enumerate() {
            let exact = || listed.iter().find(|(name, _)| *name == scan.name);
            let found = if by_name {
                exact().or_else(|| listed.iter().find(|(name, _)| is_named(scan, name)))
            } else {
                listed.get(index)
            };
            scan.origin = found.map(|(_, origin)| *origin).or(scan.origin);
        }
    }
    match scans.iter().find(|scan| scan.origin.is_none() && options.textures.is_some()) {
        Some(scan) => Err(Error::request(
            &scan.name,
            "textures need the scanner's position, which is not known",
            format_args!("Add --scan-positions FILE, with {FORM}."),
        )),
        None => Ok(()),
    }
}
