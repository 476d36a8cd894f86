//! What can go wrong on a graphics device, and what helps against each.

use std::{
    fmt::{self, Display},
    panic::{AssertUnwindSafe, catch_unwind},
};

use crate::{Error, ErrorKind};

#[derive(Debug, Clone)]
pub(crate) enum Fault {
    OutOfMemory,
    Lost(String),
    /// The driver cannot compile a shader, or the device is below a limit that a command needs.
    Refused(String),
}

impl Fault {
    pub fn lost(reason: impl Display) -> Self {
        Self::Lost(reason.to_string())
    }

    pub fn error(&self) -> Error {
        Error::new(ErrorKind::Io, "graphics", self, self.remedy())
    }

    fn remedy(&self) -> &'static str {
        match self {
            Self::OutOfMemory => {
                "Lower the budget or the picture's size, or close other programs that draw."
            }
            Self::Lost(_) => {
                "Try again. If it keeps happening, update the driver, or lower the budget so that frames are shorter."
            }
            Self::Refused(_) => "Update the driver, or choose another expansion.",
        }
    }

    /// What brings back an expansion that this fault has ruled out.
    pub fn remedy_after_fallback(&self) -> &'static str {
        match self {
            Self::OutOfMemory => self.remedy(),
            _ => "A newer driver may help.",
        }
    }

    /// Runs `work`, and keeps its first fault from the device's own handler.
    pub fn catch(device: &wgpu::Device, work: impl FnOnce()) -> Result<(), Self> {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        // The innermost comes first, as what could not be made is then refused everywhere.
        let scopes =
            [Validation, Internal, OutOfMemory].map(|filter| device.push_error_scope(filter));
        work();
        let errors: Vec<_> = scopes
            .into_iter()
            .rev()
            .filter_map(|scope| pollster::block_on(scope.pop()))
            .collect();
        errors.first().map_or(Ok(()), |error| Err(error.into()))
    }
}

/// Polls `device`, and fails if it is lost.
pub(crate) fn poll(device: &wgpu::Device, how: wgpu::PollType) -> crate::Result<()> {
    loss_of(|| device.poll(how))
}

/// wgpu panics if it is the poll that learns of a loss from the driver.
fn loss_of<T>(poll: impl FnOnce() -> Result<T, wgpu::PollError>) -> crate::Result<()> {
    match catch_unwind(AssertUnwindSafe(poll)) {
        Ok(Ok(_)) => Ok(()),
        Ok(Err(error)) => Err(Fault::lost(&error).error().with_source(error)),
        Err(_) => Err(Fault::lost("the driver gave it up").error()),
    }
}

impl From<&wgpu::Error> for Fault {
    fn from(error: &wgpu::Error) -> Self {
        // Its own text is a report of many lines, which ends in the cause.
        let sources = std::iter::successors(Some(error as &dyn std::error::Error), |error| {
            error.source()
        });
        match (error, sources.last()) {
            (wgpu::Error::OutOfMemory { .. }, _) => Self::OutOfMemory,
            (_, cause) => Self::Refused(cause.map(ToString::to_string).unwrap_or_default()),
        }
    }
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutOfMemory => f.write_str("the device has run out of memory"),
            Self::Lost(reason) if reason.is_empty() => f.write_str("the device was lost"),
            Self::Lost(reason) => write!(f, "the device was lost ({reason})"),
            Self::Refused(reason) => write!(
                f,
                "the device refused a command ({})",
                reason.trim_end_matches('.')
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_poll_that_panics_is_a_lost_device() {
        let outcome = loss_of::<()>(|| std::panic::resume_unwind(Box::new(())));
        assert!(outcome.unwrap_err().to_string().contains("was lost"));
    }
}
