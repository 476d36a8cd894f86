//! Points that a program hands over, and that come from no file.

use std::{
    fmt::{self, Debug},
    fs::File,
    io::{BufWriter, Read, Seek, SeekFrom, Write},
    panic::RefUnwindSafe,
    path::Path,
    sync::{Arc, Mutex},
};

use pc_format::{
    Attribute, Grid, IoContext, Points,
    las::Description,
    record::{BATCH_BYTES, Ranges, Schema, Sink},
    storage::Blob,
};

use super::{
    ahead::ReadAhead,
    file::ScanFile,
    formats::open_scan,
    source::{Knowledge, PIECE_POINTS, ReadOptions, Reader, Source},
};
use crate::{Error, Result, lock};

/// An input that has no path.
pub(crate) trait InMemory: Debug + Send + Sync + RefUnwindSafe {
    /// What messages call it.
    fn name(&self) -> &str;

    /// Of all that it holds, so that a resumed job knows it again.
    fn checksum(&self) -> u32;

    fn open(self: Arc<Self>, options: &ReadOptions) -> Result<Source>;
}

/// The bytes of a scan file.
pub(super) struct GivenFile {
    name: String,
    bytes: Vec<u8>,
}

impl GivenFile {
    pub fn new(name: &str, bytes: Vec<u8>) -> Self {
        Self {
            name: name.into(),
            bytes,
        }
    }
}

impl Debug for GivenFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({} bytes)", self.name, self.bytes.len())
    }
}

impl Blob for GivenFile {
    fn name(&self) -> &str {
        &self.name
    }

    fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.check_range(offset, buffer.len() as u64)?;
        buffer.copy_from_slice(&self.bytes[offset as usize..][..buffer.len()]);
        Ok(())
    }
}

impl InMemory for GivenFile {
    fn name(&self) -> &str {
        &self.name
    }

    fn checksum(&self) -> u32 {
        crc32fast::hash(&self.bytes)
    }

    fn open(self: Arc<Self>, options: &ReadOptions) -> Result<Source> {
        open_scan(&ScanFile::held(self), options)
    }
}

#[derive(Debug)]
enum Records {
    Held(Points),
    Spooled(Mutex<File>),
}

/// What is learnt of the points as they are taken.
#[derive(Debug)]
struct Contents {
    grid: Grid,
    attributes: Vec<Attribute>,
    points: u64,
    ranges: Ranges,
    hasher: crc32fast::Hasher,
}

impl Contents {
    fn starting_with(first: &Points) -> Self {
        let metadata = first.metadata();
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(format!("{:?} {:?}", metadata.grid, metadata.attributes).as_bytes());
        let mut contents = Self {
            grid: metadata.grid,
            attributes: metadata.attributes.clone(),
            points: 0,
            ranges: Ranges::new(&metadata.attributes),
            hasher,
        };
        contents.add(first);
        contents
    }

    fn add(&mut self, batch: &Points) {
        self.points += batch.len() as u64;
        self.ranges.add(batch.bytes());
        self.hasher.update(batch.bytes());
    }

    fn admits(&self, batch: &Points) -> bool {
        batch.metadata().grid == self.grid
            && batch.metadata().attributes.is_layout_of(&self.attributes)
    }
}

#[derive(Debug)]
pub(super) struct GivenPoints {
    name: String,
    contents: Contents,
    records: Records,
    /// The LAS file that they came from, if any.
    description: Option<Description>,
}

impl GivenPoints {
    pub fn held(name: &str, points: Points) -> Self {
        Self {
            name: name.into(),
            contents: Contents::starting_with(&points),
            records: Records::Held(points),
            description: None,
        }
    }

    pub fn spooled(
        name: &str,
        mut batches: impl Iterator<Item = Result<Points>>,
        temp_dir: &Path,
    ) -> Result<Self> {
        let first = batches.next().ok_or_else(|| Error::empty(name))??;
        let mut contents = Contents::starting_with(&first);
        let mut file = BufWriter::new(tempfile::tempfile_in(temp_dir).at(temp_dir)?);
        file.write_all(first.bytes()).at(temp_dir)?;
        for batch in batches {
            let batch = batch?;
            if !contents.admits(&batch) {
                let cause = format!(
                    "the batch after point {} has another grid or other attributes",
                    contents.points
                );
                return Err(Error::request(
                    name,
                    cause,
                    "Add it as an input of its own.",
                ));
            }
            contents.add(&batch);
            file.write_all(batch.bytes()).at(temp_dir)?;
        }
        let file = file
            .into_inner()
            .map_err(|failure| failure.into_error())
            .at(temp_dir)?;
        Ok(Self {
            name: name.into(),
            contents,
            records: Records::Spooled(Mutex::new(file)),
            description: None,
        })
    }

    #[cfg(feature = "las")]
    pub fn from_las(name: &str, reader: &mut ::las::Reader, temp_dir: &Path) -> Result<Self> {
        let description = Description::from_las(reader.header())?;
        let batches = std::iter::from_fn(|| match reader.read_points(PIECE_POINTS) {
            Ok(data) => (!data.is_empty()).then(|| description.points_from_las(&data)),
            Err(error) => Some(Err(Error::damaged(name, &error).with_source(error))),
        });
        let points = Self::spooled(name, batches, temp_dir)?;
        Ok(Self {
            description: Some(description),
            ..points
        })
    }
}

impl InMemory for GivenPoints {
    fn name(&self) -> &str {
        &self.name
    }

    fn checksum(&self) -> u32 {
        self.contents.hasher.clone().finalize()
    }

    fn open(self: Arc<Self>, _: &ReadOptions) -> Result<Source> {
        let Contents {
            grid,
            attributes,
            points,
            ranges,
            ..
        } = &self.contents;
        if *points == 0 {
            return Err(Error::empty(&self.name));
        }
        let mut source = Source::new(
            self.name.as_ref(),
            "points in memory".into(),
            *grid,
            attributes.clone(),
            self.clone(),
        );
        source.points = *points;
        source.bounds = ranges.world(grid);
        source.knowledge = Knowledge::Measured;
        if let Some(description) = &self.description {
            source.describe_as_las(description);
        } else if let Records::Held(points) = &self.records {
            source.crs = crate::crs::Crs::of_metadata(points.metadata());
        }
        Ok(source)
    }
}

impl Reader for GivenPoints {
    fn pieces(&self) -> usize {
        self.contents.points.div_ceil(PIECE_POINTS) as usize
    }

    fn read(&self, piece: usize, _: &mut ReadAhead, sink: Sink) -> Result<()> {
        let stride = self.contents.attributes.stride();
        let start_of =
            |piece: usize| (piece as u64 * PIECE_POINTS).min(self.contents.points) * stride as u64;
        let end = start_of(piece + 1);
        let mut batch = vec![0; BATCH_BYTES.next_multiple_of(stride)];
        for start in (start_of(piece)..end).step_by(batch.len()) {
            batch.truncate((end - start) as usize);
            match &self.records {
                Records::Held(points) => sink(&points.bytes()[start as usize..][..batch.len()])?,
                Records::Spooled(file) => {
                    read_at(&mut lock(file), start, &mut batch).at(self.name.as_ref())?;
                    sink(&batch)?;
                }
            }
        }
        Ok(())
    }
}

fn read_at(file: &mut File, offset: u64, buffer: &mut [u8]) -> std::io::Result<()> {
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(buffer)
}
