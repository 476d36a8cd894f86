//! Surfels: how each point of a list lies, and how far it must reach to meet its neighbours.
//!
//! They are estimated from the list itself, so every dataset has them and no format stores them.
//! That takes far longer than loading, so only lists whose splats look large get them.

mod cell;
mod neighbors;
mod patch;
mod shape;

use std::{collections::BTreeSet, f32::consts::PI};

use bytemuck::{Pod, Zeroable};
use glam::{DVec3, Quat, UVec2, Vec2, Vec3};
use pc_core::Aabb;
use pc_format::extended::{AugmentedList, ListPoint};

use self::shape::{Shape, shapes};

/// Only a pile of points, or another converter, makes a longer list.
const MOST_POINTS: usize = 1 << 20;

/// A point's [`Shape`] in one word, as `surfel.wesl` reads it.
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Surfel(u32);

/// No surfel reaches farther than this many times its list's splat radius.
pub(crate) const LONGEST_REACH: f32 = 4.0;

#[derive(Clone, Copy)]
enum Kind {
    Stray,
    Surface,
    Wire,
    Scatter,
}

/// The fields of a surfel, from its lowest bits to its highest.
struct Fields {
    /// 8 bits each: the normal of a surface, or the direction of a wire.
    direction: UVec2,
    /// 5 bits: the long axis's angle about the normal, in 32nds of half a turn.
    angle: u32,
    /// 3 bits: the short axis in eighths of the long one, less 1.
    width: u32,
    /// 6 bits: the root of the long half axis, over that of the longest reach.
    size: u32,
    kind: Kind,
}

impl Fields {
    fn round(kind: Kind, direction: Vec3, half_length: f32) -> Self {
        // A direction and its opposite are alike, so the upper half of an octahedron is enough.
        let upward = direction * direction.z.signum();
        let folded = upward.truncate() / upward.abs().element_sum();
        Self {
            direction: ((folded + Vec2::ONE) * 127.0).round().as_uvec2(),
            angle: 0,
            width: 7,
            size: (63.0 * (half_length / LONGEST_REACH).sqrt())
                .ceil()
                .min(63.0) as u32,
            kind,
        }
    }

    fn ellipse(normal: Vec3, along: Vec3, half_width: f32) -> Self {
        let upward = normal * normal.z.signum();
        let [first, second] =
            [Vec3::X, Vec3::Y].map(|axis| Quat::from_rotation_arc(Vec3::Z, upward) * axis);
        let half_turns = along.dot(second).atan2(along.dot(first)) / PI;
        let half_length = along.length();
        Self {
            angle: (32.0 * (half_turns + 1.0)).round() as u32 % 32,
            width: ((8.0 * half_width / half_length.min(LONGEST_REACH)).ceil() as u32).clamp(1, 8)
                - 1,
            ..Self::round(Kind::Surface, normal, half_length)
        }
    }
}

impl From<Shape> for Surfel {
    fn from(shape: Shape) -> Self {
        let Fields {
            direction,
            angle,
            width,
            size,
            kind,
        } = match shape {
            Shape::Stray => Fields::round(Kind::Stray, Vec3::Z, 0.0),
            Shape::Surface {
                normal,
                along,
                half_width,
            } => Fields::ellipse(normal, along, half_width),
            Shape::Wire { along, half_length } => Fields::round(Kind::Wire, along, half_length),
            Shape::Scatter { radius } => Fields::round(Kind::Scatter, Vec3::Z, radius),
        };
        Self(
            (kind as u32) << 30
                | size << 24
                | width << 21
                | angle << 16
                | direction.y << 8
                | direction.x,
        )
    }
}

/// The surfels of `list`, whose node has this `cube` and `spacing`. Points of `hidden_classes`
/// are nobody's neighbours. A list that is too long gets none.
pub(crate) fn estimate(
    list: &AugmentedList,
    cube: &Aabb,
    spacing: f64,
    hidden_classes: &BTreeSet<u8>,
) -> Vec<Surfel> {
    if list.info().len() > MOST_POINTS {
        return Vec::new();
    }
    let unit = f64::from(list.info().radius.max(f32::MIN_POSITIVE));
    let in_radii = |position: DVec3| ((position - cube.min) / unit).as_vec3();
    let is_shown = |point: &ListPoint| !hidden_classes.contains(&point.classification);
    let shown = list.points(0xFF).filter(is_shown);
    let positions: Vec<_> = shown.map(|point| in_radii(point.position)).collect();
    let mut shapes = shapes(&positions, in_radii(cube.max), (spacing / unit) as f32).into_iter();
    let shape_of = |point| {
        is_shown(&point)
            .then(|| shapes.next())
            .flatten()
            .unwrap_or(Shape::Stray)
    };
    list.points(0xFF).map(shape_of).map(Surfel::from).collect()
}
