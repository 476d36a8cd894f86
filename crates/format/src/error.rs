//! The one error type: what is wrong, with what, and what to do about it.

use std::{
    fmt::{self, Display},
    io,
    panic::{RefUnwindSafe, UnwindSafe},
    path::Path,
    sync::Arc,
};

/// The result of a fallible call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system or a server refused, or failed.
    Io,
    /// A file is truncated, or contradicts itself.
    Damaged,
    /// A file is of a kind that cannot be read, or is past a limit.
    Unsupported,
    /// A file holds no points.
    Empty,
    /// The request cannot be met as given.
    InvalidRequest,
    /// The caller cancelled the job.
    Cancelled,
    /// A file was replaced while it was read. Opening it again may succeed.
    Changed,
}

/// A choice of the caller's that a remedy refers to. A library cannot know what a program calls it,
/// so the program adds its own flag or menu entry, with [`Error::worded`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// Which attributes to keep.
    Attributes,
    /// Building the extended files of a dataset that exists.
    Augment,
    /// The box that selects points.
    Bounds,
    /// What the columns of a text file hold.
    Columns,
    /// Converting to Potree 2.0.
    Convert,
    /// How nodes are stored.
    Encoding,
    /// Writing the extended files along with a dataset.
    Extended,
    /// The deepest level to read.
    Level,
    /// The memory budget.
    Memory,
    /// The sampling method.
    Method,
    /// Replacing an output that exists.
    Overwrite,
    /// The number of points to make.
    Points,
    /// The inputs' CRS.
    Projection,
    /// The CRS to move the points to.
    Reproject,
    /// Continuing an interrupted job.
    Resume,
    /// The file that says where the scanners stood.
    ScanPositions,
    /// Leaving out inputs that cannot be read.
    SkipBad,
    /// The root's spacing.
    Spacing,
    /// The folder for temporary files.
    TempDir,
    /// Making scan maps.
    Textures,
    /// The number of threads.
    Threads,
    /// The folders of grids for datum shifts and geoids.
    Grids,
    /// The polygons that select points.
    Polygon,
    /// Leaving out the rows of text that cannot be read.
    SkipBadRows,
    /// The axis that points up.
    Up,
    /// The condition that selects points.
    Where,
    /// The format of a folder.
    Format,
    /// Making a web page along with a dataset.
    Page,
    /// The address and the port that a server listens on.
    Port,
    /// The number of parts of a job.
    Parts,
    /// The folder that the parts of a job share.
    Work,
    /// The arguments for Slurm's `sbatch`.
    Sbatch,
}

/// What a program calls each [`Setting`], if it has it.
pub type Spelling = fn(Setting) -> Option<&'static str>;

impl Setting {
    /// `sentence` with the program's names for `settings` in brackets at its end.
    pub fn mention(sentence: &str, settings: &[Self], spelling: Spelling) -> String {
        let names: Vec<&str> = settings.iter().copied().filter_map(spelling).collect();
        if names.is_empty() {
            return sentence.into();
        }
        let words = sentence.trim_end_matches('.');
        format!("{words} ({}){}", names.join(", "), &sentence[words.len()..])
    }
}

/// A failure. It prints as one line that names the file, the cause and the remedy.
///
/// ```
/// use pc_format::{Dataset, Error, ErrorKind, Setting};
/// use std::error::Error as _;
///
/// let error = Dataset::open("no/such/folder").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Io);
/// assert_eq!(error.subject(), "no/such/folder");
/// assert!(error.source().is_some_and(|source| source.is::<std::io::Error>()));
///
/// let error = Error::request("a.laz", "it exists already", "Allow overwriting.")
///     .with_setting(Setting::Overwrite);
/// assert_eq!(error.to_string(), "a.laz: it exists already. Allow overwriting.");
/// assert_eq!(
///     error.worded(|setting| (setting == Setting::Overwrite).then_some("-f")),
///     "a.laz: it exists already. Allow overwriting (-f)."
/// );
/// ```
#[derive(Debug, Clone)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone)]
struct Details {
    kind: ErrorKind,
    subject: String,
    cause: String,
    remedies: Vec<Remedy>,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

#[derive(Debug, Clone)]
struct Remedy {
    sentence: String,
    settings: Vec<Setting>,
}

// An error never changes once it is made, whatever its source is.
impl UnwindSafe for Error {}
impl RefUnwindSafe for Error {}

impl Error {
    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file, address or option at fault.
    pub fn subject(&self) -> &str {
        &self.0.subject
    }

    /// The settings that the remedy refers to.
    pub fn settings(&self) -> impl Iterator<Item = Setting> {
        self.0
            .remedies
            .iter()
            .flat_map(|remedy| remedy.settings.iter().copied())
    }

    /// The message, with a program's own name for each setting in the remedy.
    pub fn worded(&self, spelling: Spelling) -> String {
        let mut message = format!("{}: {}.", self.0.subject, self.0.cause);
        for remedy in &self.0.remedies {
            if !message.ends_with('\n') {
                message.push(' ');
            }
            message += &Setting::mention(&remedy.sentence, &remedy.settings, spelling);
        }
        message
    }
}

/// For implementations of [`Storage`](crate::storage::Storage), and other code that builds on this
/// crate.
impl Error {
    /// An error about `subject`. The cause is a clause, and the remedy a whole sentence.
    pub fn new(
        kind: ErrorKind,
        subject: impl Display,
        cause: impl Display,
        remedy: impl Display,
    ) -> Self {
        let details = Details {
            kind,
            subject: subject.to_string(),
            cause: cause.to_string(),
            remedies: Vec::new(),
            source: None,
        };
        Self(Box::new(details)).advise(remedy)
    }

    /// A file that contradicts itself.
    pub fn damaged(subject: impl Display, cause: impl Display) -> Self {
        Self::new(
            ErrorKind::Damaged,
            subject,
            cause,
            "Copy it again, or make it again from its source.",
        )
    }

    /// A file that ends too soon.
    pub fn truncated(subject: impl Display, detail: impl Display) -> Self {
        Self::damaged(subject, format_args!("the file is truncated: {detail}"))
    }

    /// A file of a kind that cannot be read, or past a limit.
    pub fn unsupported(subject: impl Display, cause: impl Display, remedy: impl Display) -> Self {
        Self::new(ErrorKind::Unsupported, subject, cause, remedy)
    }

    /// A request that cannot be met as given.
    pub fn request(subject: impl Display, cause: impl Display, remedy: impl Display) -> Self {
        Self::new(ErrorKind::InvalidRequest, subject, cause, remedy)
    }

    /// A file without points.
    pub fn empty(subject: impl Display) -> Self {
        Self::new(
            ErrorKind::Empty,
            subject,
            "the file holds no points",
            "Check the export that made it.",
        )
    }

    pub(crate) fn changed(subject: impl Display) -> Self {
        let cause = "it was replaced or removed on the server while it was read";
        let remedy = "Wait until the upload has ended, and try again.";
        Self::new(ErrorKind::Changed, subject, cause, remedy)
    }

    /// A failure of the operating system, which becomes the source.
    pub fn io(subject: impl Display, error: io::Error) -> Self {
        use io::ErrorKind::*;
        // One of ours that has passed through a reader or a writer.
        let error = match error.downcast::<Self>() {
            Ok(own) => return own,
            Err(error) => error,
        };
        let remedy = match error.kind() {
            UnexpectedEof => {
                return Self::truncated(subject, "it ends in the middle of its data")
                    .with_source(error);
            }
            NotFound | NotADirectory | IsADirectory => "Check the path.",
            PermissionDenied | ReadOnlyFilesystem => {
                "Check the permissions, or choose another place."
            }
            StorageFull | QuotaExceeded => "Free some space, or choose another disk.",
            FileTooLarge => "Raise the file size limit, or choose another disk.",
            _ => "Check the disk or the connection, and try again.",
        };
        Self::new(ErrorKind::Io, subject, &error, remedy).with_source(error)
    }

    /// Adds a sentence to the remedy.
    #[must_use]
    pub fn advise(mut self, sentence: impl Display) -> Self {
        self.0.remedies.push(Remedy {
            sentence: sentence.to_string(),
            settings: Vec::new(),
        });
        self
    }

    /// Says that the last sentence of the remedy refers to `setting`.
    #[must_use]
    pub fn with_setting(mut self, setting: Setting) -> Self {
        if let Some(remedy) = self.0.remedies.last_mut() {
            remedy.settings.push(setting);
        }
        self
    }

    /// Keeps the error that led to this one, for [`source`](std::error::Error::source).
    #[must_use]
    pub fn with_source(
        mut self,
        source: impl Into<Box<dyn std::error::Error + Send + Sync>>,
    ) -> Self {
        self.0.source = Some(Arc::from(source.into()));
        self
    }

    #[cfg(not(all(feature = "brotli", feature = "laz", feature = "s3")))]
    pub(crate) fn lacks_feature(subject: impl Display, feature: &str) -> Self {
        let remedy = format!("Build with the '{feature}' feature of pc-format.");
        Self::unsupported(subject, "this build cannot handle it", remedy)
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.worded(|_| None))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(self.0.source.as_deref()?)
    }
}

/// Names the file in an operating system's error.
pub trait IoContext<T> {
    /// The result, with `path` as the subject of any error.
    fn at(self, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|error| Error::io(path.display(), error))
    }
}
