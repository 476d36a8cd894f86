//! Lays the hierarchy out in pages, so that a reader loads only the part that it looks at.

use std::collections::BTreeMap;

use pc_core::NodeKey;

use super::ENTRY_SIZE;
use crate::{model::bytes::put, sink::PlacedNode};

/// A page can start at every level that is a multiple of this.
const PAGE_LEVELS: u8 = 4;
/// A subtree with fewer nodes stays in the page above, which spares readers a request.
const MIN_PAGE_NODES: usize = 256;
/// The point count of an entry that locates a page.
const LINK: i32 = -1;

/// The pages of a hierarchy, back to back.
pub(super) struct Pages {
    pub bytes: Vec<u8>,
    /// The size of the root's page, which comes first.
    pub root_size: u64,
}

/// `nodes` with every ancestor, as readers find a node only through those.
pub(super) fn with_ancestors(nodes: &[PlacedNode]) -> Vec<PlacedNode> {
    let empty = |key| PlacedNode::new(key, 0, 0, 0);
    let mut all = BTreeMap::from([(NodeKey::ROOT, empty(NodeKey::ROOT))]);
    for node in nodes {
        all.insert(node.key, *node);
        for ancestor in std::iter::successors(node.key.parent(), |key| key.parent()) {
            all.entry(ancestor).or_insert(empty(ancestor));
        }
    }
    all.into_values().collect()
}

/// Lays out a whole tree, given in the order of its keys, for pages that start at byte `start` of
/// the file.
pub(super) fn lay_out(tree: &[PlacedNode], start: u64) -> Pages {
    let mut bytes = Vec::new();
    let root_size = append_page(tree, start, &mut bytes);
    Pages { bytes, root_size }
}

/// Appends the page of a subtree, and then the pages below it. Returns the size of its own.
fn append_page(subtree: &[PlacedNode], start: u64, bytes: &mut Vec<u8>) -> u64 {
    let page_at = bytes.len();
    let mut links = Vec::new();
    let mut next = 0;
    while let Some(node) = subtree.get(next) {
        let rest = &subtree[next..];
        let below = &rest[..rest.partition_point(|other| node.key.contains(other.key))];
        if next > 0 && node.key.level().is_multiple_of(PAGE_LEVELS) && below.len() >= MIN_PAGE_NODES
        {
            links.push(Link {
                entry_at: bytes.len(),
                subtree: below,
            });
            bytes.extend([0; ENTRY_SIZE as usize]);
            next += below.len();
        } else {
            bytes.extend(entry(node.key, node.offset, node.size, node.points as i32));
            next += 1;
        }
    }
    let size = (bytes.len() - page_at) as u64;
    for Link { entry_at, subtree } in links {
        let offset = start + bytes.len() as u64;
        let size = append_page(subtree, start, bytes);
        put(bytes, entry_at, entry(subtree[0].key, offset, size, LINK));
    }
    size
}

struct Link<'a> {
    entry_at: usize,
    subtree: &'a [PlacedNode],
}

fn entry(key: NodeKey, offset: u64, size: u64, points: i32) -> [u8; ENTRY_SIZE as usize] {
    let [x, y, z] = key.cell().map(|coordinate| coordinate as u32);
    let mut entry = [0; ENTRY_SIZE as usize];
    put(&mut entry, 0, [key.level().into(), x, y, z]);
    put(&mut entry, 16, offset);
    put(&mut entry, 24, size as u32);
    put(&mut entry, 28, points);
    entry
}
