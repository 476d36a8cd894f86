//! Keeps a copy of work that has not been saved, and offers it to the next window.
//!
//! Each window locks a file beside its copy. The lock ends with the process, however that ends.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    time::SystemTime,
};

use anyhow::{Context, Result};

use super::{
    document::document_of, history::Work, preferences::data_folder, tools::Tools,
    workspace::Workspace,
};
use crate::saved::Document;

/// A copy that is this window's to keep or to remove.
struct Backup {
    file: PathBuf,
    _lock: File,
}

impl Backup {
    /// `None` while another window holds it.
    fn claim(file: &Path) -> Option<Self> {
        let lock = File::create(file.with_extension("lock")).ok()?;
        let is_held = matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock));
        (!is_held).then(|| Self {
            file: file.into(),
            _lock: lock,
        })
    }

    fn create() -> Option<Self> {
        let folder = folder()?;
        fs::create_dir_all(&folder).ok()?;
        let time = SystemTime::UNIX_EPOCH.elapsed().ok()?.as_millis();
        Self::claim(&folder.join(format!("{time}-{}.json", std::process::id())))
    }

    fn remove(self) {
        let _ = fs::remove_file(&self.file);
        let _ = fs::remove_file(self.file.with_extension("lock"));
    }
}

fn folder() -> Option<PathBuf> {
    Some(data_folder()?.join("unsaved"))
}

/// What an earlier window has left.
struct Offer {
    copy: Backup,
    document: Document,
}

/// The newest that no window holds.
fn find_offer() -> Option<Offer> {
    let entries = folder()?
        .read_dir()
        .ok()?
        .flatten()
        .map(|entry| entry.path());
    let mut files: Vec<_> = entries
        .filter(|file| file.extension().is_some_and(|ending| ending == "json"))
        .collect();
    files.sort();
    files.iter().rev().find_map(|file| {
        Some(Offer {
            copy: Backup::claim(file)?,
            document: Document::read(file).ok()?,
        })
    })
}

pub struct Rescue {
    own: Option<Backup>,
    offer: Option<Offer>,
    /// What is on the disk, in a saved file or in the copy.
    secured: Work,
    /// The copy whose clouds are being opened.
    restoring: Option<Backup>,
    has_warned: bool,
}

impl Rescue {
    pub fn new() -> Self {
        Self {
            own: None,
            offer: find_offer(),
            secured: Work::default(),
            restoring: None,
            has_warned: false,
        }
    }

    pub fn offered(&self) -> Option<&Document> {
        Some(&self.offer.as_ref()?.document)
    }

    /// The copy stays, as this window's own.
    pub fn accept(&mut self) -> Option<Document> {
        let Offer { copy, document } = self.offer.take()?;
        self.restoring = Some(copy);
        Some(document)
    }

    pub fn discard(&mut self) {
        self.offer
            .take()
            .into_iter()
            .for_each(|offer| offer.copy.remove());
        self.offer = find_offer();
    }

    pub fn note_saved(&mut self, work: Work) {
        self.own.take().into_iter().for_each(Backup::remove);
        self.secured = work;
    }

    /// A file has replaced the work. Any copy of the earlier work is offered.
    pub fn note_opened(&mut self, work: Work) {
        let has_replaced_unsaved = self.own.take().is_some();
        self.own = self.restoring.take();
        if has_replaced_unsaved {
            self.offer = find_offer();
        }
        self.secured = work;
    }

    /// Keeps a copy if `work` is new, and more than a clip box or a condition.
    pub fn secure(&mut self, work: Work, workspace: &mut Workspace, tools: &Tools) {
        if work == self.secured {
            return;
        }
        let scene = &workspace.scene;
        if tools.features(scene).is_empty()
            && scene.settings().clips.is_empty()
            && scene.views.is_empty()
        {
            return self.note_saved(work);
        }
        self.secured = work;
        if let Err(error) = self.write(workspace, tools)
            && !std::mem::replace(&mut self.has_warned, true)
        {
            workspace
                .messages
                .warn(format!("a crash would lose unsaved work: {error:#}"));
        }
    }

    fn write(&mut self, workspace: &Workspace, tools: &Tools) -> Result<()> {
        self.own = self.own.take().or_else(Backup::create);
        let copy = self
            .own
            .as_ref()
            .context("the user's data folder cannot be written")?;
        document_of(&workspace.scene, tools)?.write(&copy.file)
    }
}
