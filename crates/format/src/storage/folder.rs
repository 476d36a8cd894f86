//! Blobs as files on this machine.

use std::{
    fs::{self, File},
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use tempfile::NamedTempFile;

use super::{Blob, BlobWriter, Bytes, Storage};
use crate::{Error, IoContext, Result};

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
}

impl Folder {
    /// The folder at `path`. It is created when a blob is first written.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self {
            name: path.display().to_string(),
            path,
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
        fs::create_dir_all(&parent).at(&path)?;
        // Opened as any other file, so that it gets the usual permissions.
        let draft = tempfile::Builder::new()
            .prefix(DRAFT_PREFIX)
            .make_in(parent, |path| File::create_new(path))
            .at(&path)?;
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

/// One local file, as a [`Blob`].
///
/// ```
/// use pc_format::storage::{Blob, LocalFile};
/// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
/// assert_eq!(LocalFile::open(path)?.read(0, 4)?, b"LASF");
/// # Ok::<(), pc_format::Error>(())
/// ```
#[derive(Debug)]
pub struct LocalFile {
    file: File,
    name: String,
    size: u64,
}

impl LocalFile {
    /// Opens a regular file for reading.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        // Opening a pipe would wait for a writer, and a pipe cannot be read by position anyway.
        if !path.metadata().at(path)?.is_file() {
            let cause = "this is not a regular file";
            return Err(Error::unsupported(
                path.display(),
                cause,
                "Give the path of a file.",
            ));
        }
        let file = File::open(path).at(path)?;
        let size = file.metadata().at(path)?.len();
        Ok(Self {
            file,
            name: path.display().to_string(),
            size,
        })
    }

    #[cfg(unix)]
    fn read_exact_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(&self.file, buffer, offset)
    }

    #[cfg(windows)]
    fn read_exact_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        use std::os::windows::fs::FileExt;
        let mut done = 0;
        while done < buffer.len() {
            match self
                .file
                .seek_read(&mut buffer[done..], offset + done as u64)?
            {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                count => done += count,
            }
        }
        Ok(())
    }
}

impl Blob for LocalFile {
    fn name(&self) -> &str {
        &self.name
    }

    fn size(&self) -> u64 {
        self.size
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.read_exact_at(offset, buffer)
            .map_err(|error| Error::io(&self.name, error))
    }

    fn map(&self, offset: u64, length: u64) -> Result<Bytes> {
        self.check_range(offset, length)?;
        // Touching a page past the end would kill the process, so look at the length again.
        let is_whole = self
            .file
            .metadata()
            .is_ok_and(|now| now.len() >= offset + length);
        #[allow(unsafe_code)]
        // SAFETY: the range lies inside the file. Our tools replace files by renaming and never
        // write to a published one, so the bytes do not change while they are mapped.
        let map = is_whole.then(|| unsafe {
            memmap2::MmapOptions::new()
                .offset(offset)
                .len(length as usize)
                .populate()
                .map(&self.file)
        });
        match map {
            Some(Ok(map)) => Ok(Bytes::new(map)),
            _ => self.read(offset, length).map(Bytes::new),
        }
    }
}
