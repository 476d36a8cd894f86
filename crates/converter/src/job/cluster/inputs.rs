//! The inputs of a job as its plan keeps them, so that a part reads what was planned or fails.

use std::path::{Path, PathBuf};

use pc_format::{Dataset, Filter, storage::public_name};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::manifest::absolute;
use crate::{
    Error, ErrorKind, Inputs, Result, Selection, Up,
    input::{Answers, Findings, Input, ScanFile},
    job::identity::{content_of, stamp_of},
};

/// All of [`Inputs`] but the list. No input is skipped: those that planning skipped are not in the plan.
#[derive(Serialize, Deserialize)]
pub(super) struct Settings {
    attributes: Option<Vec<String>>,
    columns: Option<Vec<String>>,
    projection: Option<String>,
    reproject: Option<String>,
    grids: Vec<PathBuf>,
    scan_positions: Option<PathBuf>,
    skip_bad_rows: bool,
    up: Up,
    filter: Filter,
    selection: Selection,
}

impl Settings {
    pub fn of(inputs: &Inputs) -> Result<Self> {
        let Inputs {
            attributes,
            columns,
            projection,
            reproject,
            grids,
            scan_positions,
            skip_bad: _,
            skip_bad_rows,
            up,
            filter,
            selection,
            list: _,
        } = inputs.clone();
        Ok(Self {
            attributes,
            columns,
            projection,
            reproject,
            grids: grids
                .iter()
                .map(|folder| absolute(folder))
                .collect::<Result<_>>()?,
            scan_positions: scan_positions.as_deref().map(absolute).transpose()?,
            skip_bad_rows,
            up,
            filter,
            selection,
        })
    }

    pub fn inputs(&self) -> Inputs {
        Inputs {
            attributes: self.attributes.clone(),
            columns: self.columns.clone(),
            projection: self.projection.clone(),
            reproject: self.reproject.clone(),
            grids: self.grids.clone(),
            scan_positions: self.scan_positions.clone(),
            skip_bad_rows: self.skip_bad_rows,
            up: self.up,
            filter: self.filter.clone(),
            selection: self.selection,
            ..Inputs::default()
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
enum Location {
    Local(PathBuf),
    RemoteScan(PathBuf),
    RemoteDataset(PathBuf),
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct PlannedInput {
    location: Location,
    stamp: String,
    content: u32,
    answers: Answers,
}

/// How closely an input is compared with its plan.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum InputCheck {
    /// By its size and its time or version.
    Stamp,
    /// Also by samples of its bytes.
    Content,
}

impl PlannedInput {
    /// `content` is its checksum. `given` are the caller's own, of which an address may have a token.
    pub fn new(input: &Input, content: u32, given: &[Input]) -> Self {
        let location = match input {
            Input::Remote(scan) => Location::RemoteScan(scan.location().into()),
            Input::Dataset(_) => {
                let is_it = |address: &&Path| public_name(address).starts_with(input.path());
                let address = given
                    .iter()
                    .map(Input::path)
                    .filter(is_it)
                    .min_by_key(|address| public_name(address));
                Location::RemoteDataset(address.unwrap_or(input.path()).into())
            }
            _ => Location::Local(input.path().into()),
        };
        Self {
            location,
            stamp: stamp_of(input),
            content,
            answers: Answers::new(),
        }
    }

    pub fn keep_answers(&mut self, answers: Answers) {
        self.answers = answers;
    }

    fn reopen(&self, check: InputCheck) -> Result<Input> {
        let input = match &self.location {
            Location::Local(path) => Input::Path(path.clone()),
            Location::RemoteScan(address) => Input::Remote(ScanFile::new(address)),
            Location::RemoteDataset(address) => Input::Dataset(Dataset::open(address)?),
        };
        if stamp_of(&input) == self.stamp
            && (check == InputCheck::Stamp || content_of(&input) == self.content)
        {
            return Ok(input);
        }
        match &input {
            Input::Remote(scan) => drop(scan.open()?),
            Input::Path(path) => drop(std::fs::File::open(path).map_err(|error| {
                Error::io(path.display(), error)
                    .advise("Every machine of a job needs its inputs at the same paths.")
            })?),
            _ => {}
        }
        Err(changed(input.path()))
    }
}

pub(super) fn changed(input: &Path) -> Error {
    let cause = "it has changed since the job was planned";
    Error::new(
        ErrorKind::Changed,
        input.display(),
        cause,
        "Plan the job again.",
    )
}

pub(super) struct Reopened {
    pub list: Vec<Input>,
    pub findings: Findings,
}

/// Fails unless all are as they were planned.
pub(super) fn reopen(planned: &[PlannedInput], check: InputCheck) -> Result<Reopened> {
    let list: Vec<Input> = planned
        .par_iter()
        .map(|input| input.reopen(check))
        .collect::<Result<_>>()?;
    let answers = list
        .iter()
        .zip(planned)
        .filter(|(_, planned)| !planned.answers.is_empty());
    let answers = answers.map(|(input, planned)| (input.path().into(), planned.answers.clone()));
    Ok(Reopened {
        findings: Findings::keeping(answers),
        list,
    })
}
