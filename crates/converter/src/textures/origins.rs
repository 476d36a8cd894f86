//! `--scan-positions`: where the scanners stood, for formats that do not say.

use std::path::Path;

use pc_format::Scan;

use crate::{
    Error, Monitor, Options, Result,
    input::{Source, has_scan_extension, read_positions},
};

const FORM: &str =
    "a line 'NAME X Y Z' for each scan, where NAME is its file's name, or 'X Y Z' in the order of the inputs";

/// How well `name` fits a scan of the file at `path`: 0 is best.
fn fit(name: &str, path: Option<&Path>, scan: &Scan) -> Option<u8> {
    let bare = |name: &str| {
        let name = Path::new(name.rsplit(['/', '\\']).next().unwrap_or(name));
        if has_scan_extension(name) { name.with_extension("") } else { name.into() }
    };
    let is_path =
        name.contains('/') && path.is_some_and(|path| path.ends_with(name.trim_start_matches("./")));
    [is_path, scan.name == name, bare(&scan.name) == bare(name)]
        .iter()
        .position(|&fits| fits)
        .map(|rank| rank as u8)
}

fn read_origins(file: &Path, scans: &mut [(Option<&Path>, &mut Scan)], monitor: &Monitor) -> Result<()> {
    let listed = read_positions(file)?;
    let refuse = |cause: String| Err(Error::request(file.display(), cause, format_args!("Give {FORM}.")));
    let mut lines = Vec::new();
    for (path, scan) in &*scans {
        let mut fitting: Vec<_> = listed
            .iter()
            .zip(0..)
            .filter_map(|((name, _), line)| Some((fit(name, *path, scan)?, line)))
            .collect();
        fitting.sort_unstable();
        let best: Option<usize> = fitting.first().map(|fit| fit.1);
        if fitting.get(1).is_some_and(|next| next.0 == fitting[0].0)
            || best.is_some() && lines.contains(&best)
        {
            return refuse(format!(
                "several scans or lines go by '{}', and folders do not tell them apart",
                scan.name
            ));
        }
        lines.push(best);
    }
    if lines.iter().all(Option::is_none) {
        // Names that match nothing cannot be trusted to be in order, unless there is no choice.
        if listed.len() != scans.len() || listed.len() > 1 && listed.iter().any(|(name, _)| !name.is_empty())
        {
            let (positions, count, example) = (listed.len(), scans.len(), &scans[0].1.name);
            return refuse(format!(
                "it lists {positions} position(s) for {count} scan(s), and names none, such as '{example}'"
            ));
        }
        lines = (0..scans.len()).map(Some).collect();
    }
    if lines.contains(&None)
        && let Some(unused) = (0..listed.len()).find(|&line| !lines.contains(&Some(line)))
    {
        monitor.warn(
            file.display(),
            format_args!("'{}' names no scan, while some scan has no line", listed[unused].0),
        );
    }
    for ((_, scan), line) in scans.iter_mut().zip(lines) {
        scan.origin = line.map(|line| listed[line].1).or(scan.origin);
    }
    Ok(())
}

/// Gives the scans of `sources`, which have their names, the origins that the options list. With
/// `--textures`, every scan must then have one.
pub(crate) fn assign_origins(sources: &mut [Source], options: &Options) -> Result<()> {
    let mut scans = Vec::new();
    for Source { path, scans: own, .. } in sources {
        let path = (own.len() == 1).then_some(path.as_path());
        scans.extend(own.iter_mut().map(|scan| (path, scan)));
    }
    if let Some(file) = &options.scan_positions {
        read_origins(file, &mut scans, &options.monitor)?;
    }
    match scans.iter().map(|(_, scan)| scan).find(|scan| scan.origin.is_none() && options.textures.is_some())
    {
        Some(scan) => Err(Error::request(
            &scan.name,
            "textures need the scanner's position, which is not known",
            format_args!("Add --scan-positions FILE, with {FORM}."),
        )),
        None => Ok(()),
    }
}
