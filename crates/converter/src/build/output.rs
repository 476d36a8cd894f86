//! `octree.bin`, which tasks write at once but lay out in their order.

use std::{
    path::Path,
    sync::{Condvar, Mutex, MutexGuard, PoisonError},
};

use pc_format::{
    Encoding, Metadata, NodeKey,
    internal::{LocalFile, Placement, encode_node, las::Sink},
};

use super::journal::{Finished, PlacedNode};
use crate::{Error, Result, lock, partition::Extent};

struct State {
    finished: Vec<Option<Finished>>,
    /// How many bytes each task writes, once it knows.
    sizes: Vec<Option<u64>>,
    /// Where each task starts, as far as the sizes before it are known.
    starts: Vec<u64>,
    failure: Option<Error>,
}

impl State {
    fn advance(&mut self) {
        while let Some(Some(size)) = self.sizes.get(self.starts.len() - 1) {
            self.starts.push(self.starts[self.starts.len() - 1] + size);
        }
    }
}

pub(super) struct Output<'a> {
    file: LocalFile,
    metadata: &'a Metadata,
    state: Mutex<State>,
    changed: Condvar,
}

impl<'a> Output<'a> {
    pub fn open(path: &Path, metadata: &'a Metadata, finished: Vec<Option<Finished>>) -> Result<Self> {
        let sizes = finished.iter().map(|task| task.map(|task| task.bytes)).collect();
        let mut state = State { finished, sizes, starts: vec![0], failure: None };
        state.advance();
        Ok(Self {
            file: LocalFile::create(path)?,
            metadata,
            state: Mutex::new(state),
            changed: Condvar::new(),
        })
    }

    /// Runs a worker. If it fails or panics, the others stop waiting for it.
    pub fn guard(&self, work: impl FnOnce() -> Result<()>) {
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
        let failure = match &outcome {
            Ok(result) => result.clone().err(),
            Err(_) => Some(Error::damaged("the job", "a thread failed")),
        };
        self.update(|state| state.failure = state.failure.take().or(failure));
        if let Err(panic) = outcome {
            std::panic::resume_unwind(panic);
        }
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        change(&mut lock(&self.state));
        self.changed.notify_all();
    }

    fn wait<T>(&self, ready: impl Fn(&State) -> Option<T>) -> Result<T> {
        let mut state: MutexGuard<State> = lock(&self.state);
        loop {
            if let Some(failure) = &state.failure {
                return Err(failure.clone());
            }
            if let Some(value) = ready(&state) {
                return Ok(value);
            }
            state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
    }

    pub fn is_finished(&self, task: usize) -> Result<bool> {
        self.wait(|state| Some(state.finished[task].is_some()))
    }

    /// The sample of an earlier task.
    pub fn wait_for(&self, task: usize) -> Result<Extent> {
        self.wait(|state| state.finished[task].map(|finished| finished.sample))
    }

    pub fn finish(&self, task: usize, finished: Finished) {
        self.update(|state| state.finished[task] = Some(finished));
    }

    fn reserve(&self, task: usize, size: u64) -> Result<u64> {
        self.update(|state| {
            state.sizes[task] = Some(size);
            state.advance();
        });
        self.wait(|state| state.starts.get(task).copied())
    }

    /// Writes all nodes of `task`, given as keys and point counts. `produce` gives the records of
    /// the node at an index, and is called for each in turn.
    pub fn write(
        &self,
        task: usize,
        nodes: &[(NodeKey, u32)],
        mut produce: impl FnMut(usize, Sink) -> Result<()>,
    ) -> Result<Vec<PlacedNode>> {
        let stride = self.metadata.record_size() as u64;
        let mut sizes: Vec<u64> = nodes.iter().map(|node| u64::from(node.1) * stride).collect();
        let start;
        if self.metadata.encoding == Encoding::Uncompressed {
            start = self.reserve(task, sizes.iter().sum())?;
            let mut at = start;
            for node in 0..nodes.len() {
                produce(node, &mut |records| {
                    self.file.write_at(at, records)?;
                    at += records.len() as u64;
                    Ok(())
                })?;
            }
        } else {
            let (mut encoded, mut whole) = (Vec::new(), Vec::new());
            for (node, size) in sizes.iter_mut().enumerate() {
                whole.clear();
                produce(node, &mut |records| {
                    whole.extend_from_slice(records);
                    Ok(())
                })?;
                if !whole.is_empty() {
                    let bytes = encode_node(self.metadata, &whole)?;
                    *size = bytes.len() as u64;
                    encoded.extend_from_slice(&bytes);
                }
            }
            start = self.reserve(task, encoded.len() as u64)?;
            self.file.write_at(start, &encoded)?;
        }
        let placed = nodes.iter().zip(sizes).scan(start, |at, (&(key, points), size)| {
            Some(PlacedNode(key, Placement { points, offset: std::mem::replace(at, *at + size), size }))
        });
        // The hierarchy puts back the empty nodes that lead to others.
        Ok(placed.filter(|node| node.1.points > 0).collect())
    }

    /// Ends the file. Returns all tasks, and the placement that empty nodes share.
    pub fn close(self) -> Result<(Vec<Finished>, Placement)> {
        let (finished, end) = self.wait(|state| {
            Some((state.finished.iter().flatten().copied().collect(), state.starts[state.starts.len() - 1]))
        })?;
        let empty = encode_node(self.metadata, &[])?;
        self.file.write_at(end, &empty)?;
        Ok((finished, Placement { points: 0, offset: end, size: empty.len() as u64 }))
    }
}
