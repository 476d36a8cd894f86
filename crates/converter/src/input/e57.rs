//! E57 (ASTM E2807). Each scan is one piece, as its packets can only be read in order.

use std::path::{Path, PathBuf};

use e57::{E57Reader, PointCloud, RecordDataType, RecordName, RecordValue};
use glam::{DQuat, DVec3};
use pc_format::{
    ScalarType, Scan,
    internal::{LocalFile, ReadAt, contain_panics, get, names},
};

use super::{
    Source,
    float_grid::Precision,
    table::{CHANNELS, Column, RowSink, Rows, Table},
};
use crate::{Error, Options, Result, crs::Crs};

/// One field of a point, on its way to a column.
#[derive(Clone)]
struct Route {
    field: usize,
    column: usize,
    /// The limits to stretch, and the number that the upper one becomes.
    stretch: Option<(f64, f64, f64)>,
}

struct ScanReader {
    cloud: PointCloud,
    /// The fields of x, y and z, or of range, azimuth and elevation.
    position: [usize; 3],
    is_spherical: bool,
    invalid: Option<usize>,
    pose: (DQuat, DVec3),
    routes: Vec<Route>,
}

struct E57Rows {
    path: PathBuf,
    scans: Vec<ScanReader>,
    columns: usize,
    /// The columns of the normal, which turns with the pose.
    normals: Option<[usize; 3]>,
}

fn damaged(path: &Path, error: e57::Error) -> Error {
    let cause =
        std::error::Error::source(&error).map_or(error.to_string(), |source| format!("{error}: {source}"));
    Error::damaged(path.display(), cause)
}

fn number(value: &RecordValue, data_type: &RecordDataType) -> f64 {
    match (value, data_type) {
        (&RecordValue::ScaledInteger(raw), &RecordDataType::ScaledInteger { scale, offset, .. }) => {
            raw as f64 * scale + offset
        }
        (&RecordValue::ScaledInteger(raw) | &RecordValue::Integer(raw), _) => raw as f64,
        (&RecordValue::Single(value), _) => value.into(),
        (&RecordValue::Double(value), _) => value,
    }
}

/// The limits that the scan states for a colour or for intensity, or else those of the field's type.
fn limits(cloud: &PointCloud, name: &RecordName, data_type: &RecordDataType) -> (f64, f64) {
    let (color, intensity) = (cloud.color_limits.as_ref(), cloud.intensity_limits.as_ref());
    let stated = match name {
        RecordName::ColorRed => color.map(|c| (&c.red_min, &c.red_max)),
        RecordName::ColorGreen => color.map(|c| (&c.green_min, &c.green_max)),
        RecordName::ColorBlue => color.map(|c| (&c.blue_min, &c.blue_max)),
        _ => intensity.map(|i| (&i.intensity_min, &i.intensity_max)),
    };
    let stated = stated
        .and_then(|(low, high)| Some((number(low.as_ref()?, data_type), number(high.as_ref()?, data_type))));
    let declared = match *data_type {
        RecordDataType::Single { min, max } => min.zip(max).map(|(min, max)| (min.into(), max.into())),
        RecordDataType::Double { min, max } => min.zip(max),
        RecordDataType::ScaledInteger { min, max, scale, offset } => {
            Some((min as f64 * scale + offset, max as f64 * scale + offset))
        }
        RecordDataType::Integer { min, max } => Some((min as f64, max as f64)),
    };
    [stated, declared]
        .into_iter()
        .flatten()
        .find(|(low, high)| low < high && high - low < 1e15)
        .unwrap_or((0.0, 1.0))
}

pub(super) fn open(path: &Path, file: &LocalFile, options: &Options) -> Result<Source> {
    let name = file.name();
    let length: u64 = get(&file.read(0, 48)?, 16);
    if length > file.size() {
        return Err(Error::truncated(name, format_args!("it has {} of {length} bytes", file.size())));
    }
    let reader = contain_panics(name, || E57Reader::from_file(path).map_err(|error| damaged(path, error)))?;
    let clouds: Vec<_> = reader.pointclouds().into_iter().filter(|cloud| cloud.records > 0).collect();

    let field_limits = |cloud: &PointCloud, wanted: &[RecordName]| -> Vec<(f64, f64, bool)> {
        let fields = cloud.prototype.iter().filter(|record| wanted.contains(&record.name));
        fields
            .map(|r| {
                (limits(cloud, &r.name, &r.data_type), matches!(r.data_type, RecordDataType::Integer { .. }))
            })
            .map(|((l, h), i)| (l, h, i))
            .collect()
    };
    // Whole numbers stay as they are if all scans agree on limits that clients expect.
    let colors = [RecordName::ColorRed, RecordName::ColorGreen, RecordName::ColorBlue];
    let white =
        if clouds.iter().flat_map(|cloud| field_limits(cloud, &colors)).all(|l| l == (0.0, 255.0, true)) {
            255.0
        } else {
            65_535.0
        };
    let intensities: Vec<_> =
        clouds.iter().flat_map(|cloud| field_limits(cloud, &[RecordName::Intensity])).collect();
    let keeps_intensity =
        intensities.iter().all(|&l| l == intensities[0] && l.0 >= 0.0 && l.1 <= 65_535.0 && l.2);

    let (mut columns, mut scans) = (vec![Column::new(names::SCAN, None)], Vec::new());
    for cloud in clouds {
        let mut routes = Vec::new();
        for (field, record) in cloud.prototype.iter().enumerate() {
            let mut route = |name: &str, scalar, stretch| {
                let column = columns.iter().position(|column| column.name == name).unwrap_or_else(|| {
                    columns.push(Column::new(name, scalar));
                    columns.len() - 1
                });
                routes.push(Route { field, column, stretch });
            };
            let (low, high) = limits(&cloud, &record.name, &record.data_type);
            match &record.name {
                RecordName::Intensity if keeps_intensity => route(names::INTENSITY, None, None),
                RecordName::Intensity => {
                    route(names::INTENSITY, None, Some((low, high, 65_535.0)));
                    route("raw intensity", None, None);
                }
                RecordName::ColorRed => route(CHANNELS[0], Some(ScalarType::U16), Some((low, high, white))),
                RecordName::ColorGreen => route(CHANNELS[1], Some(ScalarType::U16), Some((low, high, white))),
                RecordName::ColorBlue => route(CHANNELS[2], Some(ScalarType::U16), Some((low, high, white))),
                RecordName::RowIndex => route("row", Some(ScalarType::U16), None),
                RecordName::ColumnIndex => route("column", Some(ScalarType::U16), None),
                RecordName::ReturnIndex => route("return index", None, None),
                RecordName::ReturnCount => route(names::NUMBER_OF_RETURNS, None, None),
                RecordName::TimeStamp => route("time stamp", Some(ScalarType::F64), None),
                RecordName::IsIntensityInvalid => route("intensity invalid", None, None),
                RecordName::IsColorInvalid => route("color invalid", None, None),
                RecordName::IsTimeStampInvalid => route("time stamp invalid", None, None),
                RecordName::Unknown { name, .. } => route(&super::names::canonical(&[name])[0], None, None),
                _ => {}
            }
        }
        scans.push(ScanReader::new(name, cloud, routes)?);
    }
    let is_stored_single = |scan: &ScanReader| {
        !scan.is_spherical
            && scan.pose == (DQuat::IDENTITY, DVec3::ZERO)
            && matches!(scan.cloud.prototype[scan.position[0]].data_type, RecordDataType::Single { .. })
    };
    let normals = names::NORMALS
        .iter()
        .map(|name| columns.iter().position(|column| column.name == *name))
        .collect::<Option<Vec<_>>>();
    let normals = normals.and_then(|columns| columns.try_into().ok());
    let table = Table {
        format: format!("E57, {} scan{}", scans.len(), if scans.len() == 1 { "" } else { "s" }),
        precision: if scans.iter().all(is_stored_single) { Precision::Single } else { Precision::Double },
        scans: scans
            .iter()
            .map(|scan| Scan::new(scan.cloud.name.clone().unwrap_or_default(), Some(scan.pose.1)))
            .collect(),
        rows: Box::new(E57Rows { path: path.into(), scans, columns: columns.len(), normals }),
        columns,
    };
    Ok(Source { crs: reader.coordinate_metadata().and_then(Crs::parse), ..table.into_source(path, options)? })
}

impl ScanReader {
    fn new(name: &str, cloud: PointCloud, routes: Vec<Route>) -> Result<Self> {
        use RecordName::*;
        let find = |wanted: RecordName| cloud.prototype.iter().position(|record| record.name == wanted);
        let all =
            |names: [RecordName; 3]| names.map(find).into_iter().collect::<Option<Vec<_>>>()?.try_into().ok();
        let (cartesian, spherical) = (
            all([CartesianX, CartesianY, CartesianZ]),
            all([SphericalRange, SphericalAzimuth, SphericalElevation]),
        );
        let position =
            cartesian.or(spherical).ok_or_else(|| Error::damaged(name, "a scan has no coordinates"))?;
        let pose = cloud.transform.as_ref().map_or((DQuat::IDENTITY, DVec3::ZERO), |pose| {
            let (r, t) = (&pose.rotation, &pose.translation);
            // Some writers store zeros for no rotation.
            (
                glam::DVec4::new(r.x, r.y, r.z, r.w)
                    .try_normalize()
                    .map_or(DQuat::IDENTITY, DQuat::from_vec4),
                DVec3::new(t.x, t.y, t.z),
            )
        });
        // The decoder would go on making such points until memory ran out.
        let is_constant = |t: &RecordDataType| matches!(t, RecordDataType::Integer { min, max } | RecordDataType::ScaledInteger { min, max, .. } if min >= max);
        if cloud.prototype.iter().all(|record| is_constant(&record.data_type)) {
            return Err(Error::unsupported(
                name,
                "every field of a scan is declared constant",
                "Export it again with floating-point coordinates.",
            ));
        }
        let invalid = find(if cartesian.is_some() { CartesianInvalidState } else { SphericalInvalidState });
        Ok(Self { position, is_spherical: cartesian.is_none(), invalid, pose, routes, cloud })
    }
}

impl Rows for E57Rows {
    fn pieces(&self) -> usize {
        self.scans.len()
    }

    fn rows(&self, piece: usize, sink: RowSink) -> Result<()> {
        let (scan, fail, mut row) =
            (&self.scans[piece], |error| damaged(&self.path, error), vec![0.0; self.columns]);
        row[0] = piece as f64;
        contain_panics(&self.path.display().to_string(), || {
            for values in
                E57Reader::from_file(&self.path).map_err(fail)?.pointcloud_raw(&scan.cloud).map_err(fail)?
            {
                let values = values.map_err(fail)?;
                let value = |field: usize| number(&values[field], &scan.cloud.prototype[field].data_type);
                // A pulse without a return, which is no point.
                if scan.invalid.is_some_and(|field| value(field) != 0.0) {
                    continue;
                }
                let mut position = DVec3::from(scan.position.map(value));
                if scan.is_spherical {
                    position = position.x
                        * (glam::DVec2::from_angle(position.y) * position.z.cos()).extend(position.z.sin());
                }
                for &Route { field, column, stretch } in &scan.routes {
                    // The cast also turns NaN into 0.
                    let stretched = |(low, high, top): (f64, f64, f64)| {
                        f64::from((((value(field) - low) / (high - low)).clamp(0.0, 1.0) * top + 0.5) as u16)
                    };
                    row[column] = stretch.map_or_else(|| value(field), stretched);
                }
                if let Some(columns) = self.normals {
                    let normal = scan.pose.0 * DVec3::from(columns.map(|column| row[column]));
                    columns.iter().zip(normal.to_array()).for_each(|(&column, value)| row[column] = value);
                }
                sink(scan.pose.0 * position + scan.pose.1, &row)?;
            }
            Ok(())
        })
    }
}
