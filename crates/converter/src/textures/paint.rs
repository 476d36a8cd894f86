//! Paints one strip of a scan's maps.
//!
//! Each sample covers an ellipse that reaches to its neighbours, which fills the gaps between samples
//! and leaves directions without a return empty. A texel belongs to the surface of its nearest sample,
//! and only samples of that surface give it colour or shape, so nothing smears across a depth edge.

use std::f64::consts::FRAC_PI_2;

use glam::{DVec2, IVec2, Vec3, dvec2, ivec2};
use pc_core::polar::Chart;
use pc_format::internal::{MAX_MAP_SIDE, encode_range};

use super::samples::{Sample, Scanned};
use crate::Result;

/// About how many texels a strip has, margins aside.
const STRIP_TEXELS: u32 = 400_000;
/// The most texels along the larger step.
const MAX_STEP_TEXELS: f64 = 6.0;
/// The most texels for each point, lest a narrow scan get a huge and empty map.
const MAX_TEXELS_PER_POINT: f64 = 400.0;
/// A sample's ellipse, in steps. A little over 1 allows for jitter.
const REACH: f32 = 1.15;

/// Calls its argument with each sample of a strip.
pub(super) type Samples<'a> = &'a dyn Fn(&mut dyn FnMut(&Sample)) -> Result<()>;

/// How a scan's maps are laid out and cut into strips.
pub(super) struct Sheet {
    pub side: u32,
    steps: [f32; 2],
    texel_angle: f32,
    /// How many texels away a sample can reach, and the neighbours that give a normal lie.
    reach: i32,
    baseline: i32,
    strip_rows: u32,
    /// For a scan without colour, the intensities that become black and white.
    greys: Option<(f32, f32)>,
}

/// A finished part of the three maps.
pub(super) struct Painted {
    /// Its left column and top row in the image.
    pub corner: [u32; 2],
    pub width: u32,
    /// Colour and alpha, normal, and big-endian range.
    pub layers: [Vec<u8>; 3],
    /// How many samples lay far behind or before the one that won their texel.
    pub hidden: u64,
}

#[derive(Clone, Copy)]
struct Texel {
    direction: Vec3,
    /// The nearest sample, and its distance in ellipse radii, squared.
    position: Vec3,
    normal: [i8; 4],
    distance: f32,
    /// Weighted colours and the weight. Integers add up the same in any order.
    sum: [u32; 4],
}

/// A strip with its margins.
struct Canvas {
    chart: Chart,
    /// The chart's texel at the lower left.
    origin: IVec2,
    size: IVec2,
    texels: Vec<Texel>,
}

impl Sheet {
    pub fn new(steps: [f64; 2], scan: &Scanned) -> Self {
        let finest = steps[0].min(steps[1]).max(steps[0].max(steps[1]) / MAX_STEP_TEXELS);
        let most = (MAX_TEXELS_PER_POINT * scan.count as f64 / 6.0).sqrt().min(MAX_MAP_SIDE.into());
        let side = ((FRAC_PI_2 / finest).min(most).round() as u32).max(16);
        let texel_angle = (FRAC_PI_2 / f64::from(side)) as f32;
        let steps = steps.map(|step| (step as f32).clamp(texel_angle, MAX_STEP_TEXELS as f32 * texel_angle));
        let widest = steps[0].max(steps[1]) / texel_angle;
        let [mean, squares] = scan.intensity.map(|sum| sum / scan.count as f64);
        let deviation = (squares - mean * mean).max(1e-12).sqrt();
        Self {
            side,
            steps,
            texel_angle,
            // Toward the corners of the band and the caps, a texel spans up to 1.45 times less.
            reach: (1.45 * REACH * widest + 0.5) as i32,
            baseline: (1.5 * widest).round() as i32,
            strip_rows: (STRIP_TEXELS / (4 * side)).max(16),
            greys: (!scan.has_color)
                .then_some(((mean - 2.0 * deviation) as f32, (mean + 2.0 * deviation) as f32)),
        }
    }

    /// The texels around a strip that its normals need.
    fn margin(&self) -> i32 {
        2 * self.baseline
    }

    fn strips_per_chart(&self) -> usize {
        self.side.div_ceil(self.strip_rows) as usize
    }

    pub fn strips(&self) -> usize {
        Chart::ALL.len() * self.strips_per_chart()
    }

    /// The strips that `sample` can touch. The caps are filled into their corners, so that filtering
    /// at a seam finds true neighbours.
    pub fn strips_of(&self, sample: &Sample) -> impl Iterator<Item = usize> {
        let (direction, margin, side) = (
            sample.position.as_dvec3().normalize(),
            f64::from(self.reach + self.margin() + 1),
            f64::from(self.side),
        );
        Chart::ALL
            .into_iter()
            .filter(move |&chart| chart == Chart::Band || (chart == Chart::Top) == (direction.z > 0.0))
            .flat_map(move |chart| {
                let place = chart.place(direction) * side;
                let is_near = place.min_element() > -margin
                    && (place - dvec2(f64::from(chart.squares().1), 1.0) * side).max_element() < margin;
                let [first, last] = [-margin, margin].map(|offset| {
                    (((place.y + offset) / f64::from(self.strip_rows)) as usize)
                        .min(self.strips_per_chart() - 1)
                });
                (first..=last)
                    .filter(move |_| is_near)
                    .map(move |strip| chart as usize * self.strips_per_chart() + strip)
            })
    }

    pub fn paint(&self, strip: usize, samples: Samples) -> Result<Painted> {
        let (chart, bottom) = (
            Chart::ALL[strip / self.strips_per_chart()],
            (strip % self.strips_per_chart()) as u32 * self.strip_rows,
        );
        let inner =
            ivec2((chart.squares().1 * self.side) as i32, self.strip_rows.min(self.side - bottom) as i32);
        let (origin, size) = (ivec2(0, bottom as i32) - self.margin(), inner + 2 * self.margin());
        let blank = |index: i32| {
            let place =
                ((origin + ivec2(index % size.x, index / size.x)).as_dvec2() + 0.5) / f64::from(self.side);
            Texel {
                direction: chart.direction(place).as_vec3(),
                position: Vec3::ZERO,
                normal: [0; 4],
                distance: 1.0,
                sum: [0; 4],
            }
        };
        let mut canvas = Canvas { chart, origin, size, texels: (0..size.x * size.y).map(blank).collect() };
        samples(&mut |sample| {
            self.cover(&mut canvas, sample, |texel, distance, _| {
                // Ties go by value, as samples come in no fixed order.
                let rank = |distance: f32, position: Vec3, normal| (distance, position.to_array(), normal);
                if rank(distance, sample.position, sample.normal)
                    < rank(texel.distance, texel.position, texel.normal)
                {
                    (texel.distance, texel.position, texel.normal) =
                        (distance, sample.position, sample.normal);
                }
            });
        })?;
        let (mut hidden, tolerance) = (0, 0.01 + 4.0 * self.steps[0].max(self.steps[1]));
        samples(&mut |sample| {
            let (range, [red, green, blue]) =
                (sample.position.length(), self.color_of(sample).map(u32::from));
            self.cover(&mut canvas, sample, |texel, distance, at| {
                let gap = (texel.position.length() / range - 1.0).abs();
                let is_own = at.is_some_and(|at| {
                    at.min_element() >= self.margin() && (at - inner).max_element() < self.margin()
                });
                hidden += u64::from(is_own && gap > tolerance);
                // Steep, because the viewer interpolates once more.
                let weight =
                    if gap <= tolerance { ((1.0 - distance.sqrt()).powi(3) * 1023.0) as u32 + 1 } else { 0 };
                // Near a pole, thousands of samples can share a texel.
                texel
                    .sum
                    .iter_mut()
                    .zip([red, green, blue, 1])
                    .for_each(|(sum, value)| *sum = sum.saturating_add(value * weight));
            });
        })?;

        let mut layers = [Vec::new(), Vec::new(), Vec::new()];
        for at in (0..inner.y).rev().flat_map(|y| (0..inner.x).map(move |x| ivec2(x, y) + self.margin())) {
            let texel = canvas.at(at);
            let [red, green, blue, weight] = texel.map_or([0; 4], |texel| texel.sum);
            layers[0].extend(
                [red, green, blue]
                    .map(|sum| (sum.saturating_add(weight / 2) / weight.max(1)) as u8)
                    .into_iter()
                    .chain([if texel.is_some() { 255 } else { 0 }]),
            );
            layers[1].extend(
                (texel.map_or(Vec3::ZERO, |texel| self.normal(&canvas, at, texel)) * 127.5 + 128.0)
                    .to_array()
                    .map(|c| c as u8),
            );
            layers[2].extend(texel.map_or(0, |texel| encode_range(texel.position.length())).to_be_bytes());
        }
        Ok(Painted {
            corner: [chart.squares().0 * self.side, self.side - bottom - inner.y as u32],
            width: inner.x as u32,
            layers,
            hidden,
        })
    }

    fn color_of(&self, sample: &Sample) -> [u8; 3] {
        let [red, green, blue, _] = sample.color;
        self.greys.map_or([red, green, blue], |(black, white)| {
            [((sample.intensity - black) / (white - black).max(1e-9) * 255.0) as u8; 3]
        })
    }

    /// Visits the texels inside the ellipse of `sample`: each with its squared distance, and the one
    /// that the sample lies in with its place.
    fn cover(
        &self,
        canvas: &mut Canvas,
        sample: &Sample,
        mut visit: impl FnMut(&mut Texel, f32, Option<IVec2>),
    ) {
        let direction = sample.position.normalize();
        let east = Vec3::Z.cross(direction).normalize_or(Vec3::X);
        let across = (self.steps[0] * direction.truncate().length()).max(0.8 * self.texel_angle);
        let axes = [east / (REACH * across), direction.cross(east) / (REACH * self.steps[1])];
        let place = canvas.chart.place(sample.position.as_dvec3()) * f64::from(self.side);
        let turns: &[f64] = if canvas.chart == Chart::Band { &[0.0, -4.0, 4.0] } else { &[0.0] };
        for turn in turns {
            let own = (place + DVec2::X * turn * f64::from(self.side)).floor().as_ivec2() - canvas.origin;
            let (low, high) = ((own - self.reach).max(IVec2::ZERO), (own + self.reach).min(canvas.size - 1));
            for y in (low.y..=high.y).filter(|_| low.x <= high.x) {
                for x in low.x..=high.x {
                    let texel = &mut canvas.texels[(y * canvas.size.x + x) as usize];
                    let distance =
                        axes.iter().map(|axis| axis.dot(texel.direction - direction).powi(2)).sum();
                    if distance < 1.0 {
                        visit(texel, distance, (own == ivec2(x, y)).then_some(own));
                    }
                }
            }
        }
    }

    /// The input's normal, or one from the neighbours on each axis. At a depth edge or a crease only
    /// the neighbour on the smoother side counts.
    fn normal(&self, canvas: &Canvas, at: IVec2, texel: &Texel) -> Vec3 {
        /// A neighbour that is this many times farther along the ray than across it is on another
        /// surface, unless the one beyond it carries the slope on.
        const STEEP: f32 = 1.5;
        let tangent = |axis: IVec2| {
            let sides = [axis, -axis].map(|step| {
                let offset = |steps: i32| {
                    Some(canvas.at(at + step * steps * self.baseline)?.position - texel.position)
                };
                // At an edge, one sample fills the texels beyond it too.
                let steps = if offset(1)? == Vec3::ZERO { 2 } else { 1 };
                let across = texel.position.length() * self.texel_angle * self.baseline as f32;
                let (near, slope_of) = (offset(steps).filter(|near| *near != Vec3::ZERO)?, |offset: Vec3| {
                    offset.dot(texel.direction)
                        / across.max(offset.reject_from_normalized(texel.direction).length())
                });
                let goes_on = offset(2)
                    .filter(|_| steps == 1)
                    .is_some_and(|far| (0.6..1.7).contains(&(slope_of(far - near) / slope_of(near))));
                (slope_of(near).abs() < STEEP || goes_on).then_some((near, slope_of(near)))
            });
            match sides {
                [Some(a), Some(b)] if (a.1 + b.1).abs() < 0.6 + 0.25 * a.1.abs().min(b.1.abs()) => a.0 - b.0,
                [Some(a), Some(b)] => {
                    if a.1.abs() < b.1.abs() {
                        a.0
                    } else {
                        b.0
                    }
                }
                [Some(only), None] | [None, Some(only)] => only.0,
                [None, None] => {
                    canvas.texels[((at + axis).y * canvas.size.x + (at + axis).x) as usize].direction
                        - texel.direction
                }
            }
        };
        let given = glam::I8Vec4::from(texel.normal).as_vec4().truncate().try_normalize();
        let normal = given
            .or_else(|| tangent(IVec2::X).cross(tangent(IVec2::Y)).try_normalize())
            .unwrap_or(texel.direction);
        normal * -normal.dot(texel.direction).signum()
    }
}

impl Canvas {
    /// The texel at `at`, if a sample covers it.
    fn at(&self, at: IVec2) -> Option<&Texel> {
        Some(&self.texels[(at.y * self.size.x + at.x) as usize]).filter(|texel| texel.distance < 1.0)
    }
}
