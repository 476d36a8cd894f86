//! `sources.json`: what the input files held besides their points, kept for export.

use std::{collections::HashMap, io::Write, path::Path};

use serde::{Deserialize, Serialize};

use crate::{
    Error, Result,
    error::IoContext,
    las::{Header, Vlr},
    storage::ReadAt,
};

/// The file's name.
pub const SOURCES_FILE: &str = "sources.json";
const VERSION: u32 = 1;
const MAX_BYTES: u64 = 1 << 30;

/// Bytes as Base64 text.
pub(crate) mod base64_bytes {
    use base64::prelude::*;
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&BASE64_STANDARD.encode(bytes))
    }

    pub fn deserialize<'a, D: Deserializer<'a>, T: From<Vec<u8>>>(deserializer: D) -> Result<T, D::Error> {
        BASE64_STANDARD.decode(String::deserialize(deserializer)?).map(T::from).map_err(D::Error::custom)
    }
}

/// One input.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct SourceFile {
    /// The file's name, without its folder.
    pub name: String,
    /// The LAS header as it was; empty for other formats.
    #[serde(with = "base64_bytes")]
    pub header: Vec<u8>,
    /// Its variable-length records, as indices into [`Sources::records`].
    pub records: Vec<usize>,
}

/// All inputs of a dataset.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Sources {
    version: u32,
    /// A checksum of the inputs' names, sizes and samples, and of the options.
    pub job: u32,
    /// The inputs, in order.
    pub files: Vec<SourceFile>,
    /// The distinct variable-length records; tiles mostly share theirs.
    pub records: Vec<Vlr>,
    #[serde(skip)]
    index: HashMap<Vlr, usize>,
}

impl Default for Sources {
    fn default() -> Self {
        Self { version: VERSION, job: 0, files: Vec::new(), records: Vec::new(), index: HashMap::new() }
    }
}

impl Sources {
    /// Adds an input.
    pub fn add(&mut self, name: String, header: Vec<u8>, vlrs: impl IntoIterator<Item = Vlr>) {
        let records = vlrs.into_iter().map(|vlr| {
            *self.index.entry(vlr).or_insert_with_key(|vlr| {
                self.records.push(vlr.clone());
                self.records.len() - 1
            })
        });
        let file = SourceFile { name, header, records: records.collect() };
        self.files.push(file);
    }

    /// The variable-length records of `file`, in order.
    pub fn records_of<'a>(&'a self, file: &'a SourceFile) -> impl Iterator<Item = &'a Vlr> {
        file.records.iter().filter_map(|&index| self.records.get(index))
    }

    /// The header of `file`, if it was LAS or LAZ.
    pub fn header_of(file: &SourceFile) -> Option<Header> {
        Header::parse(&file.name, &file.header).ok()
    }

    pub(crate) fn read(file: &dyn ReadAt) -> Result<Self> {
        let sources: Self =
            serde_json::from_slice(&file.read_all(MAX_BYTES)?).map_err(|e| Error::damaged(file.name(), e))?;
        if sources.version > VERSION {
            let cause = format!("version {} is newer than this program", sources.version);
            return Err(Error::unsupported(file.name(), cause, "Update the program."));
        }
        Ok(sources)
    }

    /// Writes the file into `folder`.
    pub fn write(&self, folder: &Path) -> Result<()> {
        let path = folder.join(SOURCES_FILE);
        let mut file = std::io::BufWriter::new(std::fs::File::create(&path).at(&path)?);
        serde_json::to_writer(&mut file, self).map_err(Into::into).and_then(|()| file.flush()).at(&path)
    }
}
