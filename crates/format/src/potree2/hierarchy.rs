//! Writes `hierarchy.bin` from a depth-first stream of nodes, holding only the chunks on one path.

use std::collections::HashMap;

use pc_core::NodeKey;

use super::{HIERARCHY_FILE, INNER, LEAF, PROXY, RECORD_SIZE, STEP_SIZE};
use crate::{
    Error, Result,
    model::{bytes::Sink, node::Span},
    sink::{PlacedNode, PlacedNodes},
};

#[derive(Clone, Copy)]
struct Record {
    /// For a proxy, the offset and the size are those of its chunk.
    node: PlacedNode,
    /// For a proxy, its child mask.
    proxy: Option<u8>,
}

/// What a finished hierarchy holds.
pub(super) struct Written {
    pub root_chunk: Vec<u8>,
    pub nodes: u64,
    pub depth: u8,
}

/// Gives the file to `out`. Ancestors that `nodes` lacks get the bytes at `empty`.
///
/// The root's chunk comes first in the file, but is complete only at the end. So one round finds
/// its size, the next its links, and the last writes the other chunks.
pub(super) fn write(nodes: &dyn PlacedNodes, empty: Span, out: Sink) -> Result<Written> {
    let round = |start: u64, out: Sink| {
        let mut writer = Writer {
            out,
            end: start,
            open: Vec::new(),
            last: None,
            empty,
            nodes: 0,
            depth: 0,
        };
        nodes.for_each(&mut |node| writer.push(node))?;
        writer.finish()
    };
    let start = round(0, &mut |_| Ok(()))?.root_chunk.len() as u64;
    out(&round(start, &mut |_| Ok(()))?.root_chunk)?;
    round(start, out)
}

struct Writer<'a> {
    /// Takes every chunk but the root's.
    out: Sink<'a>,
    /// Where the next chunk starts.
    end: u64,
    /// The unfinished chunks, from the root's down.
    open: Vec<Vec<Record>>,
    last: Option<NodeKey>,
    empty: Span,
    nodes: u64,
    depth: u8,
}

impl Writer<'_> {
    /// Adds a node, after any of its ancestors that are missing.
    fn push(&mut self, node: PlacedNode) -> Result<()> {
        if self.last.is_some_and(|last| last >= node.key) {
            let cause = format!("node {} comes twice, or out of order", node.key);
            return Err(Error::request(
                HIERARCHY_FILE,
                cause,
                "Give each node once, in the order of keys.",
            ));
        }
        for level in 0..node.key.level() {
            let ancestor = node.key.ancestor(level);
            if !self.last.is_some_and(|last| ancestor.contains(last)) {
                self.add(self.empty_node(ancestor))?;
            }
        }
        self.add(node)
    }

    fn empty_node(&self, key: NodeKey) -> PlacedNode {
        PlacedNode::new(key, 0, self.empty.offset, self.empty.size)
    }

    fn add(&mut self, node: PlacedNode) -> Result<()> {
        while self
            .open
            .last()
            .is_some_and(|chunk| !chunk[0].node.key.contains(node.key))
        {
            self.close()?;
        }
        if node.key.level().is_multiple_of(STEP_SIZE) {
            self.open.push(Vec::new());
        }
        if let Some(chunk) = self.open.last_mut() {
            chunk.push(Record { node, proxy: None });
        }
        self.last = Some(node.key);
        self.nodes += 1;
        self.depth = self.depth.max(node.key.level());
        Ok(())
    }

    /// Ends the deepest chunk, and enters its top node in the chunk above.
    fn close(&mut self) -> Result<()> {
        let Some(chunk) = self.open.pop() else {
            return Ok(());
        };
        let mut top = chunk[0];
        if chunk.len() > 1 {
            let bytes = encode(chunk);
            (self.out)(&bytes)?;
            top.node.offset = self.end;
            top.node.size = bytes.len() as u64;
            top.proxy = Some(bytes[1]);
            self.end += top.node.size;
        }
        if let Some(above) = self.open.last_mut() {
            above.push(top);
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Written> {
        if self.last.is_none() {
            self.add(self.empty_node(NodeKey::ROOT))?;
        }
        while self.open.len() > 1 {
            self.close()?;
        }
        let root_chunk = encode(self.open.pop().unwrap_or_default());
        Ok(Written {
            root_chunk,
            nodes: self.nodes,
            depth: self.depth,
        })
    }
}

fn encode(mut chunk: Vec<Record>) -> Vec<u8> {
    chunk.sort_by_key(|record| (record.node.key.level(), record.node.key));
    let mut child_masks = HashMap::<_, u8>::new();
    for Record { node, .. } in &chunk {
        *child_masks.entry(node.key.parent()).or_default() |= 1 << node.key.octant();
    }
    let mut bytes = Vec::with_capacity(chunk.len() * RECORD_SIZE as usize);
    for Record { node, proxy } in chunk {
        bytes.extend(match (proxy, child_masks.get(&Some(node.key))) {
            (Some(mask), _) => [PROXY, mask],
            (None, Some(&mask)) => [INNER, mask],
            (None, None) => [LEAF, 0],
        });
        bytes.extend(node.points.to_le_bytes());
        bytes.extend(node.offset.to_le_bytes());
        bytes.extend(node.size.to_le_bytes());
    }
    bytes
}
