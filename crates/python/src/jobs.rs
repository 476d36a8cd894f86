//! A conversion that many machines share.

use std::path::PathBuf;

use pcconv::JobOptions;
use pyo3::prelude::*;

use crate::{
    errors::exception,
    monitor::{Monitor, Progress},
    options::Options,
    released, to_python,
};

#[pyclass(frozen, module = "pcconv._native")]
pub struct Job(pcconv::Job);

#[pymethods]
impl Job {
    #[new]
    fn plan(
        py: Python<'_>,
        inputs: Vec<PathBuf>,
        output: PathBuf,
        options: &Options,
        parts: usize,
        work: Option<PathBuf>,
        dry_run: bool,
    ) -> PyResult<Self> {
        let mut sharing = JobOptions::new(parts);
        sharing.work = work;
        sharing.dry_run = dry_run;
        let plan = || pcconv::Job::plan(&inputs, output, &sharing, &options.inner);
        released(py, plan).map(Self)
    }

    fn outline<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_python(py, self.0.outline())
    }

    fn status<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_python(py, released(py, || self.0.status())?)
    }

    fn close<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_python(py, released(py, || self.0.close())?)
    }
}

#[pyfunction]
pub fn run_part(
    py: Python<'_>,
    work: PathBuf,
    stage: &str,
    part: usize,
    options: &Options,
) -> PyResult<()> {
    let run = || pcconv::Job::open(work)?.run(stage, part, &options.inner);
    released(py, run).map(drop)
}

#[pyclass(frozen, module = "pcconv._native")]
pub struct Slurm(pcconv::Slurm);

#[pymethods]
impl Slurm {
    #[new]
    fn new(program: PathBuf, arguments: Vec<String>) -> PyResult<Self> {
        let mut slurm = pcconv::Slurm::new(program);
        for text in &arguments {
            slurm.add_arguments(text).map_err(exception)?;
        }
        Ok(Self(slurm))
    }

    fn check(&self, py: Python<'_>) -> PyResult<()> {
        released(py, || self.0.check())
    }

    fn commands(&self, py: Python<'_>, job: &Job) -> PyResult<String> {
        released(py, || self.0.commands(&job.0))
    }

    fn submit(&self, py: Python<'_>, job: &Job) -> PyResult<Vec<String>> {
        released(py, || self.0.submit(&job.0))
    }

    fn follow<'py>(
        &self,
        py: Python<'py>,
        job: &Job,
        arrays: Vec<String>,
        monitor: &Monitor,
    ) -> PyResult<Bound<'py, PyAny>> {
        let on_progress = |now: &pcconv::SlurmProgress| {
            monitor.advance(Progress {
                phase: now.stage.clone(),
                done: now.done as u64,
                total: now.parts as u64,
                unit: "parts",
            })
        };
        let follow = || self.0.follow(&job.0, arrays, &monitor.inner, on_progress);
        to_python(py, released(py, follow)?)
    }
}
