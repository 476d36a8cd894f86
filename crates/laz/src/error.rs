//! What can go wrong.

use std::fmt;

/// The result of a call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The kind of an [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The bytes are corrupt or cut short.
    Damaged,
    /// It may be valid LAZ, but of a kind that this codec does not handle.
    Unsupported,
    /// The arguments of the call do not fit together.
    Request,
}

/// Why a call failed.
///
/// ```
/// use pc_laz::{Chunk, Decoder, ErrorKind, Format};
/// let decoder = Decoder::new(Format::new(0, 20)?);
/// let error = decoder.decode(&[Chunk::new(&[0; 21], 2)], &mut [0; 40]).unwrap_err();
/// assert_eq!((error.kind(), error.chunk()), (ErrorKind::Damaged, Some(0)));
/// # Ok::<(), pc_laz::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    cause: String,
    chunk: Option<usize>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, cause: impl Into<String>) -> Self {
        Self {
            kind,
            cause: cause.into(),
            chunk: None,
        }
    }

    pub(crate) fn damaged(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Damaged, cause)
    }

    pub(crate) fn in_chunk(self, chunk: usize) -> Self {
        Self {
            chunk: Some(chunk),
            ..self
        }
    }

    /// What kind of failure it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The chunk at fault, by its place in the list that was given.
    pub fn chunk(&self) -> Option<usize> {
        self.chunk
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.cause)
    }
}

impl std::error::Error for Error {}
