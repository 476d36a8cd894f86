//! The level-of-detail cut: which nodes a view deserves (UnityPIC, section 4.1).
//!
//! ```
//! use pc_core::{Aabb, Camera, NodeKey, View, frustum::Frustum, lod::{CutNode, Forest, Lod}};
//!
//! /// A full tree with 1,000 points a node.
//! struct Full;
//!
//! impl Forest for Full {
//!     type Node = NodeKey;
//!
//!     fn point_count(&self, _: &NodeKey) -> u32 {
//!         1000
//!     }
//!
//!     fn child_mask(&self, _: &NodeKey) -> u8 {
//!         0xFF
//!     }
//!
//!     fn child(&mut self, node: &NodeKey, octant: u8) -> Option<NodeKey> {
//!         Some(node.child(octant))
//!     }
//! }
//!
//! let cube = Aabb::new([0.0; 3], [128.0; 3]);
//! let camera = Camera::looking_at([64.0, -90.0, 64.0], cube.center());
//! let view = View::new(&camera, [800, 600], &cube);
//! let roots = vec![CutNode::root(NodeKey::ROOT, cube, cube, 1.0)];
//! let cut = Lod::new(20_000).cut(&mut Full, roots, &view, &Frustum::new(&view, 0.0, None));
//! assert_eq!(cut.len(), 20);
//! ```

use std::collections::BinaryHeap;

use crate::{
    Aabb, View,
    frustum::{Frustum, Overlap},
};

/// No weight reaches 0, or a visible node would never be refined.
const LEAST_WEIGHT: f64 = 0.05;

/// The parameters of traversal.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Lod {
    /// The most original points.
    pub budget: u64,
    /// A node is refined while its spacing spans more pixels than this.
    pub min_spacing: f64,
    /// The weight of a node at the middle of the picture's edge.
    pub min_weight_xy: f64,
    /// The weight of a node at the far plane.
    pub min_weight_z: f64,
}

/// Octrees whose nodes may not all be at hand yet.
pub trait Forest {
    /// A handle on a node.
    type Node;

    /// How many original points `node` has.
    fn point_count(&self, node: &Self::Node) -> u32;

    /// Bit `i` is set if `node` has a child in octant `i`.
    fn child_mask(&self, node: &Self::Node) -> u8;

    /// The child, or `None` if it is not at hand; the cut then goes on without it.
    fn child(&mut self, node: &Self::Node, octant: u8) -> Option<Self::Node>;
}

/// Where a node hangs in a cut.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Parent {
    /// The parent's place in the cut.
    pub index: usize,
    /// Which of the parent's octants the node is.
    pub octant: u8,
}

/// A node of the cut.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CutNode<N> {
    /// The node.
    pub node: N,
    /// `None` for a root.
    pub parent: Option<Parent>,
    /// Its cube.
    pub cube: Aabb,
    /// The part of the cube that points can lie in.
    pub bounds: Aabb,
    /// Its spacing.
    pub spacing: f64,
}

impl<N> CutNode<N> {
    /// The root of a tree whose points lie within `bounds`.
    pub fn root(node: N, cube: Aabb, bounds: Aabb, spacing: f64) -> Self {
        Self {
            node,
            parent: None,
            cube,
            bounds,
            spacing,
        }
    }

    /// The child `node` of this one, which is at `parent.index` in the cut.
    #[inline]
    pub fn child(&self, node: N, parent: Parent) -> Self {
        let cube = self.cube.octant(parent.octant);
        Self {
            node,
            parent: Some(parent),
            cube,
            bounds: cube.intersection(&self.bounds),
            spacing: self.spacing / 2.0,
        }
    }
}

/// The attention weight at `distance`, which is `min_weight` at distance 1 (equations 1 and 2).
#[inline]
fn attention(min_weight: f64, distance_squared: f64) -> f64 {
    (1.0 - (1.0 - min_weight) * distance_squared).max(LEAST_WEIGHT.min(min_weight).max(1e-6))
}

struct Rating {
    /// The node's spacing in pixels, where it is nearest.
    pixels: f64,
    priority: f64,
}

/// A child that the cut may take. It is one number, highest first, so that the heap needs few
/// branches.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate(u128);

/// What rating a node has shown of its children.
#[derive(Clone, Copy)]
struct Outlook {
    are_wanted: bool,
    are_all_visible: bool,
}

impl Candidate {
    /// Positive floats order as their bits do. Ties go to the earlier parent, then to the lower
    /// octant.
    #[inline]
    fn new(priority: f64, parent: Parent, outlook: Outlook) -> Self {
        let place = !((parent.index as u64) << 3 | u64::from(parent.octant));
        let low =
            place << 2 | u64::from(outlook.are_wanted) << 1 | u64::from(outlook.are_all_visible);
        Self(u128::from(priority.to_bits()) << 64 | u128::from(low))
    }

    #[inline]
    fn parent(&self) -> Parent {
        let place = !(self.0 as u64) >> 2;
        Parent {
            index: (place >> 3) as usize,
            octant: place as u8 & 7,
        }
    }

    #[inline]
    fn outlook(&self) -> Outlook {
        Outlook {
            are_wanted: self.0 & 2 != 0,
            are_all_visible: self.0 & 1 != 0,
        }
    }
}

/// The visible children of the cut's nodes, by their priority in one view.
struct Frontier<'a> {
    lod: &'a Lod,
    view: &'a View,
    frustum: &'a Frustum,
    /// The cosine of the angle to the picture's corner.
    widest: f64,
    candidates: BinaryHeap<Candidate>,
}

impl Frontier<'_> {
    #[inline]
    fn rate(&self, bounds: &Aabb, spacing: f64) -> Rating {
        let Self {
            lod, view, widest, ..
        } = self;
        // A box beside the eye crosses the near plane, but what is visible of it is farther away.
        let distance = view.eye.distance(view.eye.clamp(bounds.min, bounds.max));
        let nearest = bounds
            .span_along(view.forward, view.eye)
            .start
            .max(distance * widest);
        let pixels = spacing * view.pixels_per_unit(nearest);
        let (pixel, depth) = view.project(bounds.center());
        let weight_xy = attention(
            lod.min_weight_xy,
            (2.0 * pixel / view.size - 1.0).length_squared(),
        );
        let weight_z = attention(
            lod.min_weight_z,
            ((depth - view.near) / (view.far - view.near))
                .clamp(0.0, 1.0)
                .powi(2),
        );
        Rating {
            pixels,
            priority: pixels * weight_xy * weight_z,
        }
    }

    /// Adds the children in `mask` of `parent`, which is at `index` in the cut.
    #[inline]
    fn add_children<N>(
        &mut self,
        index: usize,
        parent: &CutNode<N>,
        mut mask: u8,
        are_all_visible: bool,
    ) {
        while mask != 0 {
            let octant = mask.trailing_zeros() as u8;
            mask &= mask - 1;
            let bounds = parent.cube.octant(octant).intersection(&parent.bounds);
            let overlap = if are_all_visible && !bounds.is_empty() {
                Overlap::Inside
            } else {
                self.frustum.overlap(&bounds)
            };
            if overlap != Overlap::Outside {
                let rating = self.rate(&bounds, parent.spacing / 2.0);
                let outlook = Outlook {
                    are_wanted: rating.pixels > self.lod.min_spacing,
                    are_all_visible: overlap == Overlap::Inside,
                };
                self.candidates.push(Candidate::new(
                    rating.priority,
                    Parent { index, octant },
                    outlook,
                ));
            }
        }
    }
}

impl Lod {
    /// At most `budget` points, refined down to a pixel, with all parts of the view weighted alike.
    pub fn new(budget: u64) -> Self {
        Self {
            budget,
            min_spacing: 1.0,
            min_weight_xy: 1.0,
            min_weight_z: 1.0,
        }
    }

    /// Adds to the roots in `cut` the visible nodes by falling priority, parents before children,
    /// up to the first that would pass the budget. Visible roots always stay.
    pub fn cut<F: Forest>(
        &self,
        forest: &mut F,
        mut cut: Vec<CutNode<F::Node>>,
        view: &View,
        frustum: &Frustum,
    ) -> Vec<CutNode<F::Node>> {
        let widest = view.focal / view.focal.hypot(view.size.length() / 2.0);
        let mut frontier = Frontier {
            lod: self,
            view,
            frustum,
            widest,
            candidates: BinaryHeap::new(),
        };
        cut.retain(|root| frustum.overlap(&root.bounds) != Overlap::Outside);
        let mut points: u64 = cut
            .iter()
            .map(|root| u64::from(forest.point_count(&root.node)))
            .sum();
        for (index, root) in cut.iter().enumerate() {
            if frontier.rate(&root.bounds, root.spacing).pixels > self.min_spacing {
                frontier.add_children(index, root, forest.child_mask(&root.node), false);
            }
        }
        while let Some(candidate) = frontier.candidates.pop() {
            let parent = candidate.parent();
            let Some(node) = forest.child(&cut[parent.index].node, parent.octant) else {
                continue;
            };
            points += u64::from(forest.point_count(&node));
            if points > self.budget {
                break;
            }
            let child = cut[parent.index].child(node, parent);
            let outlook = candidate.outlook();
            if outlook.are_wanted {
                frontier.add_children(
                    cut.len(),
                    &child,
                    forest.child_mask(&child.node),
                    outlook.are_all_visible,
                );
            }
            cut.push(child);
        }
        cut
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Camera, NodeKey};

    /// A flat, endless tree with 100 points a node.
    struct Plain;

    impl Forest for Plain {
        type Node = NodeKey;
        fn point_count(&self, _: &NodeKey) -> u32 {
            100
        }
        fn child_mask(&self, _: &NodeKey) -> u8 {
            0b0101_0101
        }
        fn child(&mut self, node: &NodeKey, octant: u8) -> Option<NodeKey> {
            Some(node.child(octant))
        }
    }

    const LOD: Lod = Lod {
        budget: 50_000,
        min_spacing: 0.0,
        min_weight_xy: 0.5,
        min_weight_z: 0.5,
    };

    fn cut(lod: Lod, eye: [f64; 3], target: [f64; 3]) -> Vec<CutNode<NodeKey>> {
        let (cube, bounds) = (
            Aabb::new([0.0; 3], [128.0; 3]),
            Aabb::new([0.0; 3], [128.0, 128.0, 0.0]),
        );
        let view = View::new(&Camera::looking_at(eye, target), [500, 500], &bounds);
        let root = CutNode {
            node: NodeKey::ROOT,
            parent: None,
            cube,
            bounds,
            spacing: 1.0,
        };
        lod.cut(
            &mut Plain,
            vec![root],
            &view,
            &Frustum::new(&view, 0.0, None),
        )
    }

    fn level_at(cut: &[CutNode<NodeKey>], x: f64, y: f64) -> Option<u8> {
        cut.iter()
            .filter(|n| n.bounds.contains([x, y, 0.0].into()))
            .map(|n| n.node.level())
            .max()
    }

    #[test]
    fn the_budget_is_filled_and_goes_to_what_is_near() {
        let cut = cut(LOD, [64.0, 10.0, 2.0], [64.0, 30.0, 0.0]);
        assert_eq!(cut.len(), 500);
        assert!(level_at(&cut, 64.1, 14.0) > level_at(&cut, 64.1, 120.0).map(|level| level + 2));
        assert!(
            level_at(&cut, 1.0, 1.0) < Some(4),
            "what is behind the camera is not refined"
        );
    }

    #[test]
    fn attention_favours_the_middle() {
        let from_above = |min_weight_xy| {
            cut(
                Lod {
                    min_weight_xy,
                    budget: 34_100,
                    ..LOD
                },
                [64.0, 64.0, 111.0],
                [64.0, 64.0, 0.0],
            )
        };
        let even = from_above(1.0);
        let focused = from_above(0.1);
        assert_eq!(
            (level_at(&even, 63.0, 63.0), level_at(&even, 1.0, 1.0)),
            (Some(4), Some(4))
        );
        assert!(level_at(&focused, 63.0, 63.0) > Some(4) && level_at(&focused, 1.0, 1.0) < Some(4));
        assert_eq!(
            (
                attention(0.5, 0.0),
                attention(0.5, 1.0),
                attention(0.5, 9.0)
            ),
            (1.0, 0.5, LEAST_WEIGHT)
        );
    }

    #[test]
    fn refining_stops_at_the_least_spacing() {
        // The root's spacing spans 3.9 pixels.
        assert_eq!(
            cut(
                Lod {
                    min_spacing: 1.0,
                    ..LOD
                },
                [64.0, 64.0, 111.0],
                [64.0, 64.0, 0.0]
            )
            .len(),
            1 + 4 + 16
        );
    }
}
