//! A file that appears whole or not at all.

use std::{
    fs::{File, TryLockError},
    io::{self, BufWriter, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

use pc_format::IoContext;
use tempfile::NamedTempFile;

use super::sync::sync_path;
use crate::{Error, Result, Setting, WriteOptions};

/// A hidden file beside its destination, which is removed unless [`Self::publish`] is called.
pub(crate) struct Draft {
    file: BufWriter<NamedTempFile>,
    pub path: PathBuf,
    options: WriteOptions,
}

impl Draft {
    /// Refuses a `path` that is taken, unless it may be replaced.
    pub fn check(path: &Path, overwrite: bool) -> Result<()> {
        if path.is_dir() {
            return Err(Error::request(
                path.display(),
                "it is a folder, and the output is a file",
                "Choose another name.",
            ));
        }
        if path.exists() && !overwrite {
            let remedy = "Choose another name, or allow replacing it.";
            return Err(Error::request(path.display(), "it exists already", remedy)
                .with_setting(Setting::Overwrite));
        }
        Ok(())
    }

    pub fn create(path: &Path, options: WriteOptions) -> Result<Self> {
        Self::check(path, options.overwrite)?;
        let folder = folder_of(path);
        std::fs::create_dir_all(&folder).at(path)?;
        let file = claim(path, &folder)?;
        Ok(Self {
            file: BufWriter::with_capacity(1 << 18, file),
            path: path.into(),
            options,
        })
    }

    /// Appends `bytes`.
    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).at(&self.path)
    }

    /// Replaces bytes written before. Nothing can be appended afterwards.
    pub fn patch(&mut self, at: u64, bytes: &[u8]) -> Result<()> {
        self.file.seek(SeekFrom::Start(at)).at(&self.path)?;
        self.put(bytes)
    }

    pub fn publish(self) -> Result<()> {
        let file = self
            .file
            .into_inner()
            .map_err(io::IntoInnerError::into_error)
            .at(&self.path)?;
        Self::check(&self.path, self.options.overwrite)?;
        let must_sync = self.options.sync || self.path.exists();
        if must_sync {
            file.as_file().sync_all().at(&self.path)?;
        }
        let moved = if self.options.overwrite {
            file.persist(&self.path)
        } else {
            file.persist_noclobber(&self.path)
        };
        moved.map_err(|failure| failure.error).at(&self.path)?;
        if must_sync {
            sync_path(&folder_of(&self.path))
        } else {
            Ok(())
        }
    }
}

/// Makes and locks the draft of `path`. It is named after its output, so that one which a killed job
/// left is cleared by the next.
fn claim(path: &Path, folder: &Path) -> Result<NamedTempFile> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let name = format!(".{}.pcconv-draft", &name[..name.floor_char_boundary(200)]);
    if let Ok(earlier) = File::open(folder.join(&name)) {
        if matches!(earlier.try_lock(), Err(TryLockError::WouldBlock)) {
            let remedy = "Wait for it, or choose another output.";
            return Err(Error::request(
                path.display(),
                "another pcconv is writing it",
                remedy,
            ));
        }
        std::fs::remove_file(folder.join(&name)).at(path)?;
    }
    let open = |draft: &Path| {
        File::options()
            .read(true)
            .write(true)
            .create_new(true)
            .open(draft)
    };
    let draft = tempfile::Builder::new()
        .prefix(&name)
        .rand_bytes(0)
        .make_in(folder, open)
        .at(path)?;
    // Some network file systems have no locks.
    let _ = draft.as_file().try_lock();
    Ok(draft)
}

fn folder_of(path: &Path) -> PathBuf {
    Path::new(".").join(path.parent().unwrap_or(path))
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Read for Draft {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.file.flush()?;
        self.file.get_mut().read(bytes)
    }
}

impl Seek for Draft {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}
