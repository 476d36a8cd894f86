//! Where the scanners stood, for formats that do not say.

use std::path::Path;

use pc_format::Scan;

use crate::{
    Error, Monitor, Result, Setting, WarningCode,
    input::{NamedPosition, Source, has_scan_extension, read_positions},
};

const FORM: &str = "a line 'NAME X Y Z' for each scan, where NAME is its file's name, or \
 'X Y Z' in the order of the inputs";

/// A scan, with its file if it is alone in that.
struct Station<'a> {
    path: Option<&'a Path>,
    scan: &'a mut Scan,
}

/// How a line's name fits a scan, from the best way to the worst.
#[derive(PartialEq, Eq, PartialOrd, Ord, Clone, Copy)]
enum Fit {
    Path,
    Name,
    Stem,
}

impl Station<'_> {
    fn fit(&self, name: &str) -> Option<Fit> {
        let stem = |name: &str| {
            let name = Path::new(name.rsplit(['/', '\\']).next().unwrap_or(name));
            if has_scan_extension(name) {
                name.with_extension("")
            } else {
                name.into()
            }
        };
        if name.contains('/')
            && self
                .path
                .is_some_and(|path| path.ends_with(name.trim_start_matches("./")))
        {
            Some(Fit::Path)
        } else if self.scan.name == name {
            Some(Fit::Name)
        } else {
            (stem(&self.scan.name) == stem(name)).then_some(Fit::Stem)
        }
    }

    /// The lines that fit it best.
    fn best_lines(&self, listed: &[NamedPosition]) -> Vec<usize> {
        let fits: Vec<_> = listed.iter().map(|line| self.fit(&line.name)).collect();
        let best = fits.iter().flatten().min();
        (0..listed.len())
            .filter(|&line| best.is_some() && fits[line].as_ref() == best)
            .collect()
    }
}

/// Each station's line, or why that is not clear.
fn match_lines(
    stations: &[Station],
    listed: &[NamedPosition],
) -> Result<Vec<Option<usize>>, String> {
    let mut lines = Vec::new();
    for station in stations {
        match station.best_lines(listed)[..] {
            [] => lines.push(None),
            [line] if !lines.contains(&Some(line)) => lines.push(Some(line)),
            _ => {
                return Err(format!(
                    "several scans or lines go by '{}', and folders do not tell them apart",
                    station.scan.name
                ));
            }
        }
    }
    if lines.iter().any(Option::is_some) {
        return Ok(lines);
    }
    // Names that match nothing cannot be trusted to be in order, unless there is no choice.
    if listed.len() != stations.len()
        || listed.len() > 1 && listed.iter().any(|line| !line.name.is_empty())
    {
        let example = &stations[0].scan.name;
        return Err(format!(
            "it lists {} position(s) for {} scan(s), and names none, such as '{example}'",
            listed.len(),
            stations.len()
        ));
    }
    Ok((0..stations.len()).map(Some).collect())
}

fn read_origins(file: &Path, stations: &mut [Station], monitor: &Monitor) -> Result<()> {
    let listed = read_positions(file)?;
    let lines = match_lines(stations, &listed)
        .map_err(|cause| Error::request(file.display(), cause, format_args!("Give {FORM}.")))?;
    if lines.contains(&None)
        && let Some(unused) = (0..listed.len()).find(|&line| !lines.contains(&Some(line)))
    {
        let message = format!(
            "'{}' names no scan, while some scan has no line",
            listed[unused].name
        );
        monitor
            .about(file.display())
            .warn(WarningCode::DoubtfulScanPosition, message);
    }
    for (Station { scan, .. }, line) in stations.iter_mut().zip(lines) {
        scan.origin = line.map(|line| listed[line].position).or(scan.origin);
    }
    Ok(())
}

/// Gives the scans of `sources`, which have their names, the origins that `file` lists. If they are
/// `needed`, every scan must then have one.
pub(super) fn assign_origins(
    sources: &mut [Source],
    file: Option<&Path>,
    needed: bool,
    monitor: &Monitor,
) -> Result<()> {
    let mut stations = Vec::new();
    for Source { path, scans, .. } in sources {
        let path = (scans.len() == 1).then_some(path.as_path());
        stations.extend(scans.iter_mut().map(|scan| Station { path, scan }));
    }
    if let Some(file) = file {
        read_origins(file, &mut stations, monitor)?;
    }
    let Some(station) = stations
        .iter()
        .find(|station| needed && station.scan.origin.is_none())
    else {
        return Ok(());
    };
    let cause = "textures need the scanner's position, which is not known";
    Err(Error::request(
        &station.scan.name,
        cause,
        format_args!("Give a file with {FORM}."),
    )
    .with_setting(Setting::ScanPositions))
}
