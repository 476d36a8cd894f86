//! Paints one strip of a scan's maps.
//!
//! Each sample covers an ellipse that reaches to its neighbours, which fills the gaps between
//! samples and leaves directions without a return empty. A texel belongs to the surface of its
//! nearest sample, and only samples of that surface give it colour or shape, so nothing smears
//! across a depth edge.

use std::{f64::consts::FRAC_PI_2, ops::Range};

use glam::{DVec2, IVec2, Vec3, dvec2, ivec2};
use pc_core::polar::Chart;
use pc_format::maps::{MAX_SIDE, encode_range};

use super::{
    canvas::{Canvas, Texel},
    normals::Neighbourhood,
    samples::{Sample, Scanned},
};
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
    greys: Option<Range<f32>>,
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

impl Sheet {
    pub fn new(steps: [f64; 2], scan: &Scanned) -> Self {
        let finest = steps[0]
            .min(steps[1])
            .max(steps[0].max(steps[1]) / MAX_STEP_TEXELS);
        let most = (MAX_TEXELS_PER_POINT * scan.count as f64 / 6.0)
            .sqrt()
            .min(MAX_SIDE.into());
        let side = ((FRAC_PI_2 / finest).min(most).round() as u32).max(16);
        let texel_angle = (FRAC_PI_2 / f64::from(side)) as f32;
        let steps = steps
            .map(|step| (step as f32).clamp(texel_angle, MAX_STEP_TEXELS as f32 * texel_angle));
        let widest = steps[0].max(steps[1]) / texel_angle;
        let [mean, squares] =
            [scan.intensity_sum, scan.intensity_squares].map(|sum| sum / scan.count as f64);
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
                .then_some((mean - 2.0 * deviation) as f32..(mean + 2.0 * deviation) as f32),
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

    /// The strips that `sample` can touch. The caps are filled into their corners, so that
    /// filtering at a seam finds true neighbours.
    pub fn strips_of(&self, sample: Sample) -> impl Iterator<Item = usize> {
        let direction = sample.position.as_dvec3().normalize();
        let margin = f64::from(self.reach + self.margin() + 1);
        let side = f64::from(self.side);
        Chart::ALL
            .into_iter()
            .filter(move |&chart| {
                chart == Chart::Band || (chart == Chart::Top) == (direction.z > 0.0)
            })
            .flat_map(move |chart| {
                let place = chart.place(direction) * side;
                let is_near = place.min_element() > -margin
                    && (place - dvec2(f64::from(chart.squares()), 1.0) * side).max_element()
                        < margin;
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
        let chart = Chart::ALL[strip / self.strips_per_chart()];
        let bottom = (strip % self.strips_per_chart()) as u32 * self.strip_rows;
        let inner = ivec2(
            (chart.squares() * self.side) as i32,
            self.strip_rows.min(self.side - bottom) as i32,
        );
        let origin = ivec2(0, bottom as i32) - self.margin();
        let mut canvas = Canvas::new(chart, origin, inner + 2 * self.margin(), self.side);

        samples(&mut |sample| {
            self.cover(&mut canvas, sample, |texel, distance, _| {
                texel.offer(sample, distance)
            })
        })?;
        let mut hidden = 0;
        samples(&mut |sample| hidden += self.blend(&mut canvas, sample, inner))?;
        Ok(Painted {
            corner: [
                chart.first_square() * self.side,
                self.side - bottom - inner.y as u32,
            ],
            width: inner.x as u32,
            layers: self.layers(&canvas, inner),
            hidden,
        })
    }

    /// Adds the colour of `sample` to the texels of its own surface. Returns 1 if its own texel,
    /// within the `inner` part of the canvas, shows another surface.
    fn blend(&self, canvas: &mut Canvas, sample: &Sample, inner: IVec2) -> u64 {
        let tolerance = 0.01 + 4.0 * self.steps[0].max(self.steps[1]);
        let range = sample.position.length();
        let color = self.color_of(sample);
        let is_inner = |at: IVec2| {
            at.min_element() >= self.margin() && (at - inner).max_element() < self.margin()
        };
        let mut hidden = 0;
        self.cover(canvas, sample, |texel, distance, own| {
            if (texel.position.length() / range - 1.0).abs() <= tolerance {
                // Steep, because the viewer interpolates once more.
                texel.add_color(color, ((1.0 - distance.sqrt()).powi(3) * 1023.0) as u32 + 1);
            } else if own.is_some_and(is_inner) {
                hidden += 1;
            }
        });
        hidden
    }

    /// The `inner` part of the canvas, from the top row down.
    fn layers(&self, canvas: &Canvas, inner: IVec2) -> [Vec<u8>; 3] {
        let [mut colors, mut normals, mut ranges] = [Vec::new(), Vec::new(), Vec::new()];
        for at in (0..inner.y)
            .rev()
            .flat_map(|y| (0..inner.x).map(move |x| ivec2(x, y) + self.margin()))
        {
            let texel = canvas.at(at);
            let normal = |texel| {
                Neighbourhood {
                    canvas,
                    at,
                    texel,
                    baseline: self.baseline,
                    texel_angle: self.texel_angle,
                }
                .normal()
            };
            colors.extend(texel.map_or([0; 4], Texel::color));
            normals.extend(
                (texel.map_or(Vec3::ZERO, normal) * 127.5 + 128.0)
                    .to_array()
                    .map(|c| c as u8),
            );
            ranges.extend(
                texel
                    .map_or(0, |texel| encode_range(texel.position.length()))
                    .to_be_bytes(),
            );
        }
        [colors, normals, ranges]
    }

    fn color_of(&self, sample: &Sample) -> [u8; 3] {
        let [red, green, blue, _] = sample.color;
        self.greys.clone().map_or(
            [red, green, blue],
            |Range {
                 start: black,
                 end: white,
             }| {
                [((sample.intensity - black) / (white - black).max(1e-9) * 255.0) as u8; 3]
            },
        )
    }

    /// Visits the texels inside the ellipse of `sample`: each with its squared distance, and the
    /// one that the sample lies in with its place.
    fn cover(
        &self,
        canvas: &mut Canvas,
        sample: &Sample,
        mut visit: impl FnMut(&mut Texel, f32, Option<IVec2>),
    ) {
        let direction = sample.position.normalize();
        let east = Vec3::Z.cross(direction).normalize_or(Vec3::X);
        let across = (self.steps[0] * direction.truncate().length()).max(0.8 * self.texel_angle);
        let axes = [
            east / (REACH * across),
            direction.cross(east) / (REACH * self.steps[1]),
        ];
        let place = canvas.chart.place(sample.position.as_dvec3()) * f64::from(self.side);
        let turns: &[f64] = if canvas.chart == Chart::Band {
            &[0.0, -4.0, 4.0]
        } else {
            &[0.0]
        };
        for turn in turns {
            let own = (place + DVec2::X * turn * f64::from(self.side))
                .floor()
                .as_ivec2()
                - canvas.origin;
            let low = (own - self.reach).max(IVec2::ZERO);
            let high = (own + self.reach).min(canvas.size - 1);
            for y in (low.y..=high.y).filter(|_| low.x <= high.x) {
                for x in low.x..=high.x {
                    let texel = &mut canvas.texels[(y * canvas.size.x + x) as usize];
                    let distance = axes
                        .iter()
                        .map(|axis| axis.dot(texel.direction - direction).powi(2))
                        .sum();
                    if distance < 1.0 {
                        visit(texel, distance, (own == ivec2(x, y)).then_some(own));
                    }
                }
            }
        }
    }
}
