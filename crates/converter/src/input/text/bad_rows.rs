//! The rows of a text file that cannot be read.

use std::{
    collections::BTreeMap,
    path::Path,
    sync::{Arc, Mutex},
};

use super::lines::Lines;
use crate::{Result, Setting, WarningCode, input::source::ReadOptions, lock};

/// A warning gives the causes of so many, and the lines of so many.
const EXPLAINED: usize = 5;
const LISTED: usize = 100;

#[derive(Default)]
struct Tally {
    count: u64,
    /// The cause of each of the first, by its line.
    first: BTreeMap<u64, String>,
}

/// Refuses them, or leaves them out and keeps a list. Clones share it.
#[derive(Clone, Default)]
pub(in crate::input) struct BadRows(Option<Arc<Mutex<Tally>>>);

impl BadRows {
    pub fn new(options: &ReadOptions) -> Self {
        Self(options.skip_bad_rows.then(Arc::default))
    }

    /// Takes note of the last of `lines`.
    pub fn note(&self, lines: &Lines, cause: String) -> Result<()> {
        let Some(tally) = &self.0 else {
            let error = lines.fault(cause).advise("Or leave such rows out.");
            return Err(error.with_setting(Setting::SkipBadRows));
        };
        let mut tally = lock(tally);
        tally.count += 1;
        tally.first.insert(lines.number(), lines.true_cause(cause));
        if tally.first.len() > LISTED {
            tally.first.pop_last();
        }
        Ok(())
    }

    /// To be called when every row has been read once.
    pub fn warn(&self, path: &Path, options: &ReadOptions) {
        let Some(tally) = self.0.as_deref().map(lock).filter(|tally| tally.count > 0) else {
            return;
        };
        let entry = |(index, (line, cause)): (usize, (&u64, &String))| match index {
            ..EXPLAINED => format!("line {line} ({cause})"),
            _ => line.to_string(),
        };
        let mut list: Vec<String> = tally.first.iter().enumerate().map(entry).collect();
        let unlisted = tally.count - list.len() as u64;
        list.extend((unlisted > 0).then(|| format!("and {unlisted} more")));
        let message = format!(
            "{} bad row(s) were left out: {}",
            tally.count,
            list.join(", ")
        );
        options
            .monitor
            .about(path.display())
            .warn(WarningCode::RowsLeftOut, message);
    }
}
