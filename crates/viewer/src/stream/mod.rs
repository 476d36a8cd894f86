//! Chooses and loads nodes on other threads, so that a frame never waits for the disk.
//!
//! The frame posts a request. The traversal thread answers with a cut. The frame tells the loaders
//! which nodes of that cut the GPU lacks, and collects their lists as they arrive.

mod cache;
mod cut;
mod lists;
mod loader;
mod shared;
mod traversal;
mod trouble;

use std::{
    collections::{BTreeSet, VecDeque},
    sync::Arc,
};

pub(crate) use self::{
    cut::{Brief, Cut, NodeId, Request},
    lists::Lists,
    shared::{Estimated, Replacement},
};
use pc_format::extended::AugmentedList;

use self::shared::{Role, Shared, Wanted};
use crate::{
    sync::{Wake, lock},
    warning::Warning,
};

/// A list that has been loaded.
pub(crate) struct Arrival {
    /// Its node's place in the cut.
    pub index: usize,
    pub list: Arc<AugmentedList>,
}

/// How things stood at one moment.
pub(crate) struct Snapshot {
    pub cut: Arc<Cut>,
    /// Whether `cut` is the last word on the latest request.
    pub is_final: bool,
    pub events: u64,
}

/// The frame's end of the threads. They end soon after it is dropped.
pub(crate) struct Stream {
    shared: Arc<Shared>,
}

impl Stream {
    pub fn start(lists: Lists, loaders: usize, wake: Option<Wake>) -> Self {
        let shared = Shared::new(lists, wake);
        shared.clone().spawn(traversal::run);
        for _ in 0..loaders.max(1) {
            shared.clone().spawn(loader::run);
        }
        if shared
            .lists
            .clouds()
            .any(|cloud| cloud.dataset().is_remote())
        {
            let shared = Arc::downgrade(&shared);
            std::thread::spawn(move || trouble::retry(&shared));
        }
        Self { shared }
    }

    /// The clouds that were replaced on their servers, and have been opened again.
    pub fn replacements(&self) -> Vec<Replacement> {
        lock(&self.shared.state).replacements.clone()
    }

    pub fn cached_bytes(&self) -> u64 {
        self.shared.lists.cached_bytes()
    }

    /// Asks for a cut, unless that very one was asked for last.
    pub fn request(&self, request: Request) -> Snapshot {
        let mut state = lock(&self.shared.state);
        if state.request.as_ref() != Some(&request) {
            state.request = Some(request);
            state.is_stale = true;
            self.shared.changed[Role::Traversal as usize].notify_all();
        }
        let is_final =
            state.is_closed || !state.is_stale && !state.is_traversing && state.links.is_empty();
        Snapshot {
            cut: state.cut.clone(),
            is_final,
            events: state.events,
        }
    }

    /// Replaces the list of nodes to load, which cancels those that are no longer on it.
    pub fn want(&self, cut: &Arc<Cut>, missing: &[usize], ready_limit: usize) {
        self.shared.direct(|state| {
            let mut before = std::mem::take(&mut state.ready);
            state.ready = missing
                .iter()
                .filter_map(|&index| before.remove_entry(&cut.briefs[index].id()))
                .collect();
            state.ready_points = state.ready.values().map(|list| list.info().len()).sum();
            state.wanted = Wanted {
                cut: cut.clone(),
                indices: missing.iter().copied().collect(),
                taken: 0,
            };
            state.ready_limit = ready_limit;
        });
    }

    /// Takes the lists that are ready, in the order of `missing`, until they have `cap` points.
    /// Those and the nodes that have failed leave `missing`.
    pub fn collect(&self, cut: &Cut, missing: &mut Vec<usize>, cap: u64) -> Vec<Arrival> {
        if missing.is_empty() {
            return Vec::new();
        }
        self.shared.direct(|state| {
            let mut taken = Vec::new();
            let mut points = 0;
            missing.retain(|&index| {
                let id = cut.briefs[index].id();
                let fits = state.ready.get(&id).is_some_and(|list| {
                    taken.is_empty() || (points + list.info().len()) as u64 <= cap
                });
                if let Some(list) = fits.then(|| state.ready.remove(&id)).flatten() {
                    points += list.info().len();
                    taken.push(Arrival { index, list });
                }
                !fits && !state.is_closed && !state.failed.contains(&id)
            });
            // What is left may be lists that were cancelled while they loaded; they must not block
            // the loaders.
            if taken.is_empty() {
                state.ready.clear();
            }
            state.ready_points = state.ready.values().map(|list| list.info().len()).sum();
            taken
        })
    }

    /// Replaces the list of nodes whose surfels are to be estimated.
    pub fn want_surfels(
        &self,
        cut: &Arc<Cut>,
        lacking: VecDeque<usize>,
        hidden_classes: &BTreeSet<u8>,
    ) {
        self.shared.direct(|state| {
            state.hidden_classes.clone_from(hidden_classes);
            state.wanted_surfels = Wanted {
                cut: cut.clone(),
                indices: lacking,
                taken: 0,
            }
        });
    }

    pub fn collect_surfels(&self) -> Vec<Estimated> {
        let mut state = lock(&self.shared.state);
        let estimated = std::mem::take(&mut state.estimated);
        for Estimated { node, .. } in &estimated {
            state.estimating.remove(node);
        }
        if !estimated.is_empty() {
            // They may still be listed, and the frame is about to ask again for what it lacks.
            state.wanted_surfels.indices.clear();
        }
        estimated
    }

    /// Blocks until something has happened since the snapshot that counted `events`.
    pub fn wait(&self, events: u64) {
        self.shared
            .wait(Role::Frame, |state| (state.events != events).then_some(()));
    }

    pub fn take_warnings(&self) -> Vec<Warning> {
        std::mem::take(&mut lock(&self.shared.state).warnings)
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.shared.update(|state| state.is_closed = true);
    }
}

#[cfg(test)]
mod tests {
    use pc_core::{Aabb, Camera, View};

    use super::*;

    #[test]
    fn a_thread_that_panics_ends_the_wait() {
        let lists = Lists::without_clouds();
        let stream = Stream {
            shared: Shared::new(lists, None),
        };
        let view = View::new(
            &Camera::looking_at([1.0; 3], [0.0; 3]),
            [9, 9],
            &Aabb::EMPTY,
        );
        let request = Request {
            view,
            lod: crate::Settings::default().lod(),
            margin: 0.0,
            clip: None,
        };
        assert!(!stream.request(request.clone()).is_final);
        stream
            .shared
            .clone()
            .spawn(|_| std::panic::resume_unwind(Box::new(())));
        stream.wait(0);
        assert!(stream.request(request).is_final && stream.take_warnings().len() == 1);
    }
}
