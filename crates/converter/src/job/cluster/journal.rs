//! Which parts are done, with what result, and which have failed.

use std::collections::HashSet;

use pc_format::Warning;
use rayon::prelude::*;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{
    notes::blame,
    stage::{PartId, PlannedStage, StageKind},
};
use crate::{
    Result,
    blob::{Area, decode, get_value, mismatch, with_checksum},
};

pub(super) const FOLDERS: [&str; 2] = ["done", "failed"];

#[derive(Serialize, Deserialize)]
pub(super) struct Receipt {
    pub warnings: Vec<Warning>,
    /// What the later stages need. Each stage has a type of its own for it.
    pub result: Vec<u8>,
}

/// Some parts of a job.
pub(super) struct PartSet(HashSet<String>);

impl PartSet {
    pub fn contains(&self, part: PartId) -> bool {
        self.0.contains(&part.file_name())
    }
}

pub(super) struct Journal {
    done: Area,
    failed: Area,
}

impl Journal {
    /// The journal in the folder of a job's `files`.
    pub fn new(files: &Area) -> Self {
        let [done, failed] = FOLDERS.map(|name| files.folder(name));
        Self { done, failed }
    }

    /// Listing a folder, unlike asking for one name, makes a network file system look again.
    pub fn done(&self) -> Result<PartSet> {
        Ok(PartSet(self.done.names()?.into_iter().collect()))
    }

    pub fn failed(&self) -> Result<PartSet> {
        Ok(PartSet(self.failed.names()?.into_iter().collect()))
    }

    pub fn record(&self, part: PartId, receipt: &Receipt) -> Result<()> {
        self.done
            .put_durably(&part.file_name(), &with_checksum(receipt)?, &self.done)?;
        self.failed.remove(&part.file_name())
    }

    pub fn receipt(&self, part: PartId) -> Result<Receipt> {
        get_value(&*self.done.storage(), part.file_name()).map_err(|error| blame(Some(part), error))
    }

    pub fn result<T: DeserializeOwned>(&self, part: PartId) -> Result<T> {
        let unreadable = || blame(Some(part), mismatch(&part.file_name(), 0));
        decode(&self.receipt(part)?.result).ok_or_else(unreadable)
    }

    pub fn results<T: DeserializeOwned + Send>(&self, stage: PlannedStage) -> Result<Vec<T>> {
        let numbers = (0..stage.parts).into_par_iter();
        numbers
            .map(|number| self.result(stage.kind.part(number)))
            .collect()
    }

    /// Marks `part` as not done, and the one that passes its spools on.
    pub fn revoke(&self, part: PartId) -> Result<()> {
        self.done.remove(&part.file_name())?;
        match part.stage {
            StageKind::Read => self.revoke(StageKind::Sort.part(part.number)),
            _ => Ok(()),
        }
    }

    pub fn record_failure(&self, part: PartId, message: &str) -> Result<()> {
        self.failed
            .storage()
            .put(&part.file_name(), message.as_bytes())
    }

    /// `None` if it has succeeded since.
    pub fn failure(&self, part: PartId) -> Result<Option<String>> {
        let note = self.failed.storage().open(&part.file_name())?;
        let text = note.map(|note| note.read_all(1 << 20)).transpose()?;
        Ok(text.map(|text| String::from_utf8_lossy(&text).into()))
    }

    /// Leaves a mark that other attempts can see, and returns whether it was there before.
    pub fn mark(&self, name: &str) -> Result<bool> {
        let was_there = self.done.storage().open(name)?.is_some();
        self.done.storage().put(name, b"1").map(|()| was_there)
    }

    pub fn unmark(&self, name: &str) -> Result<()> {
        self.done.remove(name)
    }
}
