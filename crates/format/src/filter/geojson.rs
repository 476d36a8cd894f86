//! The geometry of a GeoJSON text (RFC 7946).

use std::path::Path;

use serde_json::Value;

use crate::{
    Error, Result,
    storage::{Blob, LocalFile},
};

const MAX_FILE_BYTES: u64 = 64 << 20;

/// All geometry of a GeoJSON text, as x and y. Heights and properties are left out.
///
/// ```
/// let text = r#"{"type": "LineString", "coordinates": [[0, 0], [9, 4, 250]]}"#;
/// assert_eq!(pc_format::Shapes::from_geojson("fence", text)?.lines, [[[0.0, 0.0], [9.0, 4.0]]]);
/// # Ok::<(), pc_format::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Shapes {
    /// Each is its outline followed by its holes.
    pub polygons: Vec<Vec<Vec<[f64; 2]>>>,
    /// The lines.
    pub lines: Vec<Vec<[f64; 2]>>,
    /// The single points.
    pub points: Vec<[f64; 2]>,
    /// The first version of GeoJSON could name a CRS, and GIS programs still do.
    pub crs: Option<String>,
}

impl Shapes {
    /// Reads a geometry, a feature or a collection. `name` is for messages.
    pub fn from_geojson(name: &str, text: &str) -> Result<Self> {
        let remedy = "Give GeoJSON with points, lines or polygons.";
        parse(text).map_err(|cause| Error::request(name, cause, remedy))
    }

    /// The same for a file of at most 64 MiB.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let file = LocalFile::open(path)?;
        Self::from_geojson(file.name(), &read_text(&file)?)
    }
}

/// Editors on Windows may save it as UTF-16. Only names can be other than ASCII.
pub(super) fn read_text(file: &dyn Blob) -> Result<String> {
    let wide = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = rest.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units)
    };
    Ok(match &file.read_all(MAX_FILE_BYTES)?[..] {
        [0xFF, 0xFE, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => wide(rest, u16::from_be_bytes),
        bytes => String::from_utf8_lossy(bytes).into(),
    })
}

pub(super) fn parse(text: &str) -> Result<Shapes, String> {
    let document: Value = serde_json::from_str(text.trim_start_matches('\u{feff}'))
        .map_err(|error| format!("it is not JSON: {error}"))?;
    let mut shapes = Shapes {
        crs: document["crs"]["properties"]["name"]
            .as_str()
            .map(Into::into),
        ..Shapes::default()
    };
    collect(&document, &mut shapes)?;
    Ok(shapes)
}

fn collect(object: &Value, shapes: &mut Shapes) -> Result<(), String> {
    let coordinates = &object["coordinates"];
    match object["type"].as_str() {
        Some("FeatureCollection") => collect_all(&object["features"], shapes)?,
        Some("GeometryCollection") => collect_all(&object["geometries"], shapes)?,
        Some("Feature") if object["geometry"].is_null() => {}
        Some("Feature") => collect(&object["geometry"], shapes)?,
        Some("Polygon") => shapes.polygons.push(lines(coordinates)?),
        Some("MultiPolygon") => shapes.polygons.extend(each(coordinates, lines)?),
        Some("LineString") => shapes.lines.push(line(coordinates)?),
        Some("MultiLineString") => shapes.lines.extend(lines(coordinates)?),
        Some("Point") => shapes.points.push(corner(coordinates)?),
        Some("MultiPoint") => shapes.points.extend(line(coordinates)?),
        Some(other) => return Err(format!("it is not GeoJSON, as it has a {other:.40}")),
        None => return Err("it is not GeoJSON, as an object has no type".into()),
    }
    Ok(())
}

fn collect_all(members: &Value, shapes: &mut Shapes) -> Result<(), String> {
    each(members, |member| collect(member, shapes)).map(drop)
}

fn each<T>(list: &Value, read: impl FnMut(&Value) -> Result<T, String>) -> Result<Vec<T>, String> {
    let items = list
        .as_array()
        .ok_or_else(|| format!("{:.40} stands where a list should", list.to_string()))?;
    items.iter().map(read).collect()
}

fn lines(list: &Value) -> Result<Vec<Vec<[f64; 2]>>, String> {
    each(list, line)
}

fn line(list: &Value) -> Result<Vec<[f64; 2]>, String> {
    each(list, corner)
}

fn corner(pair: &Value) -> Result<[f64; 2], String> {
    match [0, 1].map(|axis| pair[axis].as_f64()) {
        [Some(x), Some(y)] => Ok([x, y]),
        _ => Err(format!("{:.40} is not a pair of numbers", pair.to_string())),
    }
}
