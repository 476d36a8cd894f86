//! GeoJSON: in longitude and latitude where the CRS is known, and else in the cloud's coordinates.

use anyhow::Result;
use pcconv::Monitor;
use pcview::DVec3;
use serde_json::{Value, json};

use super::{Feature, Geometry, Sheet, rounded};

pub fn text(sheet: &Sheet, monitor: &Monitor) -> Result<String> {
    let all: Vec<DVec3> = sheet
        .features
        .iter()
        .flat_map(|feature| feature.points.clone())
        .collect();
    let mut degrees = sheet
        .placement
        .in_degrees(&all, monitor)?
        .into_iter()
        .flatten();
    let mut place = |point: &DVec3| match degrees.next() {
        Some([longitude, latitude]) => DVec3::new(longitude, latitude, point.z),
        None => *point,
    };
    let as_json = |feature: &Feature| {
        let places = feature.points.iter().map(&mut place).collect();
        json!({
            "type": "Feature",
            "geometry": geometry(feature.geometry, places),
            "properties": properties(feature, sheet.unit),
        })
    };
    let features: Vec<Value> = sheet.features.iter().map(as_json).collect();
    let collection = json!({ "type": "FeatureCollection", "features": features });
    Ok(serde_json::to_string_pretty(&collection)? + "\n")
}

fn numbers(points: &[DVec3]) -> Vec<[f64; 3]> {
    points
        .iter()
        .map(|point| point.to_array().map(rounded))
        .collect()
}

fn geometry(geometry: Geometry, mut places: Vec<DVec3>) -> Value {
    match geometry {
        Geometry::Point => json!({ "type": "Point", "coordinates": numbers(&places)[0] }),
        Geometry::Line => json!({ "type": "LineString", "coordinates": numbers(&places) }),
        Geometry::Polygon => {
            let first = places[0];
            places.push(first);
            let turn = places
                .windows(2)
                .map(|pair| (pair[0] - first).cross(pair[1] - first).z);
            // An outer ring runs counterclockwise.
            if turn.sum::<f64>() < 0.0 {
                places.reverse();
            }
            json!({ "type": "Polygon", "coordinates": [numbers(&places)] })
        }
    }
}

fn properties(feature: &Feature, unit: &str) -> Value {
    let mut properties = json!({
        "kind": feature.kind,
        "name": feature.name,
        "text": feature.text,
        "unit": unit,
        "points": numbers(&feature.points),
    });
    for (name, value) in feature.figures.by_name() {
        if let Some(value) = value {
            properties[name] = value.into();
        }
    }
    properties
}
