//! The stages of a job, and their parts.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A stage of a [`Job`](super::Job).
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Stage {
    /// What [`Job::run`](super::Job::run) knows it by.
    pub name: String,
    /// Its parts are numbered from 0.
    pub parts: usize,
}

/// In their order. `stages/` says what each does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum StageKind {
    Read,
    Survey,
    Sort,
    Divide,
    Index,
    Join,
    Layout,
    Write,
    Seal,
    Augment,
    Append,
    Finish,
    Clean,
}

impl fmt::Display for StageKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// One part of the stage `join` follows up so many of `index`.
pub(super) const JOINED_PARTS: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct PlannedStage {
    pub kind: StageKind,
    pub parts: usize,
}

impl PlannedStage {
    pub fn new(kind: StageKind, most_parts: usize) -> Self {
        use StageKind::*;
        let parts = match kind {
            Read | Sort | Index | Write | Augment | Append | Clean => most_parts,
            Join => most_parts.div_ceil(JOINED_PARTS),
            Survey | Divide | Layout | Seal | Finish => 1,
        };
        Self { kind, parts }
    }

    pub fn ids(self) -> impl Iterator<Item = PartId> {
        (0..self.parts).map(move |number| self.kind.part(number))
    }
}

impl From<&PlannedStage> for Stage {
    fn from(stage: &PlannedStage) -> Self {
        Self {
            name: stage.kind.to_string(),
            parts: stage.parts,
        }
    }
}

impl StageKind {
    pub fn part(self, number: usize) -> PartId {
        PartId {
            stage: self,
            number,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct PartId {
    pub stage: StageKind,
    pub number: usize,
}

impl PartId {
    /// What its files are called.
    pub fn file_name(self) -> String {
        format!("{}-{}", self.stage, self.number)
    }
}

impl fmt::Display for PartId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "part {} of the stage '{}'", self.number, self.stage)
    }
}
