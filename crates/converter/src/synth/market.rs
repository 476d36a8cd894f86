//! Simulated terrestrial scans of a market square, as posed E57.

use std::f64::consts::TAU;

use e57::{Record, RecordDataType, RecordName, RecordValue};
use glam::{DQuat, DVec2, DVec3};
use pc_core::random::{Random, mix};
use rayon::prelude::*;

use super::{Order, square::Square};
use crate::{Error, Monitor, Phase, Result, output::Draft};

struct Station {
    origin: DVec3,
    /// In radians.
    heading: f64,
}

const STATIONS: [Station; 4] = [
    Station {
        origin: DVec3::new(-8.5, -5.5, 1.6),
        heading: 0.3,
    },
    Station {
        origin: DVec3::new(9.0, -5.0, 1.7),
        heading: 1.9,
    },
    Station {
        origin: DVec3::new(8.0, 5.5, 1.5),
        heading: 3.5,
    },
    Station {
        origin: DVec3::new(-8.0, 5.0, 1.65),
        heading: 5.1,
    },
];
/// A scanner sees from this far below the horizon up to the zenith, in radians.
const LOWEST: f64 = -1.2;
const STEP: f64 = 1e-4;

pub(super) fn write(
    &Order {
        path,
        points,
        seed,
        options,
    }: &Order,
    monitor: &Monitor,
) -> Result<u64> {
    if !path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("e57"))
    {
        return Err(Error::request(
            path.display(),
            "a market is written as E57",
            "End the name in .e57.",
        ));
    }
    let square = Square::new(seed);
    let mut file = Draft::create(path, points.saturating_mul(64), options, monitor)?;
    let meter = monitor.begin(Phase::Writing, points)?;
    let fail = |error: e57::Error| Error::io(path.display(), std::io::Error::other(error));
    let mut writer = e57::E57Writer::new(&mut file, &format!("market-{seed}")).map_err(fail)?;
    let mut written = 0;
    for (index, station) in STATIONS.iter().enumerate() {
        let scanner = Scanner {
            square: &square,
            origin: station.origin,
            rotation: DQuat::from_rotation_z(station.heading),
            seed: mix(seed) ^ (index as u64) << 32,
        };
        let mut scan = writer
            .add_pointcloud(&format!("market-{seed}-{index}"), prototype())
            .map_err(fail)?;
        scan.set_name(Some(format!("station {}", index + 1)));
        scan.set_transform(Some(scanner.transform()));
        let columns = scanner.columns_for(points as f64 / STATIONS.len() as f64);
        for first in (0..columns).step_by(64) {
            let batch = (first..columns.min(first + 64)).into_par_iter();
            let hits: Vec<Hit> = batch
                .flat_map_iter(|column| scanner.sweep(columns, column))
                .collect();
            hits.iter()
                .try_for_each(|hit| scan.add_point(hit.values()))
                .map_err(fail)?;
            written += hits.len() as u64;
            meter.advance(hits.len() as u64)?;
        }
        scan.finalize().map_err(fail)?;
    }
    writer.finalize().map_err(fail)?;
    drop(writer);
    file.publish().map(|_| written)
}

fn prototype() -> Vec<Record> {
    let data_type = RecordDataType::ScaledInteger {
        min: -(1 << 19),
        max: (1 << 19) - 1,
        scale: STEP,
        offset: 0.0,
    };
    let axes = [
        RecordName::CartesianX,
        RecordName::CartesianY,
        RecordName::CartesianZ,
    ];
    let coordinates = axes.map(|name| Record {
        name,
        data_type: data_type.clone(),
    });
    let others = [
        Record::INTENSITY_U16,
        Record::COLOR_RED_U8,
        Record::COLOR_GREEN_U8,
        Record::COLOR_BLUE_U8,
    ];
    coordinates.into_iter().chain(others).collect()
}

/// A return, in the scanner's own frame.
struct Hit {
    position: DVec3,
    color: DVec3,
}

impl Hit {
    /// In the order of the prototype.
    fn values(&self) -> Vec<RecordValue> {
        let Self { position, color } = self;
        let coordinates = position
            .to_array()
            .map(|c| RecordValue::ScaledInteger((c / STEP).round() as i64));
        let others = [
            color.element_sum() * 20_000.0,
            color.x * 255.0,
            color.y * 255.0,
            color.z * 255.0,
        ];
        coordinates
            .into_iter()
            .chain(others.map(|value| RecordValue::Integer(value as i64)))
            .collect()
    }
}

struct Scanner<'a> {
    square: &'a Square,
    origin: DVec3,
    rotation: DQuat,
    seed: u64,
}

impl Scanner<'_> {
    fn transform(&self) -> e57::Transform {
        let [x, y, z, w] = self.rotation.to_array();
        let rotation = e57::Quaternion { w, x, y, z };
        let DVec3 { x, y, z } = self.origin;
        e57::Transform {
            rotation,
            translation: e57::Translation { x, y, z },
        }
    }

    /// One column of a sweep of `columns`.
    fn sweep(&self, columns: u64, column: u64) -> Vec<Hit> {
        let step = TAU / columns as f64;
        let mut random = Random::new(self.seed ^ column);
        let elevations =
            (0..((TAU / 4.0 - LOWEST) / step) as u64).map(|row| LOWEST + row as f64 * step);
        let hits = elevations.filter_map(|elevation| {
            let ray =
                (DVec2::from_angle(column as f64 * step) * elevation.cos()).extend(elevation.sin());
            let (range, color) = self.square.trace(self.origin, self.rotation * ray)?;
            Some(Hit {
                position: ray * (range + random.range(-0.001, 0.001)),
                color,
            })
        });
        hits.collect()
    }

    /// Rays into the sky give no point, so a trial sweep tells how many columns give about
    /// `points`.
    fn columns_for(&self, points: f64) -> u64 {
        let trial: usize = (0..200).map(|column| self.sweep(200, column).len()).sum();
        ((200.0 * (points / trial as f64).sqrt()).round() as u64).max(4)
    }
}
