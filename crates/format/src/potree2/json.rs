//! `metadata.json`.

use pc_core::Aabb;
use serde::{Deserialize, Serialize};

use super::{METADATA_FILE, STEP_SIZE};
use crate::{
    Attribute, Encoding, Error, Grid, Metadata, Result, ScalarType, Scan,
    model::{
        names,
        schema::{MAX_ATTRIBUTES, MAX_RECORD_SIZE, Schema},
    },
};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Document {
    version: String,
    #[serde(default)]
    name: String,
    #[serde(default)]
    description: String,
    points: u64,
    #[serde(default)]
    projection: Option<String>,
    hierarchy: Hierarchy,
    offset: [f64; 3],
    scale: [f64; 3],
    spacing: f64,
    bounding_box: Corners,
    #[serde(default)]
    encoding: String,
    attributes: Vec<Field>,
    #[serde(default)]
    pcconv: Own,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Hierarchy {
    first_chunk_size: u64,
    #[serde(default)]
    step_size: u32,
    #[serde(default)]
    depth: u8,
}

#[derive(Serialize, Deserialize)]
struct Corners {
    min: [f64; 3],
    max: [f64; 3],
}

/// Our additions, which other clients ignore.
#[derive(Serialize, Deserialize, Default)]
#[serde(rename_all = "camelCase", default)]
struct Own {
    sampling: Option<String>,
    mixed_color_depth: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    scans: Vec<Station>,
    #[serde(skip_serializing_if = "String::is_empty")]
    wkt: String,
}

#[derive(Serialize, Deserialize)]
struct Station {
    name: String,
    origin: Option<[f64; 3]>,
}

#[derive(Serialize, Deserialize, Default)]
#[serde(rename_all = "camelCase", default)]
struct Field {
    name: String,
    description: String,
    size: usize,
    num_elements: usize,
    element_size: usize,
    r#type: String,
    min: Vec<Option<f64>>,
    max: Vec<Option<f64>>,
    scale: Vec<Option<f64>>,
    offset: Vec<Option<f64>>,
    /// Ours, which other clients ignore.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    no_data: Vec<f64>,
    /// The true description of a 64-bit integer. Potree's viewer throws on those types, so the
    /// outer description calls each element two `uint32`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pcconv: Option<Box<Field>>,
}

impl Field {
    fn plain(a: &Attribute) -> Self {
        let numbers = |values: &[f64]| {
            values
                .iter()
                .map(|&v| Some(if v.is_finite() { v } else { 0.0 }))
                .collect()
        };
        Self {
            name: a.name.clone(),
            description: a.description.clone(),
            size: a.size(),
            num_elements: a.elements,
            element_size: a.scalar.size(),
            r#type: a.scalar.name().into(),
            min: numbers(&a.min),
            max: numbers(&a.max),
            scale: numbers(&a.scale),
            offset: numbers(&a.offset),
            no_data: a
                .no_data
                .iter()
                .copied()
                .filter(|number| number.is_finite())
                .collect(),
            pcconv: None,
        }
    }

    fn new(a: &Attribute) -> Self {
        if !matches!(a.scalar, ScalarType::I64 | ScalarType::U64) {
            return Self::plain(a);
        }
        let mut halves = Attribute::new(&a.name, ScalarType::U32, 2 * a.elements);
        halves.description.clone_from(&a.description);
        halves.max.fill(u32::MAX.into());
        Self {
            pcconv: Some(Box::new(Self::plain(a))),
            ..Self::plain(&halves)
        }
    }

    fn into_attribute(self) -> Result<Attribute, String> {
        if let Some(inner) = self.pcconv.filter(|inner| inner.size == self.size) {
            return inner.into_attribute();
        }
        let (scalar, elements) = match (self.r#type.as_str(), self.name.as_str()) {
            // PotreeConverter declares this signed byte unsigned.
            ("uint8", names::SCAN_ANGLE_RANK) => (Some(ScalarType::I8), self.num_elements),
            ("undefined", _) => (Some(ScalarType::U8), self.size),
            (name, _) => (ScalarType::from_name(name), self.num_elements),
        };
        let scalar = scalar.ok_or_else(|| {
            format!(
                "attribute '{}' has the unknown type '{}'",
                self.name, self.r#type
            )
        })?;
        if self.size > MAX_RECORD_SIZE || elements.checked_mul(scalar.size()) != Some(self.size) {
            return Err(format!(
                "the size of attribute '{}' disagrees with its type",
                self.name
            ));
        }
        let numbers = |values: &[Option<f64>], default| {
            (0..elements)
                .map(|i| values.get(i).copied().flatten().unwrap_or(default))
                .collect()
        };
        Ok(Attribute {
            min: numbers(&self.min, 0.0),
            max: numbers(&self.max, 0.0),
            scale: numbers(&self.scale, 1.0),
            offset: numbers(&self.offset, 0.0),
            no_data: Some(self.no_data)
                .filter(|all| all.len() == elements)
                .unwrap_or_default(),
            name: self.name,
            description: self.description,
            scalar,
            elements,
        })
    }
}

/// PotreeConverter prints `nan` and `inf` for ranges, which is not JSON.
fn nulls_for_non_numbers(text: &str) -> String {
    let mut out = String::new();
    let mut rest = text;
    let mut quoted = false;
    while let Some(c) = rest.chars().next() {
        let word = ["-nan(ind)", "-nan", "nan", "-inf", "inf"]
            .into_iter()
            .find(|w| !quoted && rest.starts_with(w));
        let escaped = if quoted && c == '\\' {
            rest[1..].chars().next().map_or(0, char::len_utf8)
        } else {
            0
        };
        let (taken, after) = rest.split_at(word.map_or(c.len_utf8() + escaped, str::len));
        out.push_str(if word.is_some() { "null" } else { taken });
        quoted ^= c == '"';
        rest = after;
    }
    out
}

/// What `metadata.json` holds.
pub(super) struct Parsed {
    pub metadata: Metadata,
    /// The size of the hierarchy's first chunk.
    pub first_chunk_size: u64,
}

pub(super) fn parse(name: &str, bytes: &[u8]) -> Result<Parsed> {
    let text = nulls_for_non_numbers(String::from_utf8_lossy(bytes).trim_start_matches('\u{feff}'));
    let document: Document = serde_json::from_str(&text).map_err(|error| {
        Error::damaged(
            name,
            format_args!("this is not Potree 2.0 metadata: {error}"),
        )
        .with_source(error)
    })?;
    let unsupported = |cause: String| Error::unsupported(name, cause, "Convert its source again.");
    if !document.version.starts_with("2.") {
        return Err(unsupported(format!(
            "version {} is not known",
            document.version
        )));
    }
    let encoding = match document.encoding.as_str() {
        "" | "DEFAULT" | "UNCOMPRESSED" => Encoding::Uncompressed,
        "BROTLI" => Encoding::Brotli,
        other => return Err(unsupported(format!("the encoding '{other}' is not known"))),
    };
    let mut attributes: Vec<Attribute> = Vec::new();
    for field in document.attributes.into_iter().take(MAX_ATTRIBUTES + 1) {
        let mut attribute = field
            .into_attribute()
            .map_err(|cause| Error::damaged(name, cause))?;
        if attributes.field(&attribute.name).is_some() {
            attribute.name = attributes.unused_name(&attribute.name);
        }
        attributes.push(attribute);
    }
    let cube = Aabb::new(document.bounding_box.min, document.bounding_box.max);
    let metadata = Metadata {
        name: document.name,
        description: document.description,
        points: document.points,
        projection: document.projection.unwrap_or_default(),
        spacing: document.spacing,
        depth: document.hierarchy.depth,
        encoding,
        wkt: document.pcconv.wkt,
        sampling: document.pcconv.sampling,
        mixed_color_depth: document.pcconv.mixed_color_depth,
        scans: document
            .pcconv
            .scans
            .into_iter()
            .map(|scan| Scan::new(scan.name, scan.origin.map(Into::into)))
            .collect(),
        ..Metadata::new(Grid::new(document.scale, document.offset), cube, attributes)
    };
    match metadata.fault() {
        Some(cause) => Err(Error::damaged(name, cause)),
        None => Ok(Parsed {
            metadata,
            first_chunk_size: document.hierarchy.first_chunk_size,
        }),
    }
}

/// The text of `metadata.json`.
pub(super) fn print(metadata: &Metadata, first_chunk_size: u64) -> Result<Vec<u8>> {
    let document = Document {
        version: "2.0".into(),
        name: metadata.name.clone(),
        description: metadata.description.clone(),
        points: metadata.points,
        projection: Some(metadata.projection.clone()),
        hierarchy: Hierarchy {
            first_chunk_size,
            step_size: STEP_SIZE.into(),
            depth: metadata.depth,
        },
        offset: metadata.grid.offset.into(),
        scale: metadata.grid.scale.into(),
        spacing: metadata.spacing,
        bounding_box: Corners {
            min: metadata.cube.min.into(),
            max: metadata.cube.max.into(),
        },
        encoding: match metadata.encoding {
            Encoding::Uncompressed => "DEFAULT".into(),
            Encoding::Brotli => "BROTLI".into(),
        },
        attributes: metadata.attributes.iter().map(Field::new).collect(),
        pcconv: Own {
            wkt: metadata.wkt.clone(),
            sampling: metadata.sampling.clone(),
            mixed_color_depth: metadata.mixed_color_depth,
            scans: metadata
                .scans
                .iter()
                .map(|scan| Station {
                    name: scan.name.clone(),
                    origin: scan
                        .origin
                        .filter(|origin| origin.is_finite())
                        .map(Into::into),
                })
                .collect(),
        },
    };
    serde_json::to_vec_pretty(&document).map_err(|error| Error::io(METADATA_FILE, error.into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_bare_non_numbers_become_null() {
        assert_eq!(
            nulls_for_non_numbers(r#"{"a\"inf": [-inf, nan, -1]}"#),
            r#"{"a\"inf": [null, null, -1]}"#
        );
    }
}
