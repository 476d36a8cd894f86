//! Fetches the nodes of a remote dataset before their turn comes.

use std::collections::VecDeque;

use super::Dataset;
use crate::{Node, Result};

/// The look-ahead is filled up to this many bytes whenever it has fallen to a half.
const AHEAD_BYTES: u64 = 32 << 20;
const MOST_NODES_AHEAD: usize = 4096;

pub(super) struct Ahead<N> {
    dataset: Dataset,
    nodes: std::iter::Fuse<N>,
    waiting: VecDeque<Result<Node>>,
    waiting_bytes: u64,
}

fn bytes_of(node: &Result<Node>) -> u64 {
    node.as_ref()
        .map_or(0, |node| node.entry().span.size.min(AHEAD_BYTES))
}

impl<N: Iterator<Item = Result<Node>>> Ahead<N> {
    pub fn new(dataset: Dataset, nodes: N) -> Self {
        Self {
            dataset,
            nodes: nodes.fuse(),
            waiting: VecDeque::new(),
            waiting_bytes: 0,
        }
    }

    fn fill(&mut self) {
        let mut new = Vec::new();
        while self.waiting_bytes < AHEAD_BYTES
            && self.waiting.len() < MOST_NODES_AHEAD
            && let Some(node) = self.nodes.next()
        {
            self.waiting_bytes += bytes_of(&node);
            new.extend(node.as_ref().ok().cloned());
            self.waiting.push_back(node);
        }
        self.dataset.prefetch(&new);
    }
}

impl<N: Iterator<Item = Result<Node>>> Iterator for Ahead<N> {
    type Item = Result<Node>;

    fn next(&mut self) -> Option<Result<Node>> {
        if !self.dataset.is_remote() {
            return self.nodes.next();
        }
        if self.waiting_bytes <= AHEAD_BYTES / 2 && self.waiting.len() <= MOST_NODES_AHEAD / 2 {
            self.fill();
        }
        let node = self.waiting.pop_front()?;
        self.waiting_bytes -= bytes_of(&node);
        Some(node)
    }
}
