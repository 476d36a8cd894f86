//! `textures.json`, which lists each scan's polar-capped maps. `docs/formats.md` describes them.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::{Dataset, Error, Result, attribute::names, error::IoContext};

/// The file's name.
pub const MAPS_FILE: &str = "textures.json";
/// The most texels along a square of a map.
pub const MAX_MAP_SIDE: u32 = 8192;
const VERSION: u32 = 1;

/// The maps of one scan.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ScanMaps {
    /// The value of `scan index` for its points.
    pub scan: u16,
    /// Where the scanner stood.
    pub origin: [f64; 3],
    /// Texels along a square; a map is six squares wide.
    pub side: u32,
    /// The angles between samples, across and up, in radians.
    pub steps: [f64; 2],
    /// The distance within which nine tenths of its points lie.
    pub reach: f64,
    /// The files of the colour, normal and range maps.
    pub color: String,
    #[allow(missing_docs)]
    pub normal: String,
    #[allow(missing_docs)]
    pub range: String,
}

#[derive(Serialize, Deserialize)]
struct Document {
    version: u32,
    /// The dataset's, to notice when another has taken its place.
    points: u64,
    scans: Vec<ScanMaps>,
}

/// A distance as the 16 bits of a range map, in steps of 0.03%. 0 means no return.
pub fn encode_range(range: f32) -> u16 {
    ((range.log2() + 10.0) * 2048.0).round().max(1.0) as u16
}

/// The name of one of a scan's maps.
pub fn map_name(scan: usize, kind: &str, extension: &str) -> String {
    format!("scan-{scan:03}-{kind}.{extension}")
}

/// Whether [`map_name`] could have made `name`.
pub fn is_map_name(name: &str) -> bool {
    let rest = name
        .strip_prefix("scan-")
        .and_then(|rest| rest.split_once('-'))
        .filter(|(number, _)| number.parse::<u16>().is_ok());
    rest.is_some_and(|(_, rest)| {
        ["color.png", "color.jpg", "normal.png", "normal.jpg", "range.png"].contains(&rest)
    })
}

/// The maps of `dataset`; none if it has no list of them.
pub fn read_maps(dataset: &Dataset) -> Result<Vec<ScanMaps>> {
    let Some(file) = dataset.side_file(MAPS_FILE)? else { return Ok(Vec::new()) };
    let unusable = |cause: &dyn std::fmt::Display| {
        Error::unsupported(file.name(), cause, "Convert again with --textures.")
    };
    let document: Document =
        serde_json::from_slice(&file.read_all(64 << 20)?).map_err(|error| unusable(&error))?;
    let is_sound = |maps: &ScanMaps| {
        let is_beside = |name: &String| !name.contains(['/', '\\', ':']);
        (1..=MAX_MAP_SIDE).contains(&maps.side)
            && [&maps.color, &maps.normal, &maps.range].into_iter().all(is_beside)
    };
    let stands = |maps: &ScanMaps| {
        let scan = dataset.metadata().scans.get(usize::from(maps.scan));
        scan.is_some_and(|scan| scan.origin == Some(maps.origin.into()))
    };
    if document.version > VERSION {
        Err(unusable(&format_args!("version {} is newer than this program", document.version)))
    } else if document.points != dataset.metadata().points
        || dataset.metadata().attribute(names::SCAN).is_none()
        || !document.scans.iter().all(stands)
    {
        Err(unusable(&"it is stale: it belongs to another dataset"))
    } else if !document.scans.iter().all(is_sound) {
        Err(unusable(&"a map has an impossible size, or lies outside the dataset's folder"))
    } else {
        Ok(document.scans)
    }
}

/// Writes the list into the folder of a dataset of `points`.
pub fn write_maps(folder: &Path, points: u64, scans: Vec<ScanMaps>) -> Result<()> {
    let (path, text) =
        (folder.join(MAPS_FILE), serde_json::to_vec_pretty(&Document { version: VERSION, points, scans }));
    text.map_err(Into::into).and_then(|text| std::fs::write(&path, text)).at(&path)
}
