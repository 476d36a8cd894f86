//! What the shaders are told of a node, and the ranges of its points that they draw.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

/// One node, as `Draw` in `draws.wesl`.
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Draw {
    /// Where the list's coordinates count from, relative to the eye. The difference is taken in
    /// double precision, which is why nothing jitters.
    pub origin: [f32; 3],
    pub radius: f32,
    pub step: [f32; 3],
    pub color_source: u32,
    /// A palette index is the source's number times the first, plus the second.
    pub color_map: [f32; 2],
    /// Where its cloud's scans start and end among those with maps.
    pub scans: [u32; 2],
    /// The size of the node's tight box.
    pub size: [f32; 3],
    /// Only points whose index is a multiple of this are drawn.
    pub keep_every: u32,
    /// Where its list starts in its page.
    pub first_point: u32,
    /// Where its surfels start, or [`NO_SURFELS`].
    pub first_surfel: u32,
    pub padding: [u32; 2],
}

const _: () = assert!(size_of::<Draw>() == 80);

pub(super) const NO_SURFELS: u32 = u32::MAX;

/// What a node's points are drawn as.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Style {
    /// Splats of one size that face the screen.
    Plain,
    Surfels,
    Textured,
}

impl Draw {
    pub fn style(&self) -> Style {
        if self.scans[0] < self.scans[1] {
            Style::Textured
        } else if self.first_surfel == NO_SURFELS {
            Style::Plain
        } else {
            Style::Surfels
        }
    }
}

/// Consecutive points of one node.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Run {
    pub page: usize,
    pub points: Range<u32>,
    pub draw: u32,
    pub style: Style,
}
