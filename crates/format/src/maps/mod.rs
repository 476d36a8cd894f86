//! Scan maps: each terrestrial scan's colour, normal and range as polar-capped images, for textured
//! splats (Comino, Chica and Andújar 2019). `textures.json` lists them.
//!
//! This finds the texel that a point has in its scan's maps, and gets the colour map's file:
//!
//! ```
//! use pc_format::{DVec3, Dataset, maps, names};
//! # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/textured");
//! let dataset = Dataset::open(folder)?;
//! let points = dataset.read(&dataset.root())?;
//! let scan = points.column::<u16>(names::SCAN)?[0];
//!
//! let all = maps::read(&dataset)?;
//! let maps = all.iter().find(|maps| maps.scan == scan).ok_or("the scan has no maps")?;
//! let [column, row] = maps.texel_of(points.positions()[0]);
//! assert!(column < 6 * maps.side && row < maps.side);
//!
//! let image = dataset.side_file(&maps.color)?.ok_or("the map is missing")?;
//! assert_eq!(image.read(1, 3)?, b"PNG");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::fmt::Display;

use pc_core::{DVec3, polar::map_coordinates};
use serde::{Deserialize, Serialize};

use crate::{Dataset, Error, Metadata, Result, Setting, model::names, storage::Storage};

/// The name of the list of maps.
pub const MAPS_FILE: &str = "textures.json";
/// The most texels along a square of a map.
pub const MAX_SIDE: u32 = 8192;
const VERSION: u32 = 1;
const MAX_LIST_BYTES: u64 = 64 << 20;

/// The file format of the scans' colour and normal maps. Range maps are always PNG.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum MapFormat {
    /// Lossless, with alpha.
    #[default]
    Png,
    /// Smaller, and lossy.
    Jpeg,
}

/// The maps of one scan.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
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
    /// The file of the colour map.
    pub color: String,
    /// The file of the normal map.
    pub normal: String,
    /// The file of the range map, whose texels [`decode_range`] reads.
    pub range: String,
}

impl ScanMaps {
    /// The maps of a scan, with the usual file names. Set `steps` and `reach` next.
    pub fn new(scan: u16, origin: DVec3, side: u32, format: MapFormat) -> Self {
        let extension = match format {
            MapFormat::Png => "png",
            MapFormat::Jpeg => "jpg",
        };
        Self {
            scan,
            origin: origin.into(),
            side,
            steps: [0.0; 2],
            reach: 0.0,
            color: format!("scan-{scan:03}-color.{extension}"),
            normal: format!("scan-{scan:03}-normal.{extension}"),
            range: format!("scan-{scan:03}-range.png"),
        }
    }

    /// The three file names.
    pub fn files(&self) -> [&str; 3] {
        [&self.color, &self.normal, &self.range]
    }

    /// The column and the row, from the top left, of the texel in which the scanner saw `point`.
    pub fn texel_of(&self, point: DVec3) -> [u32; 2] {
        let coordinates =
            map_coordinates((point - DVec3::from(self.origin)).normalize_or(DVec3::X));
        let texel = |share: f64, texels: u32| {
            ((share * f64::from(texels)) as u32).min(texels.saturating_sub(1))
        };
        [
            texel(coordinates.x, self.side.saturating_mul(6)),
            texel(1.0 - coordinates.y, self.side),
        ]
    }

    fn is_sound(&self) -> bool {
        (1..=MAX_SIDE).contains(&self.side)
            && self
                .files()
                .iter()
                .all(|name| !name.contains(['/', '\\', ':']))
    }

    /// Whether a dataset has this scan, standing where the maps say.
    fn belongs_to(&self, metadata: &Metadata) -> bool {
        metadata
            .scans
            .get(usize::from(self.scan))
            .is_some_and(|scan| scan.origin == Some(self.origin.into()))
    }
}

#[derive(Serialize, Deserialize)]
struct Document {
    version: u32,
    /// The dataset's, to notice when another has taken its place.
    points: u64,
    scans: Vec<ScanMaps>,
}

/// A distance as the 16 bits of a range map, in steps of 0.03%.
pub fn encode_range(range: f32) -> u16 {
    ((range.log2() + 10.0) * 2048.0).round().max(1.0) as u16
}

/// The distance in a texel of a range map, or `None` where nothing returned.
pub fn decode_range(texel: u16) -> Option<f32> {
    (texel != 0).then(|| (f32::from(texel) / 2048.0 - 10.0).exp2())
}

/// Whether `name` is one of the usual file names of a map.
pub fn is_map_name(name: &str) -> bool {
    let Some((scan, ending)) = name
        .strip_prefix("scan-")
        .and_then(|rest| rest.split_once('-'))
    else {
        return false;
    };
    scan.parse::<u16>().is_ok()
        && [
            "color.png",
            "color.jpg",
            "normal.png",
            "normal.jpg",
            "range.png",
        ]
        .contains(&ending)
}

/// The maps of `dataset`; none if it has no list of them. Fails if the list is stale or damaged.
pub fn read(dataset: &Dataset) -> Result<Vec<ScanMaps>> {
    let Some(file) = dataset.side_file(MAPS_FILE)? else {
        return Ok(Vec::new());
    };
    let unusable = |cause: &dyn Display| {
        Error::unsupported(file.name(), cause, "Convert again, with new maps.")
            .with_setting(Setting::Textures)
    };
    let document: Document = serde_json::from_slice(&file.read_all(MAX_LIST_BYTES)?)
        .map_err(|error| unusable(&error).with_source(error))?;
    let metadata = dataset.metadata();
    let belongs = document.points == metadata.points
        && metadata.attribute(names::SCAN).is_some()
        && document.scans.iter().all(|maps| maps.belongs_to(metadata));
    if document.version > VERSION {
        Err(unusable(&format_args!(
            "version {} is newer than this program",
            document.version
        )))
    } else if !belongs {
        Err(unusable(&"it is stale: it belongs to another dataset"))
    } else if !document.scans.iter().all(ScanMaps::is_sound) {
        Err(unusable(
            &"a map has an impossible size, or lies outside the dataset's folder",
        ))
    } else {
        Ok(document.scans)
    }
}

/// Writes the list of maps into the storage of a dataset of `points`.
pub fn write(storage: &dyn Storage, points: u64, scans: Vec<ScanMaps>) -> Result<()> {
    let text = serde_json::to_vec_pretty(&Document {
        version: VERSION,
        points,
        scans,
    });
    storage.put(
        MAPS_FILE,
        &text.map_err(|error| Error::io(MAPS_FILE, error.into()))?,
    )
}
