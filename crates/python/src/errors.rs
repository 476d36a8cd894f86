//! The library's errors as Python's exceptions, in Python's terms.

use std::{error::Error as _, io};

use pcconv::{Error, ErrorKind, Setting};
use pyo3::{
    PyErr,
    exceptions::{PyFileExistsError, PyInterruptedError, PyOSError, PyValueError},
    import_exception,
};

import_exception!(pcconv, DamagedError);
import_exception!(pcconv, EmptyError);
import_exception!(pcconv, UnsupportedError);

pub fn exception(error: Error) -> PyErr {
    let message = error.worded(spelling);
    let cause = error.source().and_then(|cause| cause.downcast_ref());
    match error.kind() {
        ErrorKind::Damaged => DamagedError::new_err(message),
        ErrorKind::Unsupported => UnsupportedError::new_err(message),
        ErrorKind::Empty => EmptyError::new_err(message),
        ErrorKind::Cancelled => PyInterruptedError::new_err(message),
        ErrorKind::InvalidRequest if error.settings().any(|own| own == Setting::Overwrite) => {
            PyFileExistsError::new_err(message)
        }
        ErrorKind::InvalidRequest => PyValueError::new_err(message),
        // PyO3 chooses the subclass of OSError by the kind.
        _ => match cause.map(io::Error::kind) {
            Some(kind) => io::Error::new(kind, message).into(),
            None => PyOSError::new_err(message),
        },
    }
}

/// The keyword or the call behind each setting that a message may refer to.
pub fn spelling(setting: Setting) -> Option<&'static str> {
    Some(match setting {
        Setting::Attributes => "attributes=",
        Setting::Augment => "the command pcconv augment",
        Setting::Bounds => "box=",
        Setting::Columns => "columns=",
        Setting::Convert => "pcconv.convert",
        Setting::Encoding => "encoding=",
        Setting::Extended => "extended=",
        Setting::Format => "format=",
        Setting::Grids => "grids=",
        Setting::Level => "level=",
        Setting::Memory => "memory=",
        Setting::Method => "method=",
        Setting::Overwrite => "overwrite=True",
        Setting::Page => "generate_page=",
        Setting::Parts => "parts=",
        Setting::Polygon => "polygon=",
        Setting::Projection => "projection=",
        Setting::Reproject => "reproject=",
        Setting::Resume => "resume=",
        Setting::Sbatch => "sbatch=",
        Setting::ScanPositions => "scan_positions=",
        Setting::SkipBad => "skip_bad=True",
        Setting::SkipBadRows => "skip_bad_rows=True",
        Setting::Spacing => "spacing=",
        Setting::TempDir => "temp_dir=",
        Setting::Textures => "textures=",
        Setting::Threads => "threads=",
        Setting::Up => "up=",
        Setting::Where => "where=",
        Setting::Work => "work=",
        _ => return None,
    })
}
