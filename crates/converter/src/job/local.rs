//! The storage of a job on one machine. Tasks see named blobs, as they would anywhere, but it has
//! two short cuts: the sorted points may be in memory, and each task's nodes go straight to their
//! place in the output, which follows from the sizes of those before them.

use std::{
    io::{ErrorKind, Read, Seek, Write},
    ops::Range,
    path::{Path, PathBuf},
    sync::Arc,
};

use pc_format::{
    IoContext, NodeKey,
    storage::{Blob, BlobWriter, Folder, Storage},
};
use tempfile::SpooledTempFile;

use crate::{
    Error, Result, blob::BlobName, output::LargeFile, partition::PointStore, watch::Watch,
};

/// Nodes whose size is not known beforehand wait in memory up to this, and beyond it in a file.
const HELD_BYTES: usize = 16 << 20;
const COPY_BYTES: u64 = 1 << 20;

/// The files of an output that has one for each node.
pub(super) struct NodeFolder {
    pub storage: Box<dyn Storage>,
    pub name_of: Box<dyn Fn(NodeKey) -> String + Send + Sync>,
}

pub(super) enum NodeStore {
    File(Arc<NodeFile>),
    Folder(NodeFolder),
}

pub(super) struct LocalStorage {
    pub points: Arc<PointStore>,
    pub nodes: NodeStore,
    /// The samples and the reports.
    others: Folder,
    folder: PathBuf,
}

impl LocalStorage {
    pub fn new(points: PointStore, nodes: NodeStore, folder: &Path) -> Self {
        Self {
            points: Arc::new(points),
            nodes,
            others: Folder::new(folder),
            folder: folder.into(),
        }
    }

    pub fn node_file(&self) -> Option<&Arc<NodeFile>> {
        match &self.nodes {
            NodeStore::File(file) => Some(file),
            NodeStore::Folder(_) => None,
        }
    }
}

impl Storage for LocalStorage {
    fn name(&self) -> &str {
        self.others.name()
    }

    fn open(&self, name: &str) -> Result<Option<Box<dyn Blob>>> {
        Ok(match (BlobName::parse(name), &self.nodes) {
            (Some(BlobName::Points), _) => Some(Box::new(SharedPoints(self.points.clone()))),
            (Some(BlobName::Nodes(task)), NodeStore::File(file)) => {
                Some(Box::new(file.place_of(task)?))
            }
            (Some(BlobName::Node(key)), NodeStore::Folder(folder)) => {
                folder.storage.open(&(folder.name_of)(key))?
            }
            _ => self.others.open(name)?,
        })
    }

    fn create(&self, name: &str, size: Option<u64>) -> Result<Box<dyn BlobWriter>> {
        match (BlobName::parse(name), &self.nodes, size) {
            (Some(BlobName::Nodes(task)), NodeStore::File(file), Some(size)) => {
                file.announce(task, size);
                Ok(Box::new(file.place_of(task)?))
            }
            (Some(BlobName::Nodes(task)), NodeStore::File(file), None) => Ok(Box::new(Unplaced {
                nodes: file.clone(),
                task,
                bytes: tempfile::spooled_tempfile_in(HELD_BYTES, &self.folder),
                folder: self.folder.clone(),
            })),
            (Some(BlobName::Node(key)), NodeStore::Folder(folder), _) => {
                folder.storage.create(&(folder.name_of)(key), size)
            }
            _ => self.others.create(name, size),
        }
    }
}

struct SharedPoints(Arc<PointStore>);

impl Blob for SharedPoints {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.0.read_into(offset, buffer)
    }

    fn is_remote(&self) -> bool {
        self.0.is_remote()
    }

    fn prefetch(&self, ranges: &[Range<u64>]) {
        self.0.prefetch(ranges);
    }
}

struct Places {
    /// How many bytes each task writes, once it knows.
    sizes: Vec<Option<u64>>,
    /// Where each task starts, as far as the sizes before it are known.
    starts: Vec<u64>,
}

/// The output's file of nodes, which tasks write at once but lay out in their order.
pub(super) struct NodeFile {
    pub file: LargeFile,
    places: Watch<Places>,
}

impl NodeFile {
    /// The first of `tasks` starts at byte `start` of `file`, which may hold an earlier run's work.
    pub fn new(file: LargeFile, start: u64, tasks: usize) -> Self {
        let places = Places {
            sizes: vec![None; tasks],
            starts: vec![start],
        };
        Self {
            file,
            places: Watch::new(places),
        }
    }

    /// Says how long the nodes of `task` are. A task that is done again has the same size.
    pub fn announce(&self, task: usize, size: u64) {
        self.places.update(|Places { sizes, starts }| {
            sizes[task] = Some(size);
            while let Some(Some(size)) = sizes.get(starts.len() - 1) {
                starts.push(starts[starts.len() - 1] + size);
            }
        });
    }

    /// Wakes the tasks that wait for a size which will never come.
    pub fn fail(&self, error: &Error) {
        self.places.fail(error);
    }

    /// For an upload, whether an earlier run has sent all nodes of `task`. Parts cannot be read back.
    pub fn has_uploaded(self: &Arc<Self>, task: usize) -> Result<Option<bool>> {
        let LargeFile::Uploaded(file) = &self.file else {
            return Ok(None);
        };
        let Place { start, size, .. } = self.place_of(task)?;
        Ok(Some(file.has_inherited(start..start + size)))
    }

    /// Waits for the sizes of `task` and of all before it.
    fn place_of(self: &Arc<Self>, task: usize) -> Result<Place> {
        let &[start, end] = &self
            .places
            .wait(|places| places.starts.get(task..)?.first_chunk().copied())?;
        Ok(Place {
            nodes: self.clone(),
            start,
            size: end - start,
            written: 0,
        })
    }
}

/// The part of the file that belongs to one task.
struct Place {
    nodes: Arc<NodeFile>,
    start: u64,
    size: u64,
    written: u64,
}

impl Blob for Place {
    fn name(&self) -> &str {
        match &self.nodes.file {
            LargeFile::Local(file) => file.name(),
            LargeFile::Uploaded(_) => "the upload",
            LargeFile::Spooled(spool) => &spool.name,
        }
    }

    fn size(&self) -> u64 {
        self.size
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.check_range(offset, buffer.len() as u64)?;
        match &self.nodes.file {
            LargeFile::Local(file) => file.read_into(self.start + offset, buffer),
            LargeFile::Uploaded(_) | LargeFile::Spooled(_) => {
                Err(Error::io(self.name(), ErrorKind::Unsupported.into()))
            }
        }
    }
}

impl BlobWriter for Place {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.check_range(self.written, bytes.len() as u64)?;
        self.nodes.file.write_at(self.start + self.written, bytes)?;
        self.written += bytes.len() as u64;
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}

/// Nodes that get their place when they are all encoded.
struct Unplaced {
    nodes: Arc<NodeFile>,
    task: usize,
    bytes: SpooledTempFile,
    folder: PathBuf,
}

impl BlobWriter for Unplaced {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.bytes.write_all(bytes).at(&self.folder)
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        let size = self.bytes.stream_position().at(&self.folder)?;
        self.nodes.announce(self.task, size);
        let mut place = self.nodes.place_of(self.task)?;
        self.bytes.rewind().at(&self.folder)?;
        let mut buffer = vec![0; COPY_BYTES.min(size) as usize];
        while place.written < size {
            buffer.truncate((size - place.written) as usize);
            self.bytes.read_exact(&mut buffer).at(&self.folder)?;
            place.write(&buffer)?;
        }
        Ok(())
    }
}
