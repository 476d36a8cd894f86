//! The jobs that run on this machine, and the command itself.

use std::{ffi::OsString, path::PathBuf};

use pcconv::{Dataset, Written};
use pyo3::prelude::*;

use crate::{inputs::Inputs, options::Options, released, to_python};

#[pyfunction]
pub fn convert<'py>(
    py: Python<'py>,
    inputs: &Inputs,
    output: PathBuf,
    options: &Options,
) -> PyResult<Bound<'py, PyAny>> {
    let work = || pcconv::convert_inputs(&inputs.inner, output, &options.inner);
    to_python(py, released(py, work)?)
}

#[pyfunction]
pub fn export<'py>(
    py: Python<'py>,
    inputs: &Inputs,
    output: PathBuf,
    options: &Options,
) -> PyResult<Bound<'py, PyAny>> {
    let converter = options.inner.converter();
    let work = || converter.export(&inputs.inner, output, options.inner.write());
    to_python(py, Written::from(released(py, work)?))
}

#[pyfunction]
pub fn info<'py>(
    py: Python<'py>,
    inputs: &Inputs,
    options: &Options,
) -> PyResult<Bound<'py, PyAny>> {
    let work = || options.inner.converter().info(&inputs.inner);
    to_python(py, released(py, work)?)
}

#[pyfunction]
pub fn verify<'py>(
    py: Python<'py>,
    dataset: PathBuf,
    against: Option<&Inputs>,
    options: &Options,
) -> PyResult<Bound<'py, PyAny>> {
    let against = against.map(|inputs| &inputs.inner);
    let converter = options.inner.converter();
    let work = || converter.verify(&Dataset::open(dataset)?, against);
    to_python(py, released(py, work)?)
}

#[pyfunction]
pub fn main(py: Python<'_>, given: Vec<OsString>, program: Option<PathBuf>) -> u8 {
    let arguments = std::iter::once("pcconv".into()).chain(given).collect();
    py.detach(|| pcconv::cli::main(arguments, program))
}
