//! Simulated terrestrial scans of a market square, as posed E57.

use std::{f64::consts::TAU, path::Path};

use e57::{Record, RecordDataType, RecordName, RecordValue};
use glam::{DQuat, DVec2, DVec3};
use pc_core::random::{Random, mix};
use rayon::prelude::*;

use super::square::Square;
use crate::{Error, Options, Phase, Result, export::Draft};

/// Each scanner's place, and its heading in radians.
const STATIONS: [([f64; 3], f64); 4] =
    [([-8.5, -5.5, 1.6], 0.3), ([9.0, -5.0, 1.7], 1.9), ([8.0, 5.5, 1.5], 3.5), ([-8.0, 5.0, 1.65], 5.1)];
/// A scanner sees from this far below the horizon up to the zenith, in radians.
const LOWEST: f64 = -1.2;
const STEP: f64 = 1e-4;

pub(super) fn write(path: &Path, points: u64, seed: u64, options: &Options) -> Result<u64> {
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("e57")) {
        return Err(Error::request(path.display(), "a market is written as E57", "End the name in .e57."));
    }
    let (square, mut file) = (Square::new(seed), Draft::create(path, options.overwrite)?);
    let meter = options.monitor.begin(Phase::Writing, points)?;
    let fail = |error: e57::Error| Error::io(path.display(), &std::io::Error::other(error));
    let mut writer = e57::E57Writer::new(&mut file, &format!("market-{seed}")).map_err(fail)?;
    let coordinate = |name| Record {
        name,
        data_type: RecordDataType::ScaledInteger {
            min: -(1 << 19),
            max: (1 << 19) - 1,
            scale: STEP,
            offset: 0.0,
        },
    };
    let mut prototype =
        Vec::from([RecordName::CartesianX, RecordName::CartesianY, RecordName::CartesianZ].map(coordinate));
    prototype.extend([
        Record::INTENSITY_U16,
        Record::COLOR_RED_U8,
        Record::COLOR_GREEN_U8,
        Record::COLOR_BLUE_U8,
    ]);
    let mut written = 0;
    for (index, (origin, heading)) in STATIONS.into_iter().enumerate() {
        let (origin, pose) = (DVec3::from(origin), DQuat::from_rotation_z(heading));
        // One column of a sweep of `columns`, in the scanner's own frame.
        let sweep = |columns: u64, column: u64| -> Vec<(DVec3, DVec3)> {
            let (step, mut random) =
                (TAU / columns as f64, Random::new(mix(seed) ^ (index as u64) << 32 ^ column));
            let rays = (0..((TAU / 4.0 - LOWEST) / step) as u64).map(|row| LOWEST + row as f64 * step);
            let rays = rays.map(|elevation| {
                (DVec2::from_angle(column as f64 * step) * elevation.cos()).extend(elevation.sin())
            });
            rays.filter_map(|ray| {
                square
                    .trace(origin, pose * ray)
                    .map(|(range, color)| (ray * (range + random.range(-0.001, 0.001)), color))
            })
            .collect()
        };
        // Rays into the sky give no point, so a trial sweep tells how many are needed.
        let trial: usize = (0..200).map(|column| sweep(200, column).len()).sum();
        let columns =
            ((200.0 * (points as f64 / STATIONS.len() as f64 / trial as f64).sqrt()).round() as u64).max(4);

        let mut scan =
            writer.add_pointcloud(&format!("market-{seed}-{index}"), prototype.clone()).map_err(fail)?;
        scan.set_name(Some(format!("station {}", index + 1)));
        let (rotation, translation) = (
            e57::Quaternion { w: pose.w, x: pose.x, y: pose.y, z: pose.z },
            e57::Translation { x: origin.x, y: origin.y, z: origin.z },
        );
        scan.set_transform(Some(e57::Transform { rotation, translation }));
        for first in (0..columns).step_by(64) {
            let hits: Vec<_> = (first..columns.min(first + 64))
                .into_par_iter()
                .flat_map_iter(|column| sweep(columns, column))
                .collect();
            for (position, color) in &hits {
                let coordinates =
                    position.to_array().map(|c| RecordValue::ScaledInteger((c / STEP).round() as i64));
                let fields =
                    [color.element_sum() * 20_000.0, color.x * 255.0, color.y * 255.0, color.z * 255.0]
                        .map(|v| RecordValue::Integer(v as i64));
                scan.add_point(coordinates.into_iter().chain(fields).collect()).map_err(fail)?;
            }
            written += hits.len() as u64;
            meter.advance(hits.len() as u64)?;
        }
        scan.finalize().map_err(fail)?;
    }
    writer.finalize().map_err(fail)?;
    drop(writer);
    file.publish().map(|()| written)
}
