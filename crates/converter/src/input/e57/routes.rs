//! Which column each field of a scan goes to.

use e57::{PointCloud, RecordDataType, RecordName};
use pc_format::{
    ScalarType::{self, F64, U16},
    las::Clock,
    names,
};

use super::limits::{COLORS, Limits, Range};
use crate::input::{
    names::canonical,
    table::{CHANNELS, Column},
};

/// Maps a field's limits to the whole numbers from 0 to `top`.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    limits: Range,
    top: f64,
}

impl Stretch {
    pub fn apply(&self, value: f64) -> f64 {
        let Range { low, high } = self.limits;
        // The cast also turns NaN into 0.
        f64::from((((value - low) / (high - low)).clamp(0.0, 1.0) * self.top + 0.5) as u16)
    }
}

/// One field of a point, on its way to a column.
#[derive(Clone)]
pub(super) struct Route {
    pub field: usize,
    pub column: usize,
    pub stretch: Option<Stretch>,
    /// Added to a value that is not stretched.
    pub addend: f64,
    /// The field that says when a colour or an intensity means nothing.
    pub invalid: Option<usize>,
}

/// The limits of a field, and whether it holds whole numbers.
#[derive(PartialEq)]
struct Domain {
    limits: Range,
    is_whole: bool,
}

fn domains(clouds: &[PointCloud], limits: &Limits, wanted: &[RecordName]) -> Vec<Domain> {
    let fields = clouds
        .iter()
        .zip(&limits.used)
        .flat_map(|(cloud, limits)| cloud.prototype.iter().zip(limits));
    fields
        .filter(|(record, _)| wanted.contains(&record.name))
        .map(|(record, &limits)| Domain {
            limits,
            is_whole: matches!(record.data_type, RecordDataType::Integer { .. }),
        })
        .collect()
}

/// Gathers the columns of all scans of a file.
pub(super) struct Router {
    pub columns: Vec<Column>,
    white: f64,
    /// Those of intensities that stay as they are.
    pub kept_limits: Option<Range>,
}

impl Router {
    /// Whole numbers stay as they are if all scans agree on limits that clients expect.
    pub fn new(clouds: &[PointCloud], limits: &Limits, stretches_intensity: bool) -> Self {
        let bytes = Domain {
            limits: Range::new(0.0, 255.0),
            is_whole: true,
        };
        let has_8_bit_color = domains(clouds, limits, &COLORS)
            .iter()
            .all(|domain| *domain == bytes);
        let intensities = domains(clouds, limits, &[RecordName::Intensity]);
        let fits = |domain: &Domain| {
            domain.is_whole && domain.limits.low >= 0.0 && domain.limits.high <= 65_535.0
        };
        let are_alike = intensities
            .iter()
            .all(|domain| *domain == intensities[0] && fits(domain));
        Self {
            columns: vec![Column::new(names::SCAN, None)],
            white: if has_8_bit_color { 255.0 } else { 65_535.0 },
            kept_limits: intensities
                .first()
                .map(|domain| domain.limits)
                .filter(|_| !stretches_intensity && are_alike),
        }
    }

    fn column(&mut self, name: &str, scalar: Option<ScalarType>) -> usize {
        self.columns
            .iter()
            .position(|column| column.name == name)
            .unwrap_or_else(|| {
                self.columns.push(Column::new(name, scalar));
                self.columns.len() - 1
            })
    }

    /// The routes of a scan whose fields have these `limits`.
    pub fn routes(&mut self, cloud: &PointCloud, limits: &[Range]) -> Vec<Route> {
        let white = self.white;
        let keeps_intensity = self.kept_limits.is_some();
        let mut routes = Vec::new();
        for (field, record) in cloud.prototype.iter().enumerate() {
            let flag = if COLORS.contains(&record.name) {
                RecordName::IsColorInvalid
            } else {
                RecordName::IsIntensityInvalid
            };
            let invalid = cloud
                .prototype
                .iter()
                .position(|record| record.name == flag);
            let mut route = |name: &str, scalar, top: Option<f64>| {
                let stretch = top.map(|top| Stretch {
                    limits: limits[field],
                    top,
                });
                routes.push(Route {
                    field,
                    column: self.column(name, scalar),
                    stretch,
                    addend: 0.0,
                    invalid,
                });
            };
            match &record.name {
                // The reader drops the namespace of an extension that is named like a standard
                // field.
                name if cloud.prototype[..field]
                    .iter()
                    .any(|earlier| earlier.name == *name) =>
                {
                    route(&format!("field {}", field + 1), None, None)
                }
                RecordName::Intensity if keeps_intensity => route(names::INTENSITY, None, None),
                RecordName::Intensity => {
                    route(names::INTENSITY, None, Some(65_535.0));
                    route("raw intensity", None, None);
                }
                RecordName::ColorRed => route(CHANNELS[0], Some(U16), Some(white)),
                RecordName::ColorGreen => route(CHANNELS[1], Some(U16), Some(white)),
                RecordName::ColorBlue => route(CHANNELS[2], Some(U16), Some(white)),
                RecordName::RowIndex => route("row", Some(U16), None),
                RecordName::ColumnIndex => route("column", Some(U16), None),
                RecordName::ReturnIndex => route("return index", None, None),
                RecordName::ReturnCount => route(names::NUMBER_OF_RETURNS, None, None),
                RecordName::TimeStamp => route("time stamp", Some(F64), None),
                RecordName::IsIntensityInvalid => route("intensity invalid", None, None),
                RecordName::IsColorInvalid => route("color invalid", None, None),
                RecordName::IsTimeStampInvalid => route("time stamp invalid", None, None),
                RecordName::Unknown { namespace, name } => {
                    route(&extension_name(cloud, field, namespace, name), None, None)
                }
                _ => {}
            }
        }
        routes.extend(self.routes_in_las_terms(cloud));
        routes
    }

    /// E57 counts returns from 0, and times from the start of the scan, which is in GPS seconds.
    fn routes_in_las_terms(&mut self, cloud: &PointCloud) -> Vec<Route> {
        let start = cloud
            .acquisition_start
            .as_ref()
            .map(|start| start.gps_time)
            .filter(|&start| start > 0.0);
        let adjusted_start = start
            .zip(Clock::ADJUSTED.start())
            .map(|(start, epoch)| start - epoch);
        let route = |(record, name, addend): (RecordName, &str, Option<f64>)| {
            Some(Route {
                field: cloud
                    .prototype
                    .iter()
                    .position(|other| other.name == record)?,
                addend: addend?,
                column: self.column(name, None),
                stretch: None,
                invalid: None,
            })
        };
        let wanted = [
            (RecordName::ReturnIndex, names::RETURN_NUMBER, Some(1.0)),
            (RecordName::TimeStamp, names::GPS_TIME, adjusted_start),
        ];
        wanted.into_iter().filter_map(route).collect()
    }
}

/// Only normals and classes take our names, and only once, so that no extension replaces another
/// field.
fn extension_name(cloud: &PointCloud, field: usize, namespace: &str, name: &str) -> String {
    let names = cloud.prototype.iter().map(|record| match &record.name {
        RecordName::Unknown { name, .. } => name.as_str(),
        _ => "",
    });
    let ours = canonical(&names.collect::<Vec<_>>()).swap_remove(field);
    if names::NORMALS.contains(&&*ours) || ours == names::CLASSIFICATION {
        ours
    } else {
        format!("{namespace}:{name}")
    }
}
