//! The one error type: what is wrong, with what, and what to do about it.

use std::{cell::Cell, fmt::Display, io, panic, path::Path, sync::Once};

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
}

/// A failure. It prints as one line that names the file, the cause and the remedy.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{subject}: {cause}. {remedy}")]
pub struct Error {
    kind: ErrorKind,
    subject: String,
    cause: String,
    remedy: String,
}

impl Error {
    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The file, address or option at fault.
    pub fn subject(&self) -> &str {
        &self.subject
    }
}

#[doc(hidden)]
impl Error {
    pub fn new(kind: ErrorKind, subject: impl Display, cause: impl Display, remedy: impl Display) -> Self {
        Self { kind, subject: subject.to_string(), cause: cause.to_string(), remedy: remedy.to_string() }
    }

    pub fn damaged(subject: impl Display, cause: impl Display) -> Self {
        Self::new(ErrorKind::Damaged, subject, cause, "Copy it again, or make it anew from its source.")
    }

    pub fn truncated(subject: impl Display, detail: impl Display) -> Self {
        Self::damaged(subject, format_args!("the file is truncated: {detail}"))
    }

    pub fn unsupported(subject: impl Display, cause: impl Display, remedy: impl Display) -> Self {
        Self::new(ErrorKind::Unsupported, subject, cause, remedy)
    }

    pub fn request(subject: impl Display, cause: impl Display, remedy: impl Display) -> Self {
        Self::new(ErrorKind::InvalidRequest, subject, cause, remedy)
    }

    pub fn lacks_feature(subject: impl Display, feature: &str) -> Self {
        Self::unsupported(
            subject,
            "this build cannot handle it",
            format_args!("Build with the '{feature}' feature of pc-format."),
        )
    }

    pub fn empty(subject: impl Display) -> Self {
        Self::new(ErrorKind::Empty, subject, "the file holds no points", "Check the export that made it.")
    }

    pub fn io(subject: impl Display, error: &io::Error) -> Self {
        use io::ErrorKind::*;
        let remedy = match error.kind() {
            UnexpectedEof => return Self::truncated(subject, "it ends in the middle of its data"),
            NotFound | NotADirectory | IsADirectory => "Check the path.",
            PermissionDenied | ReadOnlyFilesystem => "Check the permissions, or choose another place.",
            StorageFull | QuotaExceeded => "Free some space, or choose another disk.",
            FileTooLarge => "Raise the file size limit, or choose another disk.",
            _ => "Check the disk or the connection, and try again.",
        };
        Self::new(ErrorKind::Io, subject, error, remedy)
    }

    /// Adds a sentence to the remedy.
    pub fn advise(mut self, advice: impl Display) -> Self {
        self.remedy = format!("{} {advice}", self.remedy);
        self
    }
}

/// Names the file in an operating system error.
pub trait IoContext<T> {
    /// The result, with any error laid at `path`.
    fn at(self, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|error| Error::io(path.display(), &error))
    }
}

/// Runs a third-party decoder, which may panic on corrupt data, and reports that as damage to `subject`.
pub fn contain_panics<T>(subject: &str, decode: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local!(static CONTAINED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !CONTAINED.get() {
                previous(info);
            }
        }));
    });
    let outer = CONTAINED.replace(true);
    let result = panic::catch_unwind(panic::AssertUnwindSafe(decode));
    CONTAINED.set(outer);
    result.unwrap_or_else(|_| Err(Error::damaged(subject, "its compressed data is corrupt")))
}
