//! The native module of the Python package `pcconv`. `_native.pyi` describes it.
//!
//! Every long call blocks with the GIL released. The package runs it in a thread, and meanwhile
//! looks after progress, warnings and Ctrl-C. Results cross as the JSON that the command prints.

mod columns;
mod commands;
mod errors;
mod inputs;
mod jobs;
mod monitor;
mod octree;
mod options;
mod reader;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        commands::{convert, export, info, main, verify},
        inputs::Inputs,
        jobs::{Job, Slurm, run_part},
        monitor::Monitor,
        octree::{Node, Octree},
        options::{Options, corners},
        reader::Reader,
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        // The hook is this module's own, as it has its own copy of the standard library.
        pc_format::decoder_panics::hide();
        module.add("VERSION", env!("CARGO_PKG_VERSION"))
    }
}

/// Locks a mutex. A panic has reached Python already, so poisoning tells nothing new.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// Runs `work` without the GIL.
fn released<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> pcconv::Result<T> + Send,
) -> PyResult<T> {
    py.detach(work).map_err(errors::exception)
}

/// `value` as Python's dictionaries, lists and numbers.
fn to_python(py: Python<'_>, value: impl serde::Serialize) -> PyResult<Bound<'_, PyAny>> {
    let json = serde_json::to_string(&value)
        .map_err(|error| pyo3::exceptions::PyRuntimeError::new_err(error.to_string()))?;
    py.import("json")?.call_method1("loads", (json,))
}
