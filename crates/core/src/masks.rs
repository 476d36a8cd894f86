//! Which octants of each node's augmented list are drawn (UnityPIC, section 4.3.1).

use crate::{
    Aabb,
    frustum::{Frustum, Overlap},
    lod::CutNode,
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

/// The masks of each node of `cut`, or `None` where a node takes no part in this frame.
///
/// `loaded` gives the occupancy and the tight box of the node at an index, if its list is on the GPU.
/// A node takes part only if all its ancestors do: each inherited point is then drawn exactly once.
pub fn masks<N>(
    cut: &[CutNode<N>],
    frustum: &Frustum,
    loaded: impl Fn(usize) -> Option<(u8, Aabb)>,
) -> Vec<Option<Masks>> {
    let mut all: Vec<Option<Masks>> = Vec::with_capacity(cut.len());
    for (index, node) in cut.iter().enumerate() {
        let list = loaded(index).filter(|_| node.parent.is_none_or(|(parent, _)| all[parent].is_some()));
        all.push(list.map(|(occupancy, tight)| {
            let sees = |octant: &u8| frustum.overlap(&node.cube.octant(*octant)) != Overlap::Outside;
            let visibility = match frustum.overlap(&tight) {
                Overlap::Outside => 0,
                Overlap::Inside => 0xFF,
                Overlap::Partly => (0..8).filter(sees).fold(0, |mask, octant| mask | 1 << octant),
            };
            Masks { occupancy, visibility, inheritance: occupancy }
        }));
        if let (Some(_), Some((parent, octant))) = (list, node.parent) {
            all[parent].iter_mut().for_each(|masks| masks.inheritance &= !(1 << octant));
        }
    }
    all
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
