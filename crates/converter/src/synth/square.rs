//! The market square that the scanners see: boxes with fine colour detail, and thin posts and
//! railings.

use glam::{DVec2, DVec3, Vec3Swizzles, dvec2, dvec3};
use pc_core::{Aabb, random::Random};

use super::noise::{cell_noise, smooth_noise};

/// Half the square's width and depth.
const HALF: DVec2 = dvec2(14.0, 10.0);
const SIGNS: [&str; 8] = [
    "BAKERY", "CHEESE", "BOOKS", "CAFE", "TEA", "SHOES", "HATS", "COFFEE",
];
/// Letters of 3 x 5 dots, one octal digit a row from the top.
const FONT: [(u8, u16); 12] = [
    (b'A', 0o25755),
    (b'B', 0o65656),
    (b'C', 0o34443),
    (b'E', 0o74647),
    (b'F', 0o74644),
    (b'H', 0o55755),
    (b'K', 0o55655),
    (b'O', 0o25552),
    (b'R', 0o65655),
    (b'S', 0o34216),
    (b'T', 0o72222),
    (b'Y', 0o55222),
];
const PAINTS: [[f64; 3]; 4] = [
    [0.75, 0.14, 0.14],
    [0.10, 0.42, 0.26],
    [0.12, 0.27, 0.58],
    [0.90, 0.62, 0.10],
];
const BRICKS: [[f64; 3]; 3] = [[0.70, 0.33, 0.23], [0.82, 0.66, 0.44], [0.55, 0.30, 0.26]];
const CREAM: DVec3 = dvec3(0.96, 0.94, 0.86);
const IRON: Finish = Finish::Plain(dvec3(0.16, 0.19, 0.20));

#[derive(Clone, Copy)]
enum Finish {
    Plain(DVec3),
    Paving,
    /// Brickwork with windows.
    Facade(DVec3),
    Sign(&'static str, DVec3),
    Stripes(DVec3),
    Planks,
    Fruit(DVec3),
}

pub(super) struct Square {
    seed: u64,
    boxes: Vec<(Aabb, Finish)>,
}

impl Square {
    pub fn new(seed: u64) -> Self {
        let mut square = Self {
            seed,
            boxes: Vec::new(),
        };
        let mut random = Random::new(seed);
        let mut add = |foot: DVec3, size: DVec3, finish| {
            square.boxes.push((
                Aabb::new(
                    foot - size.with_z(0.0) / 2.0,
                    foot + size * dvec3(0.5, 0.5, 1.0),
                ),
                finish,
            ))
        };
        add(-DVec3::Z, (2.0 * HALF + 1.0).extend(1.0), Finish::Paving);
        for (index, side) in [DVec2::Y, DVec2::X, -DVec2::Y, -DVec2::X]
            .into_iter()
            .enumerate()
        {
            let along = side.perp();
            let length = 2.0 * HALF.dot(side.perp().abs()) / 3.0;
            let size = |width: f64, depth: f64, height: f64| {
                (along.abs() * width + side.abs() * depth).extend(height)
            };
            for house in 0..3 {
                let middle = side * HALF + along * length * (house as f64 - 1.0);
                let paint = PAINTS[random.below(4) as usize].into();
                let height = random.range(7.2, 9.8);
                add(
                    (middle + side * 0.5).extend(0.0),
                    size(length, 1.0, height),
                    Finish::Facade(BRICKS[(index + house) % 3].into()),
                );
                add(
                    middle.extend(height),
                    size(length, 0.5, 0.25),
                    Finish::Plain(CREAM),
                );
                add(
                    middle.extend(2.9),
                    size(4.4, 0.2, 1.0),
                    Finish::Sign(SIGNS[(3 * index + house) % 8], paint),
                );
            }
        }
        for (index, at) in [
            dvec2(-4.0, 3.0),
            dvec2(3.5, 3.2),
            dvec2(-3.5, -3.2),
            dvec2(4.0, -3.0),
        ]
        .into_iter()
        .enumerate()
        {
            add(at.extend(0.0), dvec3(2.8, 1.2, 0.85), Finish::Planks);
            add(
                at.extend(0.85),
                dvec3(2.5, 0.9, 0.2),
                Finish::Fruit(PAINTS[3 - index % 2 * 3].into()),
            );
            add(
                at.extend(2.2),
                dvec3(3.2, 1.8, 0.3),
                Finish::Stripes(PAINTS[index].into()),
            );
            for corner in [
                dvec2(1.0, 1.0),
                dvec2(1.0, -1.0),
                dvec2(-1.0, 1.0),
                dvec2(-1.0, -1.0),
            ] {
                add(
                    (at + corner * dvec2(1.5, 0.8)).extend(0.0),
                    dvec3(0.06, 0.06, 2.2),
                    IRON,
                );
            }
            add(
                (at * dvec2(2.9, 2.4)).extend(0.0),
                dvec3(0.09, 0.09, 3.6),
                IRON,
            );
            add(
                (at * dvec2(2.9, 2.4)).extend(3.6),
                dvec3(0.35, 0.35, 0.45),
                Finish::Plain(CREAM),
            );
        }
        for y in [-0.8, 0.8] {
            add(dvec3(0.0, y, 1.0), dvec3(2.5, 0.06, 0.06), IRON);
            (-4..=4).for_each(|post| {
                add(
                    dvec3(f64::from(post) * 0.3, y, 0.0),
                    dvec3(0.05, 0.05, 1.0),
                    IRON,
                )
            });
        }
        square
    }

    /// The distance and the colour of the first surface along a ray.
    pub fn trace(&self, origin: DVec3, direction: DVec3) -> Option<(f64, DVec3)> {
        let inverse = direction.recip();
        let hits = self.boxes.iter().filter_map(|(bounds, finish)| {
            let a = (bounds.min - origin) * inverse;
            let b = (bounds.max - origin) * inverse;
            let entry = a.min(b);
            (entry.max_element() > 0.0 && entry.max_element() < a.max(b).min_element())
                .then_some((entry, bounds, finish))
        });
        let (entry, bounds, finish) =
            hits.min_by(|(a, ..), (b, ..)| a.max_element().total_cmp(&b.max_element()))?;
        let range = entry.max_element();
        let axis = entry.max_position();
        let normal = DVec3::AXES[axis] * -direction[axis].signum();
        let local = origin + direction * range - bounds.center();
        // From the middle of the face: to the right of one who faces it, and up.
        let uv = if axis == 2 {
            local.xy()
        } else {
            dvec2(local.dot(DVec3::Z.cross(normal)), local.z)
        };
        let light = 0.86 + 0.16 * normal.dot(dvec3(-0.4, -0.5, 0.77));
        Some((
            range,
            (self.color(*finish, uv, bounds.size().z) * light).clamp(DVec3::ZERO, DVec3::ONE),
        ))
    }

    /// Bricks of `size` in running bond: a shade for each, or `None` in a joint.
    fn bond(&self, uv: DVec2, size: DVec2, joint: f64) -> Option<f64> {
        let cell = uv / size + DVec2::X * 0.5 * (uv.y / size.y).floor();
        (((cell - cell.floor()) * size).min_element() > joint)
            .then(|| 0.75 + 0.45 * cell_noise(cell.x, cell.y, self.seed))
    }

    fn color(&self, finish: Finish, uv: DVec2, height: f64) -> DVec3 {
        match finish {
            Finish::Plain(color) => color,
            Finish::Paving => {
                dvec3(0.66, 0.63, 0.58) * self.bond(uv, dvec2(0.5, 0.34), 0.04).unwrap_or(0.5)
            }
            Finish::Facade(brick) => {
                let z = uv.y + height / 2.0;
                let from_window = dvec2(
                    (uv.x + 1.1).rem_euclid(2.2) - 1.1,
                    z - if z < 3.5 { 1.6 } else { 5.6 },
                )
                .abs();
                match (from_window - dvec2(0.55, 0.85)).max_element() {
                    ..0.0 if from_window.x > 0.035 && (from_window.y - 0.28).abs() > 0.03 => {
                        dvec3(0.13, 0.20, 0.29) * (0.8 + 0.6 * smooth_noise(uv.x, z, self.seed))
                    }
                    ..0.1 => CREAM,
                    _ => self
                        .bond(uv, dvec2(0.42, 0.2), 0.035)
                        .map_or(dvec3(0.80, 0.78, 0.72), |shade| brick * shade),
                }
            }
            Finish::Sign(text, paint) => {
                let dot = dvec2(uv.x, -uv.y) / 0.14 + dvec2(2.0 * text.len() as f64 - 0.5, 2.5);
                let column = dot.x as usize;
                let row = dot.y as usize;
                let glyph = text
                    .as_bytes()
                    .get(column / 4)
                    .and_then(|letter| FONT.iter().find(|(known, _)| known == letter));
                let is_inked = dot.min_element() >= 0.0
                    && row < 5
                    && column % 4 < 3
                    && glyph.is_some_and(|(_, dots)| dots >> (14 - 3 * row - column % 4) & 1 == 1);
                if is_inked { CREAM } else { paint }
            }
            Finish::Stripes(paint) => {
                if uv.x.rem_euclid(0.4) < 0.2 {
                    paint
                } else {
                    CREAM
                }
            }
            Finish::Planks => {
                dvec3(0.62, 0.44, 0.26) * self.bond(uv, dvec2(1.4, 0.17), 0.02).unwrap_or(0.4)
            }
            Finish::Fruit(color) => {
                color * (1.2 - 9.0 * (uv.rem_euclid(DVec2::splat(0.13)) - 0.065).length())
            }
        }
    }
}
