//! What one view wants of a preview: which pieces, and which of their points.

use std::ops::Range;

use pc_core::{
    View,
    frustum::{Frustum, Overlap},
    random::mix,
};
use pc_format::{Aabb, DVec3};

/// The picture gets about one point for each square of this many pixels a side.
const CELL_PIXELS: f64 = 3.0;
/// What lies this many cells behind another is a surface of its own.
const LAYER_CELLS: f64 = 16.0;
/// Foliage could fill layer after layer.
const MOST_POINTS: usize = 600_000;
/// Cells share this many flags by their hash. One that is wrongly taken costs a point.
const FLAGS: usize = 1 << 23;

pub(super) struct ViewDemand {
    view: View,
    /// The most wanted is the last.
    bundles: Vec<Range<usize>>,
    is_claimed: Vec<bool>,
    claims: usize,
}

impl ViewDemand {
    /// It wants those of `bundles` that it sees, by the `places` of their pieces, up to `most_pieces`.
    pub fn new(
        view: &View,
        mut bundles: Vec<Range<usize>>,
        places: &[Aabb],
        most_pieces: usize,
    ) -> Self {
        let frustum = Frustum::new(view, 0.0, None);
        // Positive floats order as their bits do.
        let rank = |bundle: &Range<usize>| {
            let seen = places[bundle.clone()]
                .iter()
                .filter(|place| frustum.overlap(place) != Overlap::Outside);
            seen.map(|place| remoteness(view, place).to_bits()).min()
        };
        bundles.retain(|bundle| rank(bundle).is_some());
        bundles.sort_by_cached_key(rank);
        let mut pieces = 0;
        bundles.retain(|bundle| {
            pieces += bundle.len();
            pieces <= most_pieces
        });
        bundles.reverse();
        Self {
            view: *view,
            bundles,
            is_claimed: vec![false; FLAGS],
            claims: 0,
        }
    }

    pub fn is_of(&self, view: &View) -> bool {
        self.view == *view
    }

    pub fn next_bundle(&mut self) -> Option<Range<usize>> {
        self.bundles.pop().filter(|_| self.claims < MOST_POINTS)
    }

    /// Whether `point` is the first in its part of the picture.
    pub fn claim(&mut self, point: DVec3) -> bool {
        let view = &self.view;
        let (pixel, depth) = view.project(point);
        let is_in_picture = pixel.min_element() >= 0.0 && pixel.cmplt(view.size).all();
        if !is_in_picture || view.is_perspective && depth <= 0.0 {
            return false;
        }
        let depth_in_pixels = view.focal
            * if view.is_perspective {
                depth.ln()
            } else {
                depth
            };
        let cell = pixel.extend(depth_in_pixels / LAYER_CELLS) / CELL_PIXELS;
        let [x, y, z] = cell.as_i64vec3().as_u64vec3().to_array();
        let flag = &mut self.is_claimed[mix(x ^ y << 16 ^ z << 32) as usize % FLAGS];
        let is_new = !std::mem::replace(flag, true);
        self.claims += usize::from(is_new);
        is_new
    }
}

/// How far `place` lies from the line of sight, and a little, from the eye.
fn remoteness(view: &View, place: &Aabb) -> f64 {
    let from_eye = place.center() - view.eye;
    from_eye.reject_from_normalized(view.forward).length() + 0.1 * from_eye.length()
}
