//! A file that appears whole or not at all.

use std::{
    fmt::Display,
    fs::{File, TryLockError},
    io::{self, BufWriter, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

use pc_format::IoContext;
use tempfile::NamedTempFile;

use super::{
    staging::{LargeFile, Stream},
    sync::sync_path,
    traits::OutputKind,
    upload::Uploads,
};
use crate::{Error, Monitor, Result, Setting, WriteOptions};

const BUFFER_BYTES: usize = 1 << 18;
const UPLOAD_NAME: &str = "file";

pub(crate) fn exists_already(name: impl Display) -> Error {
    let remedy = "Choose another name, or allow replacing it.";
    Error::request(name, "it exists already", remedy).with_setting(Setting::Overwrite)
}

/// Removes the parts of an upload that has not been completed.
struct UploadGuard {
    uploads: Uploads,
    monitor: Monitor,
}

impl Drop for UploadGuard {
    fn drop(&mut self) {
        self.uploads.abort_all_or_warn(&self.monitor);
        self.uploads.tidy();
    }
}

enum Body {
    Local(NamedTempFile),
    Uploaded {
        stream: Stream,
        guard: Box<UploadGuard>,
    },
}

/// A hidden file beside its destination, or an unfinished upload. It is removed unless
/// [`Self::publish`] is called.
pub(crate) struct Draft {
    file: BufWriter<Body>,
    pub path: PathBuf,
    options: WriteOptions,
}

impl Draft {
    /// Refuses a `path` that is taken, unless it may be replaced.
    pub fn check(path: &Path, overwrite: bool) -> Result<()> {
        if let Some(uploads) = Uploads::of(path, OutputKind::File)? {
            return uploads.check_file(overwrite);
        }
        if path.is_dir() {
            return Err(Error::request(
                path.display(),
                "it is a folder, and the output is a file",
                "Choose another name.",
            ));
        }
        if path.exists() && !overwrite {
            return Err(exists_already(path.display()));
        }
        Ok(())
    }

    /// `most_bytes` is a high guess at its size.
    pub fn create(
        path: &Path,
        most_bytes: u64,
        options: WriteOptions,
        monitor: &Monitor,
    ) -> Result<Self> {
        Self::check(path, options.overwrite)?;
        let body = match Uploads::of(path, OutputKind::File)? {
            Some(uploads) => {
                uploads.abort_all()?;
                let file = uploads.start(UPLOAD_NAME, most_bytes, &uploads.home)?;
                Body::Uploaded {
                    stream: Stream::new(LargeFile::Uploaded(file.into())),
                    guard: Box::new(UploadGuard {
                        uploads,
                        monitor: monitor.clone(),
                    }),
                }
            }
            None => {
                let folder = folder_of(path);
                std::fs::create_dir_all(&folder).at(path)?;
                Body::Local(claim(path, &folder)?)
            }
        };
        Ok(Self {
            file: BufWriter::with_capacity(BUFFER_BYTES, body),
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

    /// Returns its size.
    pub fn publish(self) -> Result<u64> {
        let Self {
            file,
            path,
            options,
        } = self;
        let body = file
            .into_inner()
            .map_err(io::IntoInnerError::into_error)
            .at(&path)?;
        match body {
            Body::Local(file) => move_into_place(file, &path, options),
            Body::Uploaded {
                ref stream,
                ref guard,
            } => stream.finish(|| {
                guard.monitor.check()?;
                guard.uploads.check_file(options.overwrite)
            }),
        }
    }
}

fn move_into_place(file: NamedTempFile, path: &Path, options: WriteOptions) -> Result<u64> {
    Draft::check(path, options.overwrite)?;
    let must_sync = options.sync || path.exists();
    if must_sync {
        file.as_file().sync_all().at(path)?;
    }
    let moved = if options.overwrite {
        file.persist(path)
    } else {
        file.persist_noclobber(path)
    };
    let file = moved.map_err(|failure| failure.error).at(path)?;
    if must_sync {
        sync_path(&folder_of(path))?;
    }
    Ok(file.metadata().at(path)?.len())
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
        match self.file.get_mut() {
            Body::Local(file) => file.read(bytes),
            Body::Uploaded { .. } => {
                let cause = "this format is read while it is written, so it needs a local disk";
                let remedy = "Write it there, and upload it.";
                Err(io::Error::other(Error::unsupported(
                    self.path.display(),
                    cause,
                    remedy,
                )))
            }
        }
    }
}

impl Seek for Draft {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

impl Write for Body {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Local(file) => file.write(bytes),
            Self::Uploaded { stream, .. } => stream.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Body {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        match self {
            Self::Local(file) => file.seek(to),
            Self::Uploaded { stream, .. } => stream.seek(to),
        }
    }
}
