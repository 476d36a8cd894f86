//! The record of finished tasks: one JSON line each, appended after the task's data is written.

use std::{
    fs::File,
    io::{BufRead, BufReader},
    path::Path,
    sync::Mutex,
};

use pc_format::{
    NodeKey,
    internal::{IoContext, LocalFile, Placement, ReadAt},
};
use serde::{Deserialize, Serialize};

use crate::{Error, Result, lock, partition::Extent};

#[derive(Serialize, Deserialize)]
pub(super) struct PlacedNode(#[serde(with = "super::node_name")] pub NodeKey, pub Placement);

#[derive(Serialize, Deserialize)]
pub(super) struct Entry {
    pub task: usize,
    /// What the task offers the one above.
    pub sample: Extent,
    pub nodes: Vec<PlacedNode>,
}

/// What stays in memory of an entry. Its nodes stay on disk.
#[derive(Clone, Copy)]
pub(super) struct Finished {
    pub sample: Extent,
    /// How many bytes the task wrote to `octree.bin`.
    pub bytes: u64,
    line: (u64, usize),
}

impl Finished {
    fn new(entry: &Entry, line: (u64, usize)) -> Self {
        Self { sample: entry.sample, bytes: entry.nodes.iter().map(|node| node.1.size).sum(), line }
    }
}

pub(super) struct Journal {
    file: LocalFile,
    end: Mutex<u64>,
}

impl Journal {
    /// Opens the journal, and tells which of `tasks` tasks it records. A torn last line is dropped.
    pub fn open(path: &Path, tasks: usize) -> Result<(Self, Vec<Option<Finished>>)> {
        let file = LocalFile::create(path)?;
        let (mut finished, mut end) = (vec![None; tasks], 0);
        for line in BufReader::new(File::open(path).at(path)?).split(b'\n') {
            let line = line.at(path)?;
            let entry = serde_json::from_slice::<Entry>(&line).ok();
            let Some(entry) =
                entry.filter(|entry| entry.task < tasks && end + (line.len() as u64) < file.size())
            else {
                break;
            };
            finished[entry.task] = Some(Finished::new(&entry, (end, line.len())));
            end += line.len() as u64 + 1;
        }
        file.set_size(end)?;
        Ok((Self { file, end: Mutex::new(end) }, finished))
    }

    pub fn record(&self, entry: &Entry) -> Result<Finished> {
        let mut line = serde_json::to_vec(entry).map_err(|error| Error::damaged(self.file.name(), error))?;
        line.push(b'\n');
        let mut end = lock(&self.end);
        self.file.write_at(*end, &line)?;
        let finished = Finished::new(entry, (*end, line.len()));
        *end += line.len() as u64;
        Ok(finished)
    }

    pub fn read(&self, finished: &Finished) -> Result<Entry> {
        let mut line = vec![0; finished.line.1];
        self.file.read_into(finished.line.0, &mut line)?;
        serde_json::from_slice(&line).map_err(|error| Error::damaged(self.file.name(), error))
    }
}
