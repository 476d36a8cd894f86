//! Draws a dataset as a renderer does, but on the processor: it cuts the octree for a view, gets
//! each node's augmented list, and draws the octants that the masks select.
//!
//!     cargo run --release --manifest-path examples/draw-lists/Cargo.toml -- DATASET picture.bmp

mod picture;

use pc_format::{
    Aabb, DVec3, Dataset, Error, Node,
    core::{
        Camera, View,
        frustum::Frustum,
        lod::{CutNode, Forest, Lod},
        masks::{ListBoxes, ListNode, masks},
    },
    extended::{AugmentedList, ListPoint, Lists},
    names,
};
use picture::Picture;

const SIZE: [u32; 2] = [960, 600];
const BUDGET: u64 = 2_000_000;

/// Lets the cut walk a dataset.
struct Tree<'a> {
    dataset: &'a Dataset,
    /// The first part of the hierarchy that could not be read.
    failure: Option<Error>,
}

impl Forest for Tree<'_> {
    type Node = Node;

    fn point_count(&self, node: &Node) -> u32 {
        node.point_count()
    }

    fn child_mask(&self, node: &Node) -> u8 {
        node.child_mask()
    }

    fn child(&mut self, node: &Node, octant: u8) -> Option<Node> {
        self.dataset.child(node, octant).unwrap_or_else(|error| {
            self.failure.get_or_insert(error);
            None
        })
    }
}

fn cut(dataset: &Dataset, view: &View, frustum: &Frustum) -> Result<Vec<CutNode<Node>>, Error> {
    let metadata = dataset.metadata();
    let root = CutNode::root(
        dataset.root(),
        metadata.cube,
        metadata.bounds(),
        metadata.spacing,
    );
    let mut tree = Tree {
        dataset,
        failure: None,
    };
    let cut = Lod::new(BUDGET).cut(&mut tree, vec![root], view, frustum);
    tree.failure.map_or(Ok(cut), Err)
}

/// Its own colour, or else its intensity against the rest of its list.
fn color_of(point: &ListPoint, list: &AugmentedList, has_color: bool) -> [u8; 3] {
    let info = list.info();
    let deviations =
        (f32::from(point.intensity) - info.intensity_mean) / info.intensity_deviation.max(1.0);
    if has_color {
        point.color
    } else {
        [(150.0 + 50.0 * deviations) as u8; 3]
    }
}

fn draw(dataset: &Dataset) -> Result<Picture, Error> {
    let metadata = dataset.metadata();
    let bounds = metadata.bounds();
    let eye = bounds.center() + DVec3::new(0.3, -0.6, 0.55) * bounds.size().length();
    let view = View::new(&Camera::looking_at(eye, bounds.center()), SIZE, &bounds);
    let frustum = Frustum::new(&view, 0.0, None);

    let cut = cut(dataset, &view, &frustum)?;
    let mut source = Lists::open(dataset)?;
    let lists = cut
        .iter()
        .map(|entry| source.get(&entry.node))
        .collect::<Result<Vec<_>, _>>()?;

    let nodes = cut
        .iter()
        .zip(&lists)
        .map(|(entry, list)| ListNode::new(entry.parent, Some(list.info().occupancy)));
    let boxes = |index: usize| {
        let info = lists[index].info();
        ListBoxes::new(
            cut[index].cube,
            Aabb::new(metadata.grid.world(info.min), metadata.grid.world(info.max)),
        )
    };
    let has_color = metadata.attribute(names::RGB).is_some();
    let mut picture = Picture::new(SIZE);
    let mut drawn = 0;
    for (list, masks) in lists.iter().zip(masks(nodes, boxes, &frustum)) {
        for point in list.points(masks.map_or(0, |masks| masks.render())) {
            let (pixel, depth) = view.project(point.position);
            let radius = f64::from(list.info().radius) * view.pixels_per_unit(depth);
            picture.splat(
                pixel,
                (0.7 * radius).clamp(0.5, 12.0),
                depth,
                color_of(&point, list, has_color),
            );
            drawn += 1;
        }
    }
    let origin = if source.are_stored() {
        "stored"
    } else {
        "built"
    };
    println!("drew {drawn} points from {} {origin} lists", lists.len());
    Ok(picture)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, dataset, file] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: draw-lists DATASET PICTURE.bmp".into());
    };
    let picture = draw(&Dataset::open(dataset)?)?;
    Ok(std::fs::write(file, picture.to_bmp())?)
}
