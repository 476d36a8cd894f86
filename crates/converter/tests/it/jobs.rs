//! Runs the parts of a job, and compares its output with that of one machine.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

use pc_format::{
    Encoding,
    storage::{Folder, Storage},
};
use pcconv::{FolderFormat, Job, JobOptions, Options, Summary};

use crate::support::*;

/// An output's name, and the options for it.
pub struct Output {
    pub name: &'static str,
    pub options: Options,
}

impl Output {
    pub fn new(name: &'static str, change: impl FnOnce(&mut Options)) -> Self {
        Self {
            name,
            options: options(change),
        }
    }

    pub fn extended() -> Self {
        Self::new("out", |o| o.extended = true)
    }

    pub fn copc() -> Self {
        Self::new("out.copc.laz", |_| {})
    }

    pub fn tiles() -> Self {
        Self::new("out", |o| o.format = FolderFormat::Tiles3d)
    }

    pub fn all() -> [Self; 4] {
        let brotli = Self::new("out", |o| o.encoding = Encoding::Brotli);
        [Self::extended(), brotli, Self::copc(), Self::tiles()]
    }
}

/// The checksum of a file, or of each file in and below a folder.
pub fn contents(output: &Path) -> BTreeMap<String, u32> {
    let checksum = |path: &Path| crc32fast::hash(&fs::read(path).unwrap());
    if output.is_file() {
        return BTreeMap::from([(String::new(), checksum(output))]);
    }
    let names = Folder::new(output).list().unwrap().into_iter();
    names
        .map(|name| (name.clone(), checksum(&output.join(name))))
        .collect()
}

/// What one machine makes.
pub struct Expected {
    pub summary: Summary,
    pub contents: BTreeMap<String, u32>,
}

impl Expected {
    pub fn of(inputs: &[PathBuf], output: &Output) -> Self {
        let scratch = Scratch::new();
        let path = scratch.path(output.name);
        Self {
            summary: pcconv::convert(inputs, &path, &output.options).unwrap(),
            contents: contents(&path),
        }
    }
}

/// A job with a scratch folder of its own.
pub struct Trial {
    pub scratch: Scratch,
    pub job: Job,
    pub output: PathBuf,
    pub options: Options,
}

pub fn sharing(scratch: &Scratch, parts: usize) -> JobOptions {
    let mut sharing = JobOptions::new(parts);
    sharing.work = Some(scratch.path("work"));
    sharing
}

impl Trial {
    pub fn plan(inputs: &[PathBuf], output: &Output, parts: usize) -> Self {
        Self::plan_in(Scratch::new(), inputs, output, parts)
    }

    pub fn plan_in(scratch: Scratch, inputs: &[PathBuf], output: &Output, parts: usize) -> Self {
        let path = scratch.path(output.name);
        Job::plan(inputs, &path, &sharing(&scratch, parts), &output.options).unwrap();
        Self {
            job: Job::open(scratch.path("work")).unwrap(),
            output: path,
            options: options(|o| o.threads = Some(2)),
            scratch,
        }
    }

    /// Runs what is missing of the stages before `end`, from the last part of each to the first.
    pub fn run_until(&self, end: &str) -> pcconv::Result<()> {
        for stage in self
            .job
            .status()?
            .stages
            .iter()
            .take_while(|stage| stage.name != end)
        {
            for part in stage.missing().into_iter().rev() {
                self.job.run(&stage.name, part, &self.options)?;
            }
        }
        Ok(())
    }

    /// The work files whose names start with `prefix`.
    pub fn files(&self, prefix: &str) -> Vec<PathBuf> {
        let work = self.scratch.path("work");
        let paths = Folder::new(&work)
            .list()
            .unwrap()
            .into_iter()
            .map(|name| work.join(name));
        paths
            .filter(|path| {
                path.file_name()
                    .unwrap()
                    .to_str()
                    .unwrap()
                    .starts_with(prefix)
            })
            .collect()
    }

    /// Runs the rest, which must leave the `expected` output and nothing but the job's record.
    #[track_caller]
    pub fn assert_gives(&self, expected: &Expected) -> Summary {
        self.run_until("").unwrap();
        assert_eq!(contents(&self.output), expected.contents);
        let status = self.job.status().unwrap();
        assert!(status.finished);
        assert_eq!(self.scratch.path("work").read_dir().unwrap().count(), 1);
        assert!(
            !self
                .scratch
                .listing()
                .iter()
                .any(|name| name.starts_with('.'))
        );
        let summary = status.summary.unwrap();
        let figures = |of: &Summary| {
            (
                of.points, of.nodes, of.depth, of.chunks, of.inputs, of.bytes,
            )
        };
        assert_eq!(figures(&summary), figures(&expected.summary));
        summary
    }
}
