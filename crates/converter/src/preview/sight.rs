//! What one view wants of a preview: which pieces, and which of their points.

use std::collections::HashSet;

use pc_core::{
    View,
    frustum::{Frustum, Overlap},
};
use pc_format::{Aabb, DVec3};

/// The picture gets about one point for each square of this many pixels a side.
const CELL_PIXELS: f64 = 3.0;
/// What lies this many cells behind another is a surface of its own.
const LAYER_CELLS: f64 = 16.0;
/// Foliage could fill layer after layer.
const MOST_POINTS: usize = 600_000;

pub(super) struct Sight {
    view: View,
    /// The most wanted is the last.
    pieces: Vec<usize>,
    claimed: HashSet<[i32; 3]>,
}

impl Sight {
    /// It wants up to `count` of the pieces that lie at `places`.
    pub fn new(view: &View, places: &[Aabb], count: usize) -> Self {
        let frustum = Frustum::new(view, 0.0, None);
        let is_seen = |&piece: &usize| frustum.overlap(&places[piece]) != Overlap::Outside;
        let mut pieces: Vec<usize> = (0..places.len()).filter(is_seen).collect();
        // Positive floats order as their bits do.
        pieces.sort_by_cached_key(|&piece| remoteness(view, &places[piece]).to_bits());
        pieces.truncate(count);
        pieces.reverse();
        Self {
            view: *view,
            pieces,
            claimed: HashSet::new(),
        }
    }

    /// The near and far planes follow the points so far, so they do not count.
    pub fn is_of(&self, view: &View) -> bool {
        let own = &self.view;
        own.eye == view.eye
            && own.forward == view.forward
            && own.focal == view.focal
            && own.size == view.size
    }

    pub fn next_piece(&mut self) -> Option<usize> {
        self.pieces
            .pop()
            .filter(|_| self.claimed.len() < MOST_POINTS)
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
        self.claimed.insert(cell.floor().as_ivec3().into())
    }
}

/// How far `place` lies from the line of sight, and a little, from the eye.
fn remoteness(view: &View, place: &Aabb) -> f64 {
    let from_eye = place.center() - view.eye;
    from_eye.reject_from_normalized(view.forward).length() + 0.2 * from_eye.length()
}
