//! Which octants of each node's augmented list are drawn (UnityPIC, section 4.3.1).
//!
//! Here a root has points in octants 0 and 4, and its child in octant 4 is loaded. The child has
//! inherited the root's points there, so the root draws only octant 0.
//!
//! ```
//! use pc_core::{Aabb, Camera, View, frustum::Frustum, lod::Parent};
//! use pc_core::masks::{ListBoxes, ListNode, masks};
//! let cube = Aabb::new([0.0; 3], [8.0; 3]);
//! let view = View::new(&Camera::looking_at([4.0, -20.0, 4.0], cube.center()), [640, 480], &cube);
//!
//! let nodes = [
//!     ListNode::new(None, Some(0b0001_0001)),
//!     ListNode::new(Some(Parent { index: 0, octant: 4 }), Some(0b1111_1111)),
//! ];
//! let cubes = [cube, cube.octant(4)];
//! let boxes = |index: usize| ListBoxes::new(cubes[index], cubes[index]);
//! let all = masks(nodes.into_iter(), boxes, &Frustum::new(&view, 0.0, None));
//! let rendered: Vec<u8> = all.iter().flatten().map(|masks| masks.render()).collect();
//! assert_eq!(rendered, [0b0000_0001, 0b1111_1111]);
//! ```

use crate::{
    Aabb,
    frustum::{Frustum, Overlap},
    lod::Parent,
};

/// One bit for each octant of a node.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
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

/// A node of a cut, as [`masks`] needs it.
#[derive(Debug, Clone, Copy)]
pub struct ListNode {
    parent: Option<Parent>,
    occupancy: Option<u8>,
}

impl ListNode {
    /// `occupancy` is that of the node's list, or `None` while the list is not ready to be drawn.
    #[inline]
    pub fn new(parent: Option<Parent>, occupancy: Option<u8>) -> Self {
        Self { parent, occupancy }
    }
}

/// Where a node's list lies.
#[derive(Debug, Clone, Copy)]
pub struct ListBoxes {
    cube: Aabb,
    tight: Aabb,
}

impl ListBoxes {
    /// The node's cube, and the tight box of its list, both in world coordinates.
    #[inline]
    pub fn new(cube: Aabb, tight: Aabb) -> Self {
        Self { cube, tight }
    }

    /// `None` if the whole list is in view.
    fn visible_octants(&self, frustum: &Frustum) -> Option<u8> {
        let sees = |octant: &u8| frustum.overlap(&self.cube.octant(*octant)) != Overlap::Outside;
        match frustum.overlap(&self.tight) {
            Overlap::Outside => Some(0),
            Overlap::Inside => None,
            Overlap::Partly => Some(
                (0..8)
                    .filter(sees)
                    .fold(0, |mask, octant| mask | 1 << octant),
            ),
        }
    }
}

/// The masks of each node of a cut, or `None` where a node takes no part in this frame.
///
/// `boxes` is asked for a node by its index, and only near the view's edge. A node takes part only
/// if all its ancestors do: each inherited point is then drawn exactly once.
///
/// # Panics
/// If a node comes before its parent.
pub fn masks(
    nodes: impl ExactSizeIterator<Item = ListNode>,
    boxes: impl Fn(usize) -> ListBoxes,
    frustum: &Frustum,
) -> Vec<Option<Masks>> {
    let mut all: Vec<Option<Masks>> = Vec::with_capacity(nodes.len());
    // Children reach little beyond their parent's sample, and to draw too much is harmless.
    let mut is_inside = vec![false; nodes.len()];
    for (index, ListNode { parent, occupancy }) in nodes.enumerate() {
        let has_ancestors = parent.is_none_or(|parent| all[parent.index].is_some());
        let Some(occupancy) = occupancy.filter(|_| has_ancestors) else {
            all.push(None);
            continue;
        };
        let visibility = match parent {
            Some(parent) if is_inside[parent.index] => None,
            _ => boxes(index).visible_octants(frustum),
        };
        is_inside[index] = visibility.is_none() && occupancy != 0;
        all.push(Some(Masks {
            occupancy,
            visibility: visibility.unwrap_or(0xFF),
            inheritance: occupancy,
        }));
        if let Some(parent) = parent
            && let Some(masks) = &mut all[parent.index]
        {
            masks.inheritance &= !(1 << parent.octant);
        }
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Camera, View};

    /// The masks of a node with `occupancy`, whose children in the octants `loaded` are drawn.
    fn masks_of(occupancy: u8, loaded: u8, clip: Option<Aabb>) -> Masks {
        let cube = Aabb::new([0.0; 3], [8.0; 3]);
        let view = View::new(
            &Camera::looking_at([4.0, -30.0, 4.0], cube.center()),
            [64, 64],
            &cube,
        );
        let child = |octant: u8| {
            ListNode::new(
                Some(Parent { index: 0, octant }),
                (loaded >> octant & 1 == 1).then_some(1),
            )
        };
        let nodes: Vec<_> = std::iter::once(ListNode::new(None, Some(occupancy)))
            .chain((0..8).map(child))
            .collect();
        masks(
            nodes.into_iter(),
            |_| ListBoxes::new(cube, cube),
            &Frustum::new(&view, 0.0, clip),
        )[0]
        .unwrap()
    }

    /// The inheritance masks are worked out, from children that leave some empty octant without
    /// one.
    #[test]
    fn table_1_of_the_paper() {
        let rows = [
            [
                0b1110_1111,
                0b0110_1110,
                0b0111_0111,
                0b1000_0001,
                0b0000_0001,
            ],
            [
                0b0011_0111,
                0b0011_0000,
                0b1111_0000,
                0b0000_0111,
                0b0000_0000,
            ],
            [
                0b1010_1001,
                0b0000_1000,
                0b1111_1111,
                0b1010_0001,
                0b1010_0001,
            ],
        ];
        for [occupancy, loaded, visibility, inheritance, render] in rows {
            let masks = masks_of(occupancy, loaded, None);
            assert_eq!(
                masks,
                Masks {
                    occupancy,
                    visibility: 0xFF,
                    inheritance
                }
            );
            assert_eq!(
                Masks {
                    visibility,
                    ..masks
                }
                .render(),
                render
            );
        }
    }

    #[test]
    fn octants_out_of_view_are_not_drawn() {
        let high_x = Aabb::new([5.0, 0.0, 0.0], [8.0; 3]);
        let masks = masks_of(0b0111_0111, 0b0001_0000, Some(high_x));
        assert_eq!(
            [masks.visibility, masks.render()],
            [0b1111_0000, 0b0110_0000]
        );
    }
}
