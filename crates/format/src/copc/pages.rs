//! Lays the hierarchy out in pages, so that a reader loads only the part that it looks at.
//!
//! The nodes come as a depth-first stream, and only the pages on one path are held. The root's page
//! comes first in the file, and every other after those below it.

use pc_core::NodeKey;

use super::ENTRY_SIZE;
use crate::{
    Result,
    model::bytes::{Sink, put},
    sink::{PlacedNode, PlacedNodes},
};

/// A page can start at every level that is a multiple of this.
const PAGE_LEVELS: u8 = 4;
/// A subtree with fewer nodes stays in the page above, which spares readers a request.
const MIN_PAGE_NODES: u64 = 256;
/// The point count of an entry that locates a page.
const LINK: i32 = -1;

/// What is known of a hierarchy before it is written.
pub(super) struct Hierarchy {
    /// The bytes of all pages.
    pub size: u64,
    /// Those of the root's page.
    pub root_size: u64,
    pub nodes: u64,
    pub depth: u8,
}

pub(super) fn measure(nodes: &dyn PlacedNodes) -> Result<Hierarchy> {
    let discard = &mut |_: &[u8]| Ok(());
    let mut writer = Writer::new(0, discard);
    let root = writer.run(nodes)?;
    let root_size = root.bytes.len() as u64;
    Ok(Hierarchy {
        size: root_size + writer.end,
        root_size,
        nodes: root.nodes,
        depth: writer.depth,
    })
}

/// Gives the pages to `out`, for a file in which they start at byte `start`.
pub(super) fn write(
    nodes: &dyn PlacedNodes,
    hierarchy: &Hierarchy,
    start: u64,
    out: Sink,
) -> Result<()> {
    let after_root = start + hierarchy.root_size;
    out(&Writer::new(after_root, &mut |_| Ok(())).run(nodes)?.bytes)?;
    Writer::new(after_root, out).run(nodes).map(drop)
}

/// The entries of a subtree, which may become a page of their own.
struct Page {
    top: NodeKey,
    bytes: Vec<u8>,
    /// Those of the whole subtree.
    nodes: u64,
}

impl Page {
    fn new(top: NodeKey) -> Self {
        Self {
            top,
            bytes: Vec::new(),
            nodes: 0,
        }
    }
}

struct Writer<'a> {
    /// Takes every page but the root's.
    out: Sink<'a>,
    /// Where the next page starts.
    end: u64,
    /// The deepest unfinished page.
    page: Page,
    /// The others, from the root's down.
    above: Vec<Page>,
    last: Option<NodeKey>,
    depth: u8,
}

impl<'a> Writer<'a> {
    fn new(start: u64, out: Sink<'a>) -> Self {
        Self {
            out,
            end: start,
            page: Page::new(NodeKey::ROOT),
            above: Vec::new(),
            last: None,
            depth: 0,
        }
    }

    /// Returns the root's page.
    fn run(&mut self, nodes: &dyn PlacedNodes) -> Result<Page> {
        nodes.for_each(&mut |node| match node.points {
            0 => Ok(()),
            _ => self.add_with_ancestors(node),
        })?;
        if self.last.is_none() {
            self.add(empty(NodeKey::ROOT))?;
        }
        self.close_pages_outside(NodeKey::ROOT)?;
        Ok(std::mem::replace(&mut self.page, Page::new(NodeKey::ROOT)))
    }

    /// Readers find a node only through its ancestors.
    fn add_with_ancestors(&mut self, node: PlacedNode) -> Result<()> {
        for level in 0..node.key.level() {
            let ancestor = node.key.ancestor(level);
            if !self.last.is_some_and(|last| ancestor.contains(last)) {
                self.add(empty(ancestor))?;
            }
        }
        self.add(node)
    }

    fn add(&mut self, node: PlacedNode) -> Result<()> {
        self.close_pages_outside(node.key)?;
        if node.key != NodeKey::ROOT && node.key.level().is_multiple_of(PAGE_LEVELS) {
            let above = std::mem::replace(&mut self.page, Page::new(node.key));
            self.above.push(above);
        }
        let entry = entry(node.key, node.offset, node.size, node.points as i32);
        self.page.bytes.extend(entry);
        self.page.nodes += 1;
        self.last = Some(node.key);
        self.depth = self.depth.max(node.key.level());
        Ok(())
    }

    /// Ends the pages that do not hold `key`. Each is linked from the one above, or joins it.
    fn close_pages_outside(&mut self, key: NodeKey) -> Result<()> {
        while !self.page.top.contains(key)
            && let Some(above) = self.above.pop()
        {
            let closed = std::mem::replace(&mut self.page, above);
            self.page.nodes += closed.nodes;
            if closed.nodes < MIN_PAGE_NODES {
                self.page.bytes.extend(closed.bytes);
                continue;
            }
            (self.out)(&closed.bytes)?;
            let size = closed.bytes.len() as u64;
            self.page
                .bytes
                .extend(entry(closed.top, self.end, size, LINK));
            self.end += size;
        }
        Ok(())
    }
}

fn empty(key: NodeKey) -> PlacedNode {
    PlacedNode::new(key, 0, 0, 0)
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
