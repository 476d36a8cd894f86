//! `sources.json`: what the input files held besides their points, kept for export.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::{Clock, Description, Vlr, header::Header, vlr::base64_bytes};
use crate::{
    Error, Result,
    storage::{Blob, Storage},
};

const VERSION: u32 = 1;
const MAX_BYTES: u64 = 1 << 30;

#[derive(Debug, Clone, Serialize, Deserialize)]
struct SourceFile {
    /// Without its folder.
    name: String,
    /// The LAS header as it was; empty for other formats.
    #[serde(with = "base64_bytes")]
    header: Vec<u8>,
    /// Indices into the distinct records.
    records: Vec<usize>,
}

/// The names, headers and variable-length records of the files that a dataset was made from. With
/// them, an export is like its source. As JSON, it is the dataset's `sources.json`.
///
/// ```
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// let sources = pc_format::Dataset::open(folder)?.sources()?.ok_or("they were not kept")?;
/// assert_eq!(sources.names().collect::<Vec<_>>(), ["town.laz"]);
/// assert!(sources.descriptions().flatten().all(|las| las.point_format() == 7));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Sources {
    version: u32,
    /// A checksum by which a converter knows its own work.
    pub job: u32,
    files: Vec<SourceFile>,
    /// The distinct variable-length records; tiles mostly share theirs.
    records: Vec<Vlr>,
    /// Set where it is not that of the first file with times.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    clock: Option<Clock>,
    #[serde(skip)]
    index: HashMap<Vlr, usize>,
}

impl Default for Sources {
    fn default() -> Self {
        Self {
            version: VERSION,
            job: 0,
            files: Vec::new(),
            records: Vec::new(),
            clock: None,
            index: HashMap::new(),
        }
    }
}

impl Sources {
    /// The name of the file.
    pub const FILE: &str = "sources.json";

    /// Adds a LAS or LAZ file.
    pub fn add_las(&mut self, name: &str, description: &Description) {
        self.add(name, &description.header.bytes, &description.vlrs);
    }

    /// Adds a file of another format, with records that stand for what it states, such as its CRS.
    pub fn add_other(&mut self, name: &str, vlrs: &[Vlr]) {
        self.add(name, &[], vlrs);
    }

    /// Adds all files of `other`.
    pub fn append(&mut self, other: &Self) {
        for file in &other.files {
            self.add(&file.name, &file.header, &other.records_of(file));
        }
    }

    fn add(&mut self, name: &str, header: &[u8], vlrs: &[Vlr]) {
        let records = vlrs.iter().map(|vlr| {
            *self.index.entry(vlr.clone()).or_insert_with(|| {
                self.records.push(vlr.clone());
                self.records.len() - 1
            })
        });
        let file = SourceFile {
            name: name.into(),
            header: header.into(),
            records: records.collect(),
        };
        self.files.push(file);
    }

    fn records_of(&self, file: &SourceFile) -> Vec<Vlr> {
        file.records
            .iter()
            .filter_map(|&index| self.records.get(index).cloned())
            .collect()
    }

    /// Each file's name, without its folder.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.files.iter().map(|file| &*file.name)
    }

    /// Each file's description, in the same order; `None` for one that was not LAS or LAZ.
    pub fn descriptions(&self) -> impl Iterator<Item = Option<Description>> {
        self.files.iter().map(|file| {
            let header = Header::parse(&file.name, &file.header).ok()?;
            Some(Description::of(
                header,
                self.records_of(file),
                &mut |_, _| {},
            ))
        })
    }

    /// What the dataset's GPS times count from, if that is known.
    pub fn clock(&self) -> Option<Clock> {
        self.clock
            .or_else(|| self.descriptions().find_map(|file| file?.clock()))
    }

    /// Says so, whatever the files' headers do.
    pub fn set_clock(&mut self, clock: Clock) {
        if self.clock() != Some(clock) {
            self.clock = Some(clock);
        }
    }

    pub(crate) fn read(file: &dyn Blob) -> Result<Self> {
        let sources: Self = serde_json::from_slice(&file.read_all(MAX_BYTES)?)
            .map_err(|error| Error::damaged(file.name(), &error).with_source(error))?;
        if sources.version > VERSION {
            let cause = format!("version {} is newer than this program", sources.version);
            return Err(Error::unsupported(
                file.name(),
                cause,
                "Update the program.",
            ));
        }
        Ok(sources)
    }

    /// Writes the file into the storage of a dataset.
    pub fn write(&self, storage: &dyn Storage) -> Result<()> {
        storage.put(
            Self::FILE,
            &serde_json::to_vec(self).map_err(|error| Error::io(Self::FILE, error.into()))?,
        )
    }
}
