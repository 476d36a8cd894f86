//! E57 (ASTM E2807). Each scan is one piece, as its packets can only be read in order.

use std::path::{Path, PathBuf};

use e57::{E57Reader, PointCloud, RecordDataType, RecordName};
use glam::{DQuat, DVec3};
use pc_format::{
    ScalarType, Scan,
    internal::{LocalFile, ReadAt, contain_panics, get, las::Vlr, names},
};

use super::{
    Source,
    e57_limits::{COLORS, Limits, NOTHING, Seen, number},
    float_grid::Precision,
    table::{CHANNELS, Column, RowSink, Rows, Table},
};
use crate::{Error, Options, Result, crs::Crs, lock};

/// One field of a point, on its way to a column.
#[derive(Clone)]
struct Route {
    field: usize,
    column: usize,
    /// The limits to stretch, and the number that the upper one becomes.
    stretch: Option<(f64, f64, f64)>,
    /// The field that says when a colour or an intensity means nothing.
    invalid: Option<usize>,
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
    seen: Seen,
}

fn damaged(path: &Path, error: e57::Error) -> Error {
    let cause =
        std::error::Error::source(&error).map_or(error.to_string(), |source| format!("{error}: {source}"));
    Error::damaged(path.display(), cause)
}

pub(super) fn open(path: &Path, file: &LocalFile, options: &Options) -> Result<Source> {
    let name = file.name();
    let length: u64 = get(&file.read(0, 48)?, 16);
    if length > file.size() {
        return Err(Error::truncated(name, format_args!("it has {} of {length} bytes", file.size())));
    }
    let reader = contain_panics(name, || E57Reader::from_file(path).map_err(|error| damaged(path, error)))?;
    let clouds: Vec<_> = reader.pointclouds().into_iter().filter(|cloud| cloud.records > 0).collect();

    let crs_text = reader.coordinate_metadata();
    let mut limits = Limits::stated(&clouds);
    let mut source = survey(path, &clouds, &limits, options)?;
    if limits.mend(&clouds, &|message| options.monitor.warn(name, message)) {
        source = survey(path, &clouds, &limits, options)?;
    }
    source.crs = crs_text.and_then(Crs::parse);
    if let Some(text) = crs_text.filter(|_| source.crs.is_some()) {
        source.kept.add(source.name(), Vec::new(), [Vlr::wkt(text)]);
    }
    Ok(source)
}

/// Lays the scans' fields out as columns, and reads all points once.
fn survey(path: &Path, clouds: &[PointCloud], limits: &Limits, options: &Options) -> Result<Source> {
    let name = &path.display().to_string();
    // The limits of the fields of these names, and whether each holds whole numbers.
    let limits_of = |wanted: &[RecordName]| -> Vec<(f64, f64, bool)> {
        let fields =
            clouds.iter().zip(&limits.used).flat_map(|(cloud, limits)| cloud.prototype.iter().zip(limits));
        let fields = fields.filter(|(record, _)| wanted.contains(&record.name));
        fields
            .map(|(record, &(low, high))| {
                (low, high, matches!(record.data_type, RecordDataType::Integer { .. }))
            })
            .collect()
    };
    // Whole numbers stay as they are if all scans agree on limits that clients expect.
    let white = if limits_of(&COLORS).iter().all(|&l| l == (0.0, 255.0, true)) { 255.0 } else { 65_535.0 };
    let intensities = limits_of(&[RecordName::Intensity]);
    let keeps_intensity =
        intensities.iter().all(|&l| l == intensities[0] && l.0 >= 0.0 && l.1 <= 65_535.0 && l.2);

    let (mut columns, mut scans) = (vec![Column::new(names::SCAN, None)], Vec::new());
    for (cloud, limits) in clouds.iter().zip(&limits.used) {
        let mut routes = Vec::new();
        for (field, record) in cloud.prototype.iter().enumerate() {
            let mut route = |name: &str, scalar, stretch| {
                let column = columns.iter().position(|column| column.name == name).unwrap_or_else(|| {
                    columns.push(Column::new(name, scalar));
                    columns.len() - 1
                });
                let flag = if COLORS.contains(&record.name) {
                    RecordName::IsColorInvalid
                } else {
                    RecordName::IsIntensityInvalid
                };
                let invalid = cloud.prototype.iter().position(|record| record.name == flag);
                routes.push(Route { field, column, stretch, invalid });
            };
            let (low, high) = limits[field];
            match &record.name {
                // The reader drops the namespace of an extension that is named like a standard field.
                name if cloud.prototype[..field].iter().any(|earlier| earlier.name == *name) => {
                    route(&format!("field {}", field + 1), None, None)
                }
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
                RecordName::Unknown { namespace, name } => {
                    route(&extension_name(cloud, field, namespace, name), None, None)
                }
                _ => {}
            }
        }
        scans.push(ScanReader::new(name, cloud.clone(), routes)?);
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
        rows: Box::new(E57Rows {
            path: path.into(),
            scans,
            columns: columns.len(),
            normals,
            seen: limits.seen.clone(),
        }),
        columns,
    };
    table.into_source(path, options)
}

/// Only normals and classes take our names, and only once, so that no extension replaces another field.
fn extension_name(cloud: &PointCloud, field: usize, namespace: &str, name: &str) -> String {
    let names = cloud.prototype.iter().map(|record| match &record.name {
        RecordName::Unknown { name, .. } => name.as_str(),
        _ => "",
    });
    let ours = super::names::canonical(&names.collect::<Vec<_>>()).swap_remove(field);
    if names::NORMALS.contains(&&*ours) || ours == names::CLASSIFICATION {
        ours
    } else {
        format!("{namespace}:{name}")
    }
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
        let mut seen = vec![NOTHING; scan.cloud.prototype.len()];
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
                for &Route { field, column, stretch, invalid } in &scan.routes {
                    if stretch.is_some()
                        && invalid.is_none_or(|flag| value(flag) == 0.0)
                        && value(field).is_finite()
                    {
                        seen[field] = (seen[field].0.min(value(field)), seen[field].1.max(value(field)));
                    }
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
            lock(&self.seen).insert(piece, seen);
            Ok(())
        })
    }
}
