//! Why a request failed, in words that hold no secret.

use std::{fmt, io, sync::Arc, time::Duration};

use crate::{Error, ErrorKind};

/// A server's answer that is not a success.
#[derive(Debug, Clone, Default)]
pub(in crate::storage) struct Refusal {
    pub status: u16,
    pub retry_after: Option<Duration>,
    /// An object store's name for the error, such as `NoSuchKey`.
    pub code: Option<String>,
    /// Where an object store says that the bucket is.
    #[cfg_attr(not(feature = "s3"), expect(dead_code))]
    pub region: Option<String>,
}

#[derive(Debug, Clone)]
pub(in crate::storage) enum Failure {
    Refused(Refusal),
    /// The connection failed or broke.
    Connection(Arc<io::Error>),
    /// The same with a host that has never answered, so the address is probably wrong.
    Unreachable(Arc<io::Error>),
    /// Another attempt would end the same way.
    Settled {
        cause: String,
        remedy: &'static str,
    },
    /// Some hosts answer every unknown address with their front page.
    WebPage,
    TooLarge,
    /// The last of several failures.
    Repeated {
        last: Box<Self>,
        attempts: u32,
        time: Duration,
    },
}

impl Failure {
    pub fn settled(cause: impl Into<String>, remedy: &'static str) -> Self {
        Self::Settled {
            cause: cause.into(),
            remedy,
        }
    }

    pub fn ignored_range() -> Self {
        Self::settled(
            "the server ignores Range requests, which streaming needs",
            "Use a server that supports them, or download the files.",
        )
    }

    pub fn ended_early() -> Self {
        Self::Connection(Arc::new(io::Error::other("the connection ended early")))
    }

    pub fn status(&self) -> Option<u16> {
        match self {
            Self::Refused(refusal) => Some(refusal.status),
            _ => None,
        }
    }

    pub fn is_missing_file(&self) -> bool {
        match self {
            // Object stores answer 403 for a missing file, unless the caller may list the bucket.
            Self::Refused(Refusal { status, code, .. }) => {
                matches!(status, 403 | 404 | 410)
                    && matches!(code.as_deref(), None | Some("NoSuchKey" | "AccessDenied"))
            }
            other => matches!(other, Self::WebPage),
        }
    }

    /// Whether another attempt may succeed.
    pub fn is_passing(&self) -> bool {
        match self {
            Self::Refused(Refusal { status, code, .. }) => {
                matches!(status, 408 | 429 | 500 | 502..)
                    || code.as_deref() == Some("RequestTimeout")
            }
            other => matches!(other, Self::Connection(_) | Self::Unreachable(_)),
        }
    }

    fn remedy(&self) -> &'static str {
        match self {
            Self::Refused(_) if self.is_passing() => "Try again later.",
            Self::Refused(refusal) if matches!(refusal.status, 401 | 403) => {
                "Check the address and its token."
            }
            Self::Refused(_) | Self::WebPage => "Check the address.",
            Self::Connection(_) | Self::Unreachable(_) => "Check the address and the connection.",
            Self::Settled { remedy, .. } => remedy,
            Self::TooLarge => "Download the files.",
            Self::Repeated { last, .. } => last.remedy(),
        }
    }

    pub fn explain(&self, name: &str) -> Error {
        Error::new(ErrorKind::Io, name, self, self.remedy()).with_source(self.clone())
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused(refusal) => refusal.fmt(f),
            Self::Connection(error) | Self::Unreachable(error) => error.fmt(f),
            Self::Settled { cause, .. } => f.write_str(cause),
            Self::WebPage => f.write_str("the server answered with a web page"),
            Self::TooLarge => f.write_str("it is past the limit of 1 GiB"),
            Self::Repeated {
                last,
                attempts,
                time,
            } => write!(f, "{last}, {attempts} times in {:.1} s", time.as_secs_f64()),
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.status {
            401 | 403 => write!(f, "the server refused it with HTTP {}", self.status)?,
            status => write!(f, "the server answered HTTP {status}")?,
        }
        if let Some(code) = &self.code {
            write!(f, " ({code})")?;
        }
        self.retry_after.map_or(Ok(()), |pause| {
            write!(f, " and asked for a pause of {} s", pause.as_secs())
        })
    }
}

impl std::error::Error for Failure {}
