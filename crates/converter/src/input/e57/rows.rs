//! The points of each scan, in world coordinates.

use std::path::Path;

use e57::{E57Reader, PointCloud, RecordDataType, RecordName};
use glam::{DQuat, DVec2, DVec3, DVec4};
use pc_format::decoder_panics;

use super::{
    limits::{Range, Seen, number},
    routes::Route,
};
use crate::{
    Error, Monitor, Result, WarningCode,
    input::{
        ScanFile,
        batch::{Batch, BatchSink},
        table::{RowSink, Rows, batch_by_row},
    },
    lock,
};

/// Some writers put a pulse without a return at the origin, and do not mark it. So many points of a
/// scan that lie exactly there are taken for such.
const LEAST_MISSES: usize = 10;

pub(super) fn damaged(path: &Path, error: e57::Error) -> Error {
    let source = std::error::Error::source(&error);
    let of_reader = source.and_then(|source| source.downcast_ref::<std::io::Error>()?.get_ref());
    if let Some(own) = of_reader.and_then(|source| source.downcast_ref::<Error>()) {
        return own.clone();
    }
    let cause = source.map_or(error.to_string(), |source| format!("{error}: {source}"));
    Error::damaged(path.display(), cause).with_source(error)
}

#[derive(PartialEq, Default)]
pub(super) struct Pose {
    rotation: DQuat,
    pub translation: DVec3,
}

impl Pose {
    fn of(transform: &e57::Transform) -> Self {
        let e57::Quaternion { x, y, z, w } = transform.rotation;
        // Some writers store zeros for no rotation.
        let rotation = DVec4::new(x, y, z, w)
            .try_normalize()
            .map_or(DQuat::IDENTITY, DQuat::from_vec4);
        let e57::Translation { x, y, z } = transform.translation;
        Self {
            rotation,
            translation: DVec3::new(x, y, z),
        }
    }
}

pub(super) struct ScanReader {
    pub cloud: PointCloud,
    pub pose: Pose,
    /// The fields of x, y and z, or of range, azimuth and elevation.
    position: [usize; 3],
    is_spherical: bool,
    /// The field that marks a pulse without a return.
    invalid: Option<usize>,
    routes: Vec<Route>,
}

fn is_constant(data_type: &RecordDataType) -> bool {
    match data_type {
        RecordDataType::Integer { min, max } | RecordDataType::ScaledInteger { min, max, .. } => {
            min >= max
        }
        _ => false,
    }
}

impl ScanReader {
    pub fn new(path: &Path, cloud: PointCloud, routes: Vec<Route>) -> Result<Self> {
        use RecordName::*;
        let find = |wanted: RecordName| {
            cloud
                .prototype
                .iter()
                .position(|record| record.name == wanted)
        };
        let find_all = |[a, b, c]: [RecordName; 3]| Some([find(a)?, find(b)?, find(c)?]);
        let cartesian = find_all([CartesianX, CartesianY, CartesianZ]);
        let spherical = find_all([SphericalRange, SphericalAzimuth, SphericalElevation]);
        let position = cartesian
            .or(spherical)
            .ok_or_else(|| Error::damaged(path.display(), "a scan has no coordinates"))?;
        // The decoder would go on making such points until memory ran out.
        if cloud
            .prototype
            .iter()
            .all(|record| is_constant(&record.data_type))
        {
            let remedy = "Export it again with floating-point coordinates.";
            return Err(Error::unsupported(
                path.display(),
                "every field of a scan is declared constant",
                remedy,
            ));
        }
        Ok(Self {
            pose: cloud.transform.as_ref().map(Pose::of).unwrap_or_default(),
            position,
            is_spherical: cartesian.is_none(),
            invalid: find(if cartesian.is_some() {
                CartesianInvalidState
            } else {
                SphericalInvalidState
            }),
            routes,
            cloud,
        })
    }

    /// Whether its positions are 32-bit floats, straight from the file.
    pub fn gives_stored_singles(&self) -> bool {
        !self.is_spherical
            && self.pose == Pose::default()
            && matches!(
                self.cloud.prototype[self.position[0]].data_type,
                RecordDataType::Single { .. }
            )
    }

    fn is_at_origin(&self, value: impl Fn(usize) -> f64) -> bool {
        let fields = if self.is_spherical {
            &self.position[..1]
        } else {
            &self.position
        };
        fields.iter().all(|&field| value(field) == 0.0)
    }

    fn world_position(&self, value: impl Fn(usize) -> f64) -> DVec3 {
        let mut position = DVec3::from(self.position.map(value));
        if self.is_spherical {
            let [range, azimuth, elevation] = position.to_array();
            position =
                range * (DVec2::from_angle(azimuth) * elevation.cos()).extend(elevation.sin());
        }
        self.pose.rotation * position + self.pose.translation
    }

    /// Fills `row`, and widens what has been `seen` of each stretched field.
    fn fill(&self, row: &mut [f64], seen: &mut [Range], value: impl Fn(usize) -> f64) {
        for &Route {
            field,
            column,
            stretch,
            addend,
            invalid,
        } in &self.routes
        {
            let number = value(field);
            if stretch.is_some()
                && invalid.is_none_or(|flag| value(flag) == 0.0)
                && number.is_finite()
            {
                seen[field] = seen[field].union(Range::new(number, number));
            }
            row[column] = stretch.map_or(number + addend, |stretch| stretch.apply(number));
        }
    }
}

pub(super) struct E57Rows {
    pub file: ScanFile,
    pub scans: Vec<ScanReader>,
    pub columns: usize,
    /// The columns of the normal, which turns with the pose.
    pub normals: Option<[usize; 3]>,
    pub seen: Seen,
    pub monitor: Monitor,
}

impl Rows for E57Rows {
    fn pieces(&self) -> usize {
        self.scans.len()
    }

    fn batches(&self, piece: usize, batch: &mut Batch, sink: BatchSink) -> Result<()> {
        batch_by_row(batch, sink, |row| self.rows(piece, row))
    }
}

impl E57Rows {
    fn rows(&self, piece: usize, sink: RowSink) -> Result<()> {
        let scan = &self.scans[piece];
        let fail = |error| damaged(self.file.path(), error);
        let mut row = vec![0.0; self.columns];
        row[0] = piece as f64;
        let mut seen = vec![Range::EMPTY; scan.cloud.prototype.len()];
        let mut misses = 0;
        let mut held = Vec::new();
        decoder_panics::contain(&self.file.path().display().to_string(), || {
            let mut reader = E57Reader::new(self.file.reader()?).map_err(fail)?;
            for values in reader.pointcloud_raw(&scan.cloud).map_err(fail)? {
                let values = values.map_err(fail)?;
                let value =
                    |field: usize| number(&values[field], &scan.cloud.prototype[field].data_type);
                if scan.invalid.is_some_and(|field| value(field) != 0.0) {
                    continue;
                }
                scan.fill(&mut row, &mut seen, value);
                if let Some(columns) = self.normals {
                    let normal =
                        scan.pose.rotation * DVec3::from(columns.map(|column| row[column]));
                    columns
                        .iter()
                        .zip(normal.to_array())
                        .for_each(|(&column, value)| row[column] = value);
                }
                if scan.is_at_origin(value) {
                    misses += 1;
                    held.extend((misses < LEAST_MISSES).then(|| row.clone()));
                } else {
                    sink(scan.world_position(value), &row)?;
                }
            }
            if misses < LEAST_MISSES {
                held.iter()
                    .try_for_each(|row| sink(scan.pose.translation, row))?;
            } else {
                let message = format!(
                    "{misses} points of scan {} lie exactly at its origin; they were taken for pulses \
                     without a return, and left out",
                    piece + 1
                );
                self.monitor
                    .about(self.file.path().display())
                    .warn(WarningCode::RowsLeftOut, message);
            }
            lock(&self.seen).insert(piece, seen);
            Ok(())
        })
    }
}
