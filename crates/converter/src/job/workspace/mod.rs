//! The hidden folder in which a job works, so that its output appears whole or not at all.
//!
//! It holds the lock, the job's identity and the growing output. The tasks' blobs go there too,
//! unless the caller names another folder for them. A job that was stopped leaves it to be resumed.

mod bucket;
mod publish;
mod space;

use std::{
    fs::{self, File, TryLockError},
    io::{BufReader, BufWriter, ErrorKind::NotFound, Write},
    path::{Path, PathBuf},
};

use pc_format::IoContext;
use rayon::prelude::*;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

pub(super) use self::bucket::remove_earlier_tiles;
use crate::{
    Error, FolderFormat, Monitor, OctreeOptions, Result, Setting, WarningCode,
    output::{Draft, OutputKind, Staging, Uploads},
};

const SUFFIX: &str = ".pcconv-work";
const MANIFEST: &str = "job.json";
/// It is written just before the output is published.
pub(crate) const SUMMARY: &str = "summary.json";

#[derive(Serialize, Deserialize)]
struct Manifest {
    /// A digest of the inputs and of the options that shape the output.
    job: String,
    overwrite: bool,
    temp_dir: Option<std::ffi::OsString>,
}

pub(crate) struct Workspace {
    /// As the user gave it.
    given: PathBuf,
    output: PathBuf,
    kind: OutputKind,
    /// For an output in a bucket. The workspace is then in the cache.
    pub uploads: Option<Uploads>,
    folder: PathBuf,
    temp: PathBuf,
    /// Whether the folder holds an earlier run's work, which this one continues.
    pub resumed: bool,
    has_started: bool,
    _lock: File,
}

impl Workspace {
    /// Locks the output for this process. Call [`Self::start`] next.
    pub fn claim(given: &Path, kind: OutputKind) -> Result<Self> {
        let uploads = Uploads::of(given, kind)?;
        let output = match &uploads {
            Some(uploads) => uploads.home.join("output"),
            None => Self::resolve(given, kind)?,
        };
        let folder = Self::place(&output).at(given)?;
        let busy = || {
            Error::request(
                given.display(),
                "another pcconv is writing it",
                "Wait for it, or choose another output.",
            )
        };
        let path = folder.join("lock");
        let lock = File::create(&path).map_err(|e| {
            if e.kind() == NotFound {
                busy()
            } else {
                Error::io(path.display(), e)
            }
        })?;
        // A run that has just ended takes its lock file with it. Some network file systems have no
        // locks.
        if matches!(lock.try_lock(), Err(TryLockError::WouldBlock))
            || !publish::is_same_file(&lock, &path)
        {
            return Err(busy());
        }
        Ok(Self {
            given: given.into(),
            output,
            kind,
            uploads,
            temp: folder.clone(),
            folder,
            resumed: false,
            has_started: false,
            _lock: lock,
        })
    }

    /// The output's full path. A link to a folder is followed, but a link to a file is replaced.
    fn resolve(given: &Path, kind: OutputKind) -> Result<PathBuf> {
        let without_slash = given.components().as_path();
        if kind == OutputKind::File {
            Draft::check(given, true)?;
        } else if given.is_dir() {
            return given.canonicalize().at(given);
        } else if without_slash.exists() {
            let cause = "the output is a file, not a folder";
            return Err(Error::request(
                given.display(),
                cause,
                "Name a folder as the output.",
            ));
        }
        let Some((parent, name)) = given.parent().zip(given.file_name()) else {
            return given.canonicalize().at(given);
        };
        let parent = Path::new(".").join(parent);
        fs::create_dir_all(&parent).at(given)?;
        Ok(parent.canonicalize().at(given)?.join(name))
    }

    /// Makes the folder beside the output; or inside it, if that is a mount point or its parent is
    /// closed.
    fn place(output: &Path) -> std::io::Result<PathBuf> {
        let inside = output.join(SUFFIX);
        if let (Some(parent), Some(name), false) =
            (output.parent(), output.file_name(), inside.exists())
        {
            let name = name.to_string_lossy();
            let beside = parent.join(format!(
                ".{}{SUFFIX}",
                &name[..name.floor_char_boundary(200)]
            ));
            if !output.is_dir() {
                return fs::create_dir_all(&beside).map(|()| beside);
            }
            if space::same_mount(parent, output) && fs::create_dir_all(&beside).is_ok() {
                return Ok(beside);
            }
        }
        fs::create_dir_all(&inside).map(|()| inside)
    }

    /// The output's full path, if it is local.
    pub fn output(&self) -> &Path {
        &self.output
    }

    /// A folder from which files can be renamed into the output.
    pub fn neighbourhood(&self) -> &Path {
        self.folder.parent().unwrap_or(&self.folder)
    }

    /// Whether an earlier run left work here.
    pub fn has_work(&self) -> bool {
        self.file(MANIFEST).exists()
    }

    /// Refuses an output that holds something, unless it may be replaced.
    pub fn check_output(&self, options: &OctreeOptions) -> Result<()> {
        let may_replace = self.may_replace(options)
            || options.resume && (self.is_publishing() || self.has_touched_bucket());
        match self.kind {
            OutputKind::File => Draft::check(&self.given, may_replace),
            OutputKind::Folder(format) => self.check_folder(format, may_replace, options),
        }
    }

    fn may_replace(&self, options: &OctreeOptions) -> bool {
        let was_allowed = |earlier: Manifest| earlier.overwrite;
        options.write.overwrite || options.resume && self.load(MANIFEST).is_some_and(was_allowed)
    }

    /// The names of what the output folder holds, temporary files aside.
    fn names_in_output(&self, options: &OctreeOptions) -> Result<Vec<String>> {
        if let Some(uploads) = &self.uploads {
            let names = uploads
                .bucket
                .entries()?
                .into_iter()
                .map(|entry| entry.name);
            let temp_dir = options.temp_dir.as_ref();
            let is_temporary =
                |name: &String| temp_dir.is_some_and(|dir| dir.starts_with(self.given.join(name)));
            return Ok(names.filter(|name| !is_temporary(name)).collect());
        }
        let temp_dir = options
            .temp_dir
            .as_ref()
            .and_then(|dir| dir.canonicalize().ok());
        let mut entries = publish::entries(&self.output).unwrap_or_default();
        entries.retain(|entry| temp_dir.as_ref().is_none_or(|dir| !dir.starts_with(entry)));
        Ok(entries
            .iter()
            .map(|entry| publish::name_of(entry).into())
            .collect())
    }

    fn check_folder(
        &self,
        format: FolderFormat,
        may_replace: bool,
        options: &OctreeOptions,
    ) -> Result<()> {
        let entries = self.names_in_output(options)?;
        // A kill while publishing can leave any part of a dataset.
        let may_be_ours = self.has_touched_bucket() || self.uploads.is_none() && self.has_work();
        let is_dataset = may_be_ours || entries.iter().any(|name| format.is_shown_by(name));
        if let Some(name) = entries
            .iter()
            .filter(|name| !is_dataset && format.owns(name))
            .min()
        {
            let cause = format!(
                "{} belongs to no dataset, but has a name that a dataset needs",
                self.given.join(name).display()
            );
            return Err(Error::request(
                self.given.display(),
                cause,
                "Move it away, or choose another output.",
            ));
        }
        if may_replace || entries.is_empty() {
            return Ok(());
        }
        let remedy =
            "Choose another, or allow replacing it, which removes only a dataset's own files.";
        Err(Error::request(
            self.given.display(),
            "the output folder is not empty",
            remedy,
        )
        .with_setting(Setting::Overwrite))
    }

    /// Whether this run has taken the folder over.
    pub fn has_started(&self) -> bool {
        self.has_started
    }

    /// Takes up the earlier work if asked to and if it belongs to `job`; otherwise clears it. Only
    /// the first call does anything.
    pub fn start(&mut self, job: &str, options: &OctreeOptions, monitor: &Monitor) -> Result<()> {
        if !self.has_started {
            self.resumed = self.can_resume(job, options, monitor)?;
            if !self.resumed {
                self.start_afresh(job, options)?;
            }
            self.has_started = true;
        }
        Ok(())
    }

    fn can_resume(
        &mut self,
        job: &str,
        options: &OctreeOptions,
        monitor: &Monitor,
    ) -> Result<bool> {
        let Some(earlier) = self.load::<Manifest>(MANIFEST) else {
            return Ok(false);
        };
        self.temp = earlier
            .temp_dir
            .map_or_else(|| self.folder.clone(), |dir| self.temp_in(dir.as_ref()));
        if !options.resume {
            let message =
                "unfinished work of an earlier run was discarded; resuming would have continued it";
            monitor.about(self.given.display()).advise(
                WarningCode::WorkDiscarded,
                message,
                &[Setting::Resume],
            );
            return Ok(false);
        }
        if earlier.job != job {
            let cause = "the unfinished work belongs to other inputs or options";
            let remedy =
                "Give the same inputs and options as before, or start again without resuming.";
            return Err(
                Error::request(self.given.display(), cause, remedy).with_setting(Setting::Resume)
            );
        }
        if self.is_publishing() {
            return Ok(true);
        }
        // What is staged may not have reached the disk, so its tasks are checked again.
        self.undo_preparations().at(&self.folder)?;
        Ok(self.task_folder().exists())
    }

    fn start_afresh(&mut self, job: &str, options: &OctreeOptions) -> Result<()> {
        if let Some(uploads) = &self.uploads {
            uploads.abort_all()?;
        }
        self.clear().at(&self.folder)?;
        let create = |dir: &PathBuf| {
            fs::create_dir_all(dir)
                .and_then(|()| dir.canonicalize())
                .at(dir)
        };
        let temp_dir = options.temp_dir.as_ref().map(create).transpose()?;
        self.temp = temp_dir
            .as_ref()
            .map_or_else(|| self.folder.clone(), |dir| self.temp_in(dir));
        let manifest = Manifest {
            job: job.into(),
            overwrite: options.write.overwrite,
            temp_dir: temp_dir.map(Into::into),
        };
        self.save(MANIFEST, &manifest)?;
        fs::create_dir(self.staging().folder).at(&self.folder)?;
        fs::create_dir_all(self.task_folder()).at(&self.temp)
    }

    fn temp_in(&self, dir: &Path) -> PathBuf {
        dir.join(format!(
            "pcconv-{:08x}",
            crc32fast::hash(self.output.as_os_str().as_encoded_bytes())
        ))
    }

    /// Removes all but the lock, the manifest first, so that a half-cleared folder is never
    /// resumed.
    fn clear(&self) -> std::io::Result<()> {
        let _ = fs::remove_file(self.file(MANIFEST));
        // A large job has thousands, and removing each may wait for the disk.
        let blobs = publish::entries(&self.task_folder()).unwrap_or_default();
        blobs
            .par_iter()
            .for_each(|blob| drop(fs::remove_file(blob)));
        if self.temp != self.folder {
            let _ = fs::remove_dir_all(&self.temp);
        }
        for path in publish::entries(&self.folder)?
            .iter()
            .filter(|path| !path.ends_with("lock"))
        {
            if path.is_dir() {
                fs::remove_dir_all(path)
            } else {
                fs::remove_file(path)
            }?;
        }
        Ok(())
    }

    /// Removes the workspace. What cannot be removed is hidden, and the next run clears it.
    pub fn remove(self) {
        let _ = self.clear().and_then(|()| fs::remove_dir_all(&self.folder));
        if let Some(uploads) = &self.uploads {
            uploads.tidy();
        }
    }

    pub fn staging(&self) -> Staging {
        Staging {
            folder: self.file("dataset"),
            temp: self.temp.clone(),
            uploads: self.uploads.clone(),
        }
    }

    /// The folder of the plan, and of the tasks' samples and reports.
    pub fn task_folder(&self) -> PathBuf {
        self.temp_file("tasks")
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    pub fn temp_file(&self, name: &str) -> PathBuf {
        self.temp.join(name)
    }

    /// Writes a JSON file, whole or not at all.
    pub fn save(&self, name: &str, value: &impl Serialize) -> Result<()> {
        let draft = self.file("draft");
        let path = self.file(name);
        let mut file = BufWriter::new(File::create(&draft).at(&path)?);
        serde_json::to_writer(&mut file, value)
            .map_err(Into::into)
            .and_then(|()| file.flush())
            .at(&path)?;
        drop(file);
        fs::rename(&draft, &path).at(&path)
    }

    pub fn load<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        serde_json::from_reader(BufReader::new(File::open(self.file(name)).ok()?)).ok()
    }
}
