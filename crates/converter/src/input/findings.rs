//! What only a pass over a whole input shows. A job whose steps each open the inputs anew keeps it,
//! so that no input is gone through twice for the same answer.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{
    Result,
    blob::{decode, encode},
    lock,
};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Question {
    /// The bounds and the types of a table's columns.
    Columns {
        is_stretched: bool,
    },
    /// The true count and bounds.
    Extent,
    HasShallowColors,
    Scans,
}

/// The answers about one input.
pub(crate) type Answers = BTreeMap<Question, Vec<u8>>;

/// Clones share the answers. The default keeps none.
#[derive(Clone, Default)]
pub(crate) struct Findings(Option<Arc<Mutex<BTreeMap<PathBuf, Answers>>>>);

impl Findings {
    /// Findings that start with these answers, and keep more.
    pub fn keeping(known: impl IntoIterator<Item = (PathBuf, Answers)>) -> Self {
        Self(Some(Arc::new(Mutex::new(known.into_iter().collect()))))
    }

    pub fn about(&self, input: &Path) -> Answers {
        let known = self
            .0
            .as_ref()
            .and_then(|known| lock(known).get(input).cloned());
        known.unwrap_or_default()
    }

    /// The known answer, or else the one that `find` gives.
    pub fn recall<T: Serialize + DeserializeOwned>(
        &self,
        input: &Path,
        question: Question,
        find: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let Some(known) = &self.0 else {
            return find();
        };
        if let Some(answer) = self
            .about(input)
            .get(&question)
            .and_then(|bytes| decode(bytes))
        {
            return Ok(answer);
        }
        let answer = find()?;
        let bytes = encode(&answer)?;
        lock(known)
            .entry(input.into())
            .or_default()
            .insert(question, bytes);
        Ok(answer)
    }
}
