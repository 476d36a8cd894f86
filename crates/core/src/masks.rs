//! Which octants of each node's augmented list are drawn (UnityPIC, section 4.3.1).

use crate::{
    Aabb,
    frustum::{Frustum, Overlap},
};

/// One bit for each octant of a node.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Masks {
    /// Which hold points.
    pub occupancy: u8,
    /// Which the view can see.
    pub visibility: u8,
    /// Which hold points that no drawn child has inherited.
    pub inheritance: u8,
}

impl Masks {
    /// Which are drawn.
    pub fn render(self) -> u8 {
        self.visibility & self.inheritance
    }
}

/// The masks of each node of a cut, or `None` where a node takes no part in this frame.
///
/// `nodes` gives each one's parent as in [`CutNode`](crate::lod::CutNode), and its occupancy if its list
/// is on the GPU. `boxes` gives its cube and its list's tight box, and is asked only near the view's edge.
/// A node takes part only if all its ancestors do: each inherited point is then drawn exactly once.
pub fn masks(
    nodes: impl ExactSizeIterator<Item = (Option<(usize, u8)>, Option<u8>)>,
    boxes: impl Fn(usize) -> [Aabb; 2],
    frustum: &Frustum,
) -> Vec<Option<Masks>> {
    let mut all: Vec<Option<Masks>> = Vec::with_capacity(nodes.len());
    // Children reach little beyond their parent's sample, and to draw too much is harmless.
    let mut is_inside = vec![false; nodes.len()];
    for (index, (parent, occupancy)) in nodes.enumerate() {
        let occupancy = occupancy.filter(|_| parent.is_none_or(|(parent, _)| all[parent].is_some()));
        all.push(occupancy.map(|occupancy| {
            let visibility = match parent {
                Some((parent, _)) if is_inside[parent] => None,
                _ => visible_octants(boxes(index), frustum),
            };
            is_inside[index] = visibility.is_none() && occupancy != 0;
            Masks { occupancy, visibility: visibility.unwrap_or(0xFF), inheritance: occupancy }
        }));
        if let (Some(_), Some((parent, octant))) = (occupancy, parent) {
            all[parent].iter_mut().for_each(|masks| masks.inheritance &= !(1 << octant));
        }
    }
    all
}

/// `None` if the whole list is in view.
fn visible_octants([cube, tight]: [Aabb; 2], frustum: &Frustum) -> Option<u8> {
    let sees = |octant: &u8| frustum.overlap(&cube.octant(*octant)) != Overlap::Outside;
    match frustum.overlap(&tight) {
        Overlap::Outside => Some(0),
        Overlap::Inside => None,
        Overlap::Partly => Some((0..8).filter(sees).fold(0, |mask, octant| mask | 1 << octant)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn table_1_of_the_paper() {
        let rows = [
            (0b1110_1111, 0b0111_0111, 0b1000_0001, 0b0000_0001),
            (0b0011_0111, 0b1111_0000, 0b0000_0111, 0b0000_0000),
            (0b1010_1001, 0b1111_1111, 0b1010_0001, 0b1010_0001),
        ];
        for (occupancy, visibility, inheritance, render) in rows {
            assert_eq!(Masks { occupancy, visibility, inheritance }.render(), render);
        }
    }
}
