//! A strip of a map while it is painted.

use glam::{IVec2, Vec3, ivec2};
use pc_core::polar::Chart;

use super::samples::Sample;

#[derive(Clone, Copy)]
pub(super) struct Texel {
    pub direction: Vec3,
    /// The position and the normal of the nearest sample.
    pub position: Vec3,
    pub normal: [i8; 4],
    /// How far that is, in radii of its ellipse, squared.
    distance: f32,
    /// Weighted colours and the weight. Integers add up the same in any order.
    sum: [u32; 4],
}

impl Texel {
    /// Takes `sample` if it is the nearest so far. Ties go by value, as samples come in no fixed
    /// order.
    pub fn offer(&mut self, sample: &Sample, distance: f32) {
        if (distance, sample.position.to_array(), sample.normal)
            < (self.distance, self.position.to_array(), self.normal)
        {
            self.distance = distance;
            self.position = sample.position;
            self.normal = sample.normal;
        }
    }

    pub fn add_color(&mut self, [red, green, blue]: [u8; 3], weight: u32) {
        for (sum, value) in self.sum.iter_mut().zip([red, green, blue, 1]) {
            // Near a pole, thousands of samples can share a texel.
            *sum = sum.saturating_add(u32::from(value) * weight);
        }
    }

    /// The mean colour, opaque.
    pub fn color(&self) -> [u8; 4] {
        let [red, green, blue, weight] = self.sum;
        let mean = |sum: u32| (sum.saturating_add(weight / 2) / weight.max(1)) as u8;
        [mean(red), mean(green), mean(blue), 255]
    }
}

/// A strip with its margins.
pub(super) struct Canvas {
    pub chart: Chart,
    /// The chart's texel at the lower left.
    pub origin: IVec2,
    pub size: IVec2,
    pub texels: Vec<Texel>,
}

impl Canvas {
    /// An empty part of a map whose squares have `side` texels.
    pub fn new(chart: Chart, origin: IVec2, size: IVec2, side: u32) -> Self {
        let blank = |index: i32| {
            let place = ((origin + ivec2(index % size.x, index / size.x)).as_dvec2() + 0.5)
                / f64::from(side);
            Texel {
                direction: chart.direction(place).as_vec3(),
                position: Vec3::ZERO,
                normal: [0; 4],
                distance: 1.0,
                sum: [0; 4],
            }
        };
        Self {
            chart,
            origin,
            size,
            texels: (0..size.x * size.y).map(blank).collect(),
        }
    }

    /// The texel at `at`, if a sample covers it.
    pub fn at(&self, at: IVec2) -> Option<&Texel> {
        Some(self.texel(at)).filter(|texel| texel.distance < 1.0)
    }

    pub fn texel(&self, at: IVec2) -> &Texel {
        &self.texels[(at.y * self.size.x + at.x) as usize]
    }
}
