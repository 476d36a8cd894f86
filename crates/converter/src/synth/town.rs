//! A town: square blocks of houses and trees between streets, on rolling ground.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3, Vec3Swizzles, dvec2, dvec3};
use pc_core::random::{Random, mix};
use pc_format::{
    Attribute, Grid,
    las::{Compression, Description, Vlr, Writer},
    names,
    record::{Schema, put},
};
use rayon::prelude::*;

use super::{
    Order,
    noise::{cell_noise, smooth_noise},
};
use crate::{Error, Monitor, Phase, Result, output::Draft};

const BLOCK: f64 = 48.0;
/// Half a street's width.
const STREET: f64 = 3.5;
/// A larger cloud has more blocks, not denser ones.
const POINTS_PER_BLOCK: f64 = 250_000.0;
const ORIGIN: DVec3 = dvec3(500_000.0, 5_000_000.0, 200.0);
const CRS: &str = "PROJCS[\"WGS 84 / UTM zone 33N\",GEOGCS[\"WGS 84\",DATUM[\"WGS_1984\",\
    SPHEROID[\"WGS 84\",6378137,298.257223563]],PRIMEM[\"Greenwich\",0],UNIT[\"degree\",0.0174532925199433]],\
    PROJECTION[\"Transverse_Mercator\"],PARAMETER[\"latitude_of_origin\",0],PARAMETER[\"central_meridian\",15],\
    PARAMETER[\"scale_factor\",0.9996],PARAMETER[\"false_easting\",500000],PARAMETER[\"false_northing\",0],\
    UNIT[\"metre\",1],AUTHORITY[\"EPSG\",\"32633\"]]";
const WALLS: [[f64; 3]; 5] = [
    [0.93, 0.87, 0.74],
    [0.88, 0.68, 0.47],
    [0.94, 0.93, 0.90],
    [0.72, 0.80, 0.85],
    [0.85, 0.62, 0.55],
];
const ROOFS: [[f64; 3]; 3] = [[0.76, 0.35, 0.23], [0.62, 0.29, 0.22], [0.38, 0.41, 0.47]];

// ASPRS classes.
const GROUND: u8 = 2;
const HIGH_VEGETATION: u8 = 5;
const BUILDING: u8 = 6;
const ROAD: u8 = 11;

pub(super) fn write(
    &Order {
        path,
        points,
        seed,
        options,
    }: &Order,
    monitor: &Monitor,
) -> Result<u64> {
    let compression = match path.extension().map(|ending| ending.to_ascii_lowercase()) {
        Some(ending) if ending == "las" => Compression::None,
        Some(ending) if ending == "laz" => Compression::Laz,
        _ => {
            return Err(Error::request(
                path.display(),
                "a town is written as LAS or LAZ",
                "End the name in .las or .laz.",
            ));
        }
    };
    let mut description = Description::new(7, Vec::new(), Grid::new([0.001; 3], ORIGIN))?;
    description.vlrs.push(Vlr::wkt(CRS));
    let attributes = description.attributes().to_vec();
    let mut writer = Writer::new(
        &path.display().to_string(),
        Draft::create(path, points.saturating_mul(64), options, monitor)?,
        description,
        compression,
    )?;

    let side = ((points as f64 / POINTS_PER_BLOCK).sqrt().ceil() as u64).max(2);
    let before =
        |block: u64| (u128::from(points) * u128::from(block) / u128::from(side * side)) as u64;
    let meter = monitor.begin(Phase::Writing, points)?;
    let batch = rayon::current_num_threads() as u64;
    for first in (0..side * side).step_by(batch as usize) {
        let blocks = (first..(first + batch).min(side * side))
            .into_par_iter()
            .map(|index| {
                let corner = dvec2((index % side) as f64, (index / side) as f64) * BLOCK;
                Block::new(corner, seed, mix(seed) ^ index).records(
                    &attributes,
                    before(index),
                    before(index + 1) - before(index),
                )
            });
        for records in blocks.collect::<Vec<_>>() {
            writer.write(&records)?;
            meter.advance((records.len() / attributes.stride()) as u64)?;
        }
    }
    writer.finish()?.publish().map(|_| points)
}

enum Surface {
    Ground,
    /// From `corner` along `along`, with a gable of height `peak` on top.
    Wall {
        corner: DVec3,
        along: DVec3,
        height: f64,
        peak: f64,
        color: DVec3,
    },
    Roof {
        corner: DVec3,
        along: DVec3,
        up: DVec3,
        color: DVec3,
    },
    Trunk {
        foot: DVec3,
        height: f64,
    },
    Crown {
        center: DVec3,
        radius: f64,
        color: DVec3,
    },
}

struct Sample {
    position: DVec3,
    normal: DVec3,
    color: DVec3,
    class: u8,
}

struct Block {
    corner: DVec2,
    /// The town's seed, which the ground follows across blocks.
    seed: u64,
    random: Random,
    /// Each with its area.
    surfaces: Vec<(f64, Surface)>,
    /// Centres and radii of what darkens the ground.
    shadows: Vec<(DVec2, f64)>,
}

impl Block {
    fn new(corner: DVec2, seed: u64, own_seed: u64) -> Self {
        let surfaces = vec![(BLOCK * BLOCK, Surface::Ground)];
        let mut block = Self {
            corner,
            seed,
            random: Random::new(own_seed),
            surfaces,
            shadows: Vec::new(),
        };
        for lot in 0..4 {
            let center = corner + dvec2(f64::from(lot % 2), f64::from(lot / 2)) * 18.0 + 15.0;
            let is_park = block.random.unit() < 0.25;
            if !is_park {
                block.add_house(center);
            }
            for _ in 0..if is_park { 5 } else { 1 } {
                let angle = block.random.range(0.0, TAU);
                let reach = if is_park {
                    block.random.range(2.0, 7.5)
                } else {
                    9.0
                };
                block.add_tree(center + DVec2::from_angle(angle) * reach);
            }
        }
        block
    }

    fn ground(&self, at: DVec2) -> DVec3 {
        let wave = |length: f64| smooth_noise(at.x / length, at.y / length, self.seed);
        at.extend(60.0 * wave(700.0) + 12.0 * wave(130.0) + 0.8 * wave(30.0))
    }

    fn add_house(&mut self, center: DVec2) {
        let random = &mut self.random;
        let length = random.range(10.0, 14.0);
        let width = random.range(7.0, 9.0);
        let height = 4.0 + 3.0 * (1 + random.below(3)) as f64;
        let peak = random.range(2.2, 3.6);
        let (x, y) = if random.unit() < 0.5 {
            (DVec3::X, DVec3::Y)
        } else {
            (DVec3::Y, -DVec3::X)
        };
        let color = WALLS[random.below(5) as usize].into();
        let tiles = ROOFS[random.below(3) as usize].into();
        let foot = self.ground(center) - DVec3::Z;
        for sign in [1.0, -1.0] {
            let x = x * sign;
            let y = y * sign;
            let corner = foot - x * length / 2.0 - y * width / 2.0;
            self.surfaces.push((
                length * height,
                Surface::Wall {
                    corner,
                    along: x * length,
                    height,
                    peak: 0.0,
                    color,
                },
            ));
            let gable = Surface::Wall {
                corner: corner + x * length,
                along: y * width,
                height,
                peak,
                color,
            };
            self.surfaces.push((width * (height + peak / 2.0), gable));
            let up = (y * width / 2.0 + DVec3::Z * peak) * 1.1;
            let corner = corner + DVec3::Z * height - up / 11.0 - x * 0.4;
            let along = x * (length + 0.8);
            self.surfaces.push((
                along.length() * up.length(),
                Surface::Roof {
                    corner,
                    along,
                    up,
                    color: tiles,
                },
            ));
        }
        self.shadows.push((center, length * 0.7));
    }

    fn add_tree(&mut self, at: DVec2) {
        let foot = self.ground(at);
        let radius = self.random.range(1.9, 3.2);
        let color = dvec3(
            self.random.range(0.22, 0.50),
            self.random.range(0.50, 0.62),
            0.20,
        );
        self.surfaces.push((
            2.0 * radius,
            Surface::Trunk {
                foot,
                height: 1.4 * radius,
            },
        ));
        self.surfaces.push((
            15.0 * radius * radius,
            Surface::Crown {
                center: foot + DVec3::Z * 2.1 * radius,
                radius,
                color,
            },
        ));
        self.shadows.push((at + dvec2(0.8, 1.2), radius * 1.4));
    }

    /// `count` records, the first of which is point number `first` of the town.
    fn records(mut self, attributes: &[Attribute], first: u64, count: u64) -> Vec<u8> {
        let stride = attributes.stride();
        let [class_at, time_at, rgb_at] = [names::CLASSIFICATION, names::GPS_TIME, names::RGB]
            .map(|name| attributes.field(name).map_or(0, |field| field.offset));
        let total: f64 = self.surfaces.iter().map(|(area, _)| area).sum();
        let (mut records, mut covered, mut made) = (vec![0; count as usize * stride], 0.0, 0);
        for (area, surface) in std::mem::take(&mut self.surfaces) {
            covered += area;
            let share = (covered / total * count as f64).round() as usize - made;
            for (index, record) in records[made * stride..]
                .chunks_exact_mut(stride)
                .take(share)
                .enumerate()
            {
                // A Fibonacci lattice covers evenly for any count.
                let uv = dvec2(
                    (index as f64 * 0.618_033_988_749_895).fract(),
                    (index as f64 + 0.5) / share as f64,
                );
                let Sample {
                    position,
                    normal,
                    color,
                    class,
                } = self.sample(&surface, uv);
                let light = 0.62 + 0.45 * normal.dot(dvec3(-0.35, -0.55, 0.76)).max(-0.2);
                let color =
                    (color * light * self.random.range(0.96, 1.04)).clamp(DVec3::ZERO, DVec3::ONE);
                put(record, 0, (position * 1000.0).round().as_ivec3().to_array());
                put(
                    record,
                    12,
                    (color.element_sum() * 9000.0 + f64::from(class) * 200.0) as u16,
                );
                let returns = if class == HIGH_VEGETATION { 2 } else { 1 };
                put(
                    record,
                    14,
                    [1 + (index % usize::from(returns)) as u8, returns],
                );
                put(record, class_at, class);
                put(
                    record,
                    time_at,
                    100_000.0 + (first + (made + index) as u64) as f64 / 65_536.0,
                );
                put(
                    record,
                    rgb_at,
                    color
                        .to_array()
                        .map(|channel| (channel * 255.0) as u16 * 257),
                );
            }
            made += share;
        }
        records
    }

    fn sample(&mut self, surface: &Surface, uv: DVec2) -> Sample {
        match *surface {
            Surface::Ground => self.sample_ground(uv * BLOCK),
            Surface::Wall {
                corner,
                along,
                height,
                peak,
                color,
            } => {
                let x = uv.x * along.length();
                let z = uv.y * (height + peak * (1.0 - (2.0 * uv.x - 1.0).abs()));
                let bay = ((uv.x * (along.length() / 2.6).floor()).fract() - 0.5).abs();
                let storey = (((z - 1.0) / 3.0).fract() - 0.55).abs();
                let color = match (bay, storey) {
                    _ if z < 1.6 => color * 0.6,
                    (..0.2, ..0.22) if z < height => dvec3(0.16, 0.24, 0.33),
                    (..0.25, ..0.27) if z < height => DVec3::ONE,
                    _ => color * (0.94 + 0.08 * smooth_noise(x, z, self.seed)),
                };
                Sample {
                    position: corner + along * uv.x + DVec3::Z * z,
                    normal: along.cross(DVec3::Z).normalize(),
                    color,
                    class: BUILDING,
                }
            }
            Surface::Roof {
                corner,
                along,
                up,
                color,
            } => {
                let shade = 0.85
                    + 0.25
                        * cell_noise(
                            uv.x * along.length() * 2.5,
                            uv.y * up.length() * 2.5,
                            self.seed,
                        );
                Sample {
                    position: corner + along * uv.x + up * uv.y,
                    normal: along.cross(up).normalize(),
                    color: color * shade,
                    class: BUILDING,
                }
            }
            Surface::Trunk { foot, height } => {
                let normal = DVec2::from_angle(uv.x * TAU).extend(0.0);
                Sample {
                    position: foot + normal * 0.22 + DVec3::Z * uv.y * height,
                    normal,
                    color: dvec3(0.40, 0.29, 0.20),
                    class: HIGH_VEGETATION,
                }
            }
            Surface::Crown {
                center,
                radius,
                color,
            } => {
                let z = 2.0 * uv.y - 1.0;
                let normal = (DVec2::from_angle(uv.x * TAU) * (1.0 - z * z).sqrt()).extend(z);
                let lumps = normal.xy() * 3.0 + normal.z * 2.0 + center.xy();
                let bulge = smooth_noise(lumps.x, lumps.y, self.seed) + 0.5 * self.random.unit();
                Sample {
                    position: center + normal * radius * (0.75 + 0.3 * bulge),
                    normal,
                    color: color * (0.65 + 0.4 * bulge),
                    class: HIGH_VEGETATION,
                }
            }
        }
    }

    fn sample_ground(&self, local: DVec2) -> Sample {
        let at = self.corner + local;
        let inward = local.min(BLOCK - local);
        let (from_axis, along) = if inward.x < inward.y {
            (inward.x, local.y)
        } else {
            (inward.y, local.x)
        };
        let is_crossing = (STREET + 0.5..STREET + 3.0).contains(&inward.max_element())
            && (from_axis * 1.1).fract() < 0.5;
        let is_dash = from_axis < 0.1 && inward.max_element() > 8.0 && (along / 4.0).fract() < 0.5;
        let patch = smooth_noise(at.x / 5.0, at.y / 5.0, self.seed);
        let (color, class) = match from_axis {
            ..STREET if is_crossing || is_dash => (DVec3::splat(0.92), ROAD),
            ..STREET => (dvec3(0.33, 0.34, 0.36) + 0.03 * patch, ROAD),
            ..5.3 => (
                dvec3(0.70, 0.68, 0.64) + 0.05 * cell_noise(at.x, at.y, self.seed),
                GROUND,
            ),
            _ => (
                dvec3(0.38, 0.56, 0.25).lerp(dvec3(0.56, 0.65, 0.31), patch),
                GROUND,
            ),
        };
        let shade = self
            .shadows
            .iter()
            .map(|(center, radius)| (at.distance(*center) / radius).clamp(0.6, 1.0))
            .fold(1.0, f64::min);
        Sample {
            position: self.ground(at),
            normal: DVec3::Z,
            color: color * shade,
            class,
        }
    }
}
