//! Blobs as files on this machine.

use std::{
    fs::{self, File},
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use tempfile::NamedTempFile;

use super::{Blob, BlobWriter, LocalFile, Storage};
use crate::{IoContext, Result};

/// The start of the name of a file that is still being written.
const DRAFT_PREFIX: &str = ".draft-";

/// The files in a local folder and below it.
///
/// ```
/// use pc_format::storage::{Folder, Storage};
/// let scratch = tempfile::tempdir()?;
/// let folder = Folder::new(scratch.path());
/// folder.put("notes/a.txt", b"north wall")?;
/// assert_eq!(folder.list()?, ["notes/a.txt"]);
/// assert_eq!(folder.require("notes/a.txt")?.read(6, 4)?, b"wall");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Folder {
    path: PathBuf,
    name: String,
    drafts: Option<PathBuf>,
}

impl Folder {
    /// The folder at `path`. It is created when a blob is first written.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self {
            name: path.display().to_string(),
            path,
            drafts: None,
        }
    }

    /// Keeps unfinished blobs in the folder `drafts`, so that a writer which is killed leaves nothing
    /// here. That folder must exist, on the same file system.
    #[must_use]
    pub fn drafting_in(self, drafts: impl Into<PathBuf>) -> Self {
        Self {
            drafts: Some(drafts.into()),
            ..self
        }
    }

    fn list_below(&self, prefix: &str, names: &mut Vec<String>) -> io::Result<()> {
        for entry in Path::new(".").join(&self.path).join(prefix).read_dir()? {
            let entry = entry?;
            let file_name = entry.file_name().to_string_lossy().into_owned();
            if entry.file_type()?.is_dir() {
                self.list_below(&format!("{prefix}{file_name}/"), names)?;
            } else if !file_name.starts_with(DRAFT_PREFIX) {
                names.push(format!("{prefix}{file_name}"));
            }
        }
        Ok(())
    }
}

impl Storage for Folder {
    fn name(&self) -> &str {
        &self.name
    }

    fn open(&self, name: &str) -> Result<Option<Box<dyn Blob>>> {
        self.path
            .join(name)
            .exists()
            .then(|| self.require(name))
            .transpose()
    }

    fn require(&self, name: &str) -> Result<Box<dyn Blob>> {
        Ok(Box::new(LocalFile::open(self.path.join(name))?))
    }

    fn create(&self, name: &str, _size: Option<u64>) -> Result<Box<dyn BlobWriter>> {
        let path = self.path.join(name);
        let parent = Path::new(".").join(path.parent().unwrap_or(&self.path));
        // Opened as any other file, so that it gets the usual permissions.
        let draft_in = |folder: &PathBuf| {
            tempfile::Builder::new()
                .prefix(DRAFT_PREFIX)
                .make_in(folder, |path| File::create_new(path))
                .at(&path)
        };
        let elsewhere = self.drafts.as_ref().map(draft_in).transpose()?;
        fs::create_dir_all(&parent).at(&path)?;
        let draft = elsewhere.map_or_else(|| draft_in(&parent), Ok)?;
        Ok(Box::new(FileWriter {
            draft: BufWriter::with_capacity(1 << 16, draft),
            path,
        }))
    }

    fn list(&self) -> Result<Vec<String>> {
        let mut names = Vec::new();
        self.list_below("", &mut names).at(&self.path)?;
        names.sort();
        Ok(names)
    }
}

struct FileWriter {
    draft: BufWriter<NamedTempFile>,
    path: PathBuf,
}

impl BlobWriter for FileWriter {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.draft.write_all(bytes).at(&self.path)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        let draft = self
            .draft
            .into_inner()
            .map_err(io::IntoInnerError::into_error)
            .at(&self.path)?;
        draft
            .persist(&self.path)
            .map(drop)
            .map_err(|failure| failure.error)
            .at(&self.path)
    }
}
