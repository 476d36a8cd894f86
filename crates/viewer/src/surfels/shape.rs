//! Tells from a point's neighbours what it is part of.
//!
//! Lengths are in units of the list's own splat radius, which is about the usual gap between its
//! points.

use glam::Vec3;

use super::{
    cell::{Cell, Ellipse, Faces},
    neighbors::Tree,
    patch::Patch,
};

/// Enough to surround a point of a surface, and few enough to keep to it.
const NEIGHBORS: usize = 12;
/// Enough to reach from one scan line to the next.
const WIDE_NEIGHBORS: usize = 40;
/// Discs reach this many times as far as their cells, so that they blend with each other.
const OVERLAP: f32 = 1.17;
/// A wider cell may span the air between thin things, so more neighbours must confirm it.
const WIDEST_SURE_CELL: f32 = 1.3;
/// No cell of a surface is wider. So lines that are more than twice this far apart are wires.
const WIDEST_SCAN_CELL: f32 = 3.0;
/// A line whose points spread less than this is a scan line near its scanner's pole, where the next
/// line is beyond any neighbours.
const DENSEST_WIRE: f32 = 0.7;
/// The neighbours of a point inside a surface seldom spread wider.
const USUAL_SPREAD: f32 = 2.0;
/// The mean roughness around a crease or on a noisy scan is below this, and that of foliage above.
const ROUGHEST_SURFACE: f32 = 0.08;
/// Scan lines, and points that are sparser than usual, must be as flat as this to make a surface.
const ROUGHEST_PLANE: f32 = 0.02;
/// A cell that is wider than this many spreads, and than the least limit, is a gap in the surface.
const GAP_SPREADS: f32 = 1.4;
const LEAST_GAP: f32 = 1.5;
/// The radius of a usual disc, in spreads.
const RADIUS_SPREADS: f32 = 0.55;
/// A point this many spreads off its neighbours' plane hovers over their surface.
const HOVERING_SPREADS: f32 = 0.6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Shape {
    /// Far from all others.
    Stray,
    /// An ellipse with the half axes `along` and `half_width`.
    Surface {
        normal: Vec3,
        along: Vec3,
        half_width: f32,
    },
    Wire {
        along: Vec3,
        half_length: f32,
    },
    /// Among others that show no plane, as in foliage. It faces the screen.
    Scatter {
        radius: f32,
    },
}

/// Each point's shape, in a node of this `spacing` whose cube runs from the origin to `corner`.
pub(super) fn shapes(points: &[Vec3], corner: Vec3, spacing: f32) -> Vec<Shape> {
    // Equal points are next to each other in a list, and a pile of them would slow every search.
    let mut distinct = points.to_vec();
    distinct.dedup();
    let Some(survey) = Survey::new(&distinct, corner, spacing) else {
        return vec![Shape::Stray; points.len()];
    };
    let piles = points.chunk_by(|a, b| a == b).enumerate();
    piles
        .flat_map(|(index, pile)| std::iter::repeat_n(survey.shape_of(index), pile.len()))
        .collect()
}

struct Neighborhood {
    /// The nearest first.
    indices: [u32; NEIGHBORS],
    /// Relative to the point.
    patch: Patch,
}

/// The points of a list with their neighbourhoods.
struct Survey<'a> {
    points: &'a [Vec3],
    neighborhoods: Vec<Neighborhood>,
    tree: Tree,
    corner: Vec3,
    /// Scattered points that spread wider than this are noise.
    loosest_spread: f32,
}

fn offsets<const COUNT: usize>(
    points: &[Vec3],
    indices: [u32; COUNT],
    from: Vec3,
) -> [Vec3; COUNT] {
    indices.map(|index| points[index as usize] - from)
}

impl<'a> Survey<'a> {
    /// `None` if there are too few points to show any shape.
    fn new(points: &'a [Vec3], corner: Vec3, spacing: f32) -> Option<Self> {
        let tree = Tree::new(points);
        let neighborhood = |&point| {
            let indices = tree.nearest(point)?;
            let patch = Patch::of(&offsets(points, indices, point));
            Some(Neighborhood { indices, patch })
        };
        Some(Self {
            neighborhoods: points.iter().map(neighborhood).collect::<Option<_>>()?,
            points,
            tree,
            corner,
            loosest_spread: 6.0 * (2.0 * spacing).min(1.0),
        })
    }

    /// One patch is too small a sample to judge by.
    fn mean_around(&self, index: usize, of: impl Fn(&Patch) -> f32) -> f32 {
        let patches = self.neighborhoods[index]
            .indices
            .map(|other| &self.neighborhoods[other as usize].patch);
        patches.into_iter().map(of).sum::<f32>() / NEIGHBORS as f32
    }

    fn shape_of(&self, index: usize) -> Shape {
        let point = self.points[index];
        let Neighborhood { indices, patch } = &self.neighborhoods[index];
        let offsets = offsets(self.points, *indices, point);
        let spread = self.mean_around(index, |patch| patch.spread);
        if is_apart(&offsets, spread) {
            return Shape::Stray;
        }
        if patch.is_line() {
            return self.on_line(point, patch, &offsets);
        }
        let limit = (GAP_SPREADS * spread).max(LEAST_GAP);
        let usual_radius = RADIUS_SPREADS * spread.min(patch.spread);
        // Splats shrink as scattered points thin out.
        let looseness = spread.max(patch.spread) / self.loosest_spread;
        let density = (2.0 - 2.0 * looseness).clamp(0.0, 1.0);
        let scatter = Shape::Scatter {
            radius: usual_radius.min(1.0) * density,
        };
        let is_sparse = spread.max(patch.spread) > USUAL_SPREAD;
        let roughest = if is_sparse {
            ROUGHEST_PLANE
        } else {
            ROUGHEST_SURFACE
        };
        if self.mean_around(index, Patch::roughness) > roughest {
            scatter
        } else if looseness > 1.0 {
            // A few noise points can lie in a plane by chance.
            self.between_scan_lines(point, limit).unwrap_or(scatter)
        } else if patch.offset > HOVERING_SPREADS * patch.spread {
            Shape::Stray
        } else {
            let cell = self.cell(point, patch, &offsets, limit);
            self.on_surface(point, patch, &cell, usual_radius)
        }
    }

    fn on_line(&self, point: Vec3, patch: &Patch, offsets: &[Vec3]) -> Shape {
        if patch.spread < DENSEST_WIRE {
            return Shape::Scatter { radius: 1.0 };
        }
        let surface = self.between_scan_lines(point, WIDEST_SCAN_CELL);
        surface.unwrap_or_else(|| wire(patch, offsets))
    }

    /// No disc inside a surface is smaller than `usual_radius`, as overlapping scans have thin cells.
    fn on_surface(&self, point: Vec3, patch: &Patch, cell: &Cell, usual_radius: f32) -> Shape {
        let round = |radius| Shape::Surface {
            normal: patch.normal,
            along: patch.along * radius,
            half_width: radius,
        };
        if patch.roughness() > ROUGHEST_PLANE {
            // The cell is in doubt, as the plane is.
            let radius = (OVERLAP * cell.reach()).clamp(usual_radius, 1.4 * usual_radius);
            round(radius.min(WIDEST_SURE_CELL))
        } else if cell.is_open() || cell.reach() > WIDEST_SURE_CELL {
            // Unless more neighbours close the cell, this is an edge, where a disc overhangs.
            let inside = self.between_scan_lines(point, cell.limit);
            inside.unwrap_or(round(usual_radius.min(1.0)))
        } else {
            around(cell, patch, usual_radius)
        }
    }

    fn cell(&self, point: Vec3, patch: &Patch, offsets: &[Vec3], limit: f32) -> Cell {
        let faces = Faces {
            low: -point,
            high: self.corner - point,
        };
        Cell::new(patch, offsets, &faces, limit)
    }

    /// The surface that a point is inside of, if more neighbours show one.
    fn between_scan_lines(&self, point: Vec3, limit: f32) -> Option<Shape> {
        let offsets = offsets::<WIDE_NEIGHBORS>(self.points, self.tree.nearest(point)?, point);
        let patch = Patch::of(&offsets);
        let cell = self.cell(point, &patch, &offsets, limit.min(WIDEST_SCAN_CELL));
        let is_plane = patch.roughness() <= ROUGHEST_PLANE && !patch.is_line();
        let is_on_it = patch.offset < 0.25 * patch.spread;
        (is_plane && is_on_it && !cell.is_open()).then(|| around(&cell, &patch, 0.0))
    }
}

/// The disc that covers a closed cell, with a long half axis of at least `least`.
fn around(cell: &Cell, patch: &Patch, least: f32) -> Shape {
    let Ellipse { along, half_width } = cell.ellipse(patch);
    let half_length = (OVERLAP * along.length()).max(least);
    Shape::Surface {
        normal: patch.normal,
        along: along.normalize_or(patch.along) * half_length,
        half_width: (OVERLAP * half_width).max(0.8 * least).min(half_length),
    }
}

/// Whether a point is alone, or one of a few, where its neighbours lie within `spread` of theirs.
fn is_apart(offsets: &[Vec3; NEIGHBORS], spread: f32) -> bool {
    let [nearest, .., farthest] = offsets;
    nearest.length() > 1.1 * spread || farthest.length() > 4.0 * spread
}

fn wire(patch: &Patch, offsets: &[Vec3]) -> Shape {
    let gap_toward = |sign: f32| {
        let steps = offsets.iter().map(|offset| sign * offset.dot(patch.along));
        steps.filter(|&step| step > 0.0).reduce(f32::min)
    };
    let gaps = [1.0, -1.0].into_iter().filter_map(gap_toward);
    Shape::Wire {
        along: patch.along,
        half_length: 0.75 * gaps.fold(0.0, f32::max).min(patch.spread),
    }
}
