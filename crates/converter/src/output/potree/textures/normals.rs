//! A texel's normal, from the samples around it.

use glam::{I8Vec4, IVec2, Vec3};

use super::canvas::{Canvas, Texel};

/// A neighbour that is this many times farther along the ray than across it is on another surface,
/// unless the one beyond it carries the slope on.
const STEEP: f32 = 1.5;
/// The slope of a surface that is seen at 68° from its normal.
const STEEPEST_DIAGONAL: f32 = 2.5;

/// A covered texel of a canvas, at least two baselines from its edge.
pub(super) struct Neighbourhood<'a> {
    pub canvas: &'a Canvas,
    pub at: IVec2,
    pub texel: &'a Texel,
    /// How many texels away the neighbours are taken.
    pub baseline: i32,
    pub texel_angle: f32,
}

/// A sample on the texel's own surface.
struct Neighbour {
    /// From the texel's sample.
    offset: Vec3,
    /// Along the ray, over across it.
    slope: f32,
}

impl Neighbourhood<'_> {
    /// The input's normal, or else one from the neighbours. It faces the scanner.
    pub fn normal(&self) -> Vec3 {
        let given = I8Vec4::from(self.texel.normal)
            .as_vec4()
            .truncate()
            .try_normalize();
        let normal = given
            .or_else(|| self.estimate())
            .unwrap_or(self.texel.direction);
        normal * -normal.dot(self.texel.direction).signum()
    }

    fn estimate(&self) -> Option<Vec3> {
        let [across, up] = [IVec2::X, IVec2::Y].map(|axis| {
            let facing = self.canvas.texel(self.at + axis).direction - self.texel.direction;
            self.tangent(axis)
                .or_else(|| self.diagonal_tangent(axis))
                .unwrap_or(facing)
        });
        across.cross(up).try_normalize()
    }

    /// Where a corner of the surface points along a diagonal of the map, no neighbour lies on the
    /// axis. A steep diagonal does not count: beside a pole, it leads to the ground behind.
    fn diagonal_tangent(&self, axis: IVec2) -> Option<Vec3> {
        [axis + axis.perp(), axis - axis.perp()]
            .into_iter()
            .filter_map(|diagonal| self.tangent(diagonal))
            .find(|&tangent| self.slope_of(tangent).abs() < STEEPEST_DIAGONAL)
    }

    /// At a depth edge or a crease, only the neighbour on the smoother side counts.
    fn tangent(&self, axis: IVec2) -> Option<Vec3> {
        let (ahead, behind) = match (self.neighbour(axis), self.neighbour(-axis)) {
            (Some(ahead), Some(behind)) => (ahead, behind),
            (ahead, behind) => return ahead.or(behind).map(|only| only.offset),
        };
        let bend = (ahead.slope + behind.slope).abs();
        Some(
            if bend < 0.6 + 0.25 * ahead.slope.abs().min(behind.slope.abs()) {
                ahead.offset - behind.offset
            } else if ahead.slope.abs() < behind.slope.abs() {
                ahead.offset
            } else {
                behind.offset
            },
        )
    }

    fn neighbour(&self, direction: IVec2) -> Option<Neighbour> {
        let offset_at = |baselines: i32| {
            Some(
                self.canvas
                    .at(self.at + direction * baselines * self.baseline)?
                    .position
                    - self.texel.position,
            )
        };
        // At an edge, one sample fills the texels beyond it too.
        let baselines = if offset_at(1)? == Vec3::ZERO { 2 } else { 1 };
        let offset = offset_at(baselines).filter(|offset| *offset != Vec3::ZERO)?;
        let slope = self.slope_of(offset);
        let goes_on = || {
            baselines == 1
                && offset_at(2)
                    .is_some_and(|far| (0.6..1.7).contains(&(self.slope_of(far - offset) / slope)))
        };
        (slope.abs() < STEEP || goes_on()).then_some(Neighbour { offset, slope })
    }

    fn slope_of(&self, offset: Vec3) -> f32 {
        let ray = self.texel.direction;
        let baseline = self.texel.position.length() * self.texel_angle * self.baseline as f32;
        offset.dot(ray) / baseline.max(offset.reject_from_normalized(ray).length())
    }
}
