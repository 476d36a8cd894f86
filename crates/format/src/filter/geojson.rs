//! The polygons of a GeoJSON text (RFC 7946).

use serde_json::Value;

use super::polygon::Ring;

#[derive(Default)]
pub(super) struct Found {
    pub parts: Vec<Vec<Ring>>,
    /// The first version of GeoJSON could name one, and GIS programs still do.
    pub crs: Option<String>,
}

/// Editors on Windows may save it as UTF-16. Only names can be other than ASCII.
pub(super) fn decode(bytes: &[u8]) -> String {
    let wide = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = rest.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units)
    };
    match bytes {
        [0xFF, 0xFE, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => wide(rest, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into(),
    }
}

pub(super) fn parse(text: &str) -> Result<Found, String> {
    let document: Value = serde_json::from_str(text.trim_start_matches('\u{feff}'))
        .map_err(|error| format!("it is not JSON: {error}"))?;
    let mut found = Found {
        crs: document["crs"]["properties"]["name"]
            .as_str()
            .map(Into::into),
        ..Found::default()
    };
    collect(&document, &mut found.parts)?;
    Ok(found)
}

fn collect(object: &Value, parts: &mut Vec<Vec<Ring>>) -> Result<(), String> {
    let mut collect_all = |key| {
        list(&object[key])?
            .iter()
            .try_for_each(|member| collect(member, parts))
    };
    match object["type"].as_str() {
        Some("FeatureCollection") => collect_all("features"),
        Some("GeometryCollection") => collect_all("geometries"),
        Some("Feature") if object["geometry"].is_null() => Ok(()),
        Some("Feature") => collect(&object["geometry"], parts),
        Some("Polygon") => part(&object["coordinates"]).map(|part| parts.push(part)),
        Some("MultiPolygon") => {
            let all = list(&object["coordinates"])?.iter().map(part);
            all.collect::<Result<Vec<_>, _>>()
                .map(|all| parts.extend(all))
        }
        Some(other) => Err(format!("it has a {other:.40}, which encloses nothing")),
        None => Err("it is not GeoJSON, as an object has no type".into()),
    }
}

fn list(value: &Value) -> Result<&Vec<Value>, String> {
    value
        .as_array()
        .ok_or_else(|| format!("{:.40} stands where a list should", value.to_string()))
}

fn part(rings: &Value) -> Result<Vec<Ring>, String> {
    let corner = |corner: &Value| match [0, 1].map(|axis| corner[axis].as_f64()) {
        [Some(x), Some(y)] => Ok([x, y]),
        _ => Err(format!(
            "{:.40} is not a pair of numbers",
            corner.to_string()
        )),
    };
    list(rings)?
        .iter()
        .map(|ring| list(ring)?.iter().map(corner).collect())
        .collect()
}
