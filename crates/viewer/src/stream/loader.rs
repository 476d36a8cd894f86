//! The threads that read chunks of the hierarchy and load lists.

use std::sync::Arc;

use super::{
    cut::{Cut, Link, NodeId},
    lists::Failure,
    shared::{Role, Shared, State},
    trouble,
};
use crate::sync::lock;

/// With every few lists, the next so many are prefetched. Together they share requests.
const LISTS_AHEAD: usize = 96;
const LISTS_A_PREFETCH: usize = 24;

enum Job {
    Hierarchy(Link),
    AugmentedList {
        cut: Arc<Cut>,
        index: usize,
        /// The nodes to prefetch first.
        ahead: Vec<usize>,
    },
}

impl Job {
    fn id(&self) -> NodeId {
        match self {
            Self::Hierarchy(link) => link.id(),
            Self::AugmentedList { cut, index, .. } => cut.briefs[*index].id(),
        }
    }
}

pub(super) fn run(shared: &Shared) {
    let claim = |state: &mut State| {
        let job = next_job(state)?;
        state.loading.insert(job.id());
        Some(job)
    };
    while let Some(job) = shared.wait(Role::Loader, claim) {
        match job {
            Job::Hierarchy(link) => read_chunk(shared, &link),
            Job::AugmentedList { cut, index, ahead } => {
                shared.lists.prefetch(&cut, &ahead);
                load_list(shared, &cut, index);
            }
        }
    }
}

/// The most urgent job. The hierarchy comes first, as it decides what else is wanted.
fn next_job(state: &mut State) -> Option<Job> {
    let is_new = |id: NodeId| !state.loading.contains(&id) && !state.failed.contains(&id);
    // Links stay listed until the next traversal, which keeps the cut from counting as final.
    let is_unread = |link: &&Link| is_new(link.id()) && !state.linked.contains_key(&link.id());
    if !state.is_traversing
        && let Some(link) = state.links.iter().find(is_unread)
    {
        return Some(Job::Hierarchy(link.clone()));
    }
    if state.ready_points >= state.ready_limit {
        return None;
    }
    while let Some(index) = state.wanted.indices.pop_front() {
        let id = state.wanted.cut.briefs[index].id();
        if is_new(id) && !state.ready.contains_key(&id) {
            let wanted = &mut state.wanted;
            let is_due = wanted.taken.is_multiple_of(LISTS_A_PREFETCH);
            wanted.taken += 1;
            let ahead = std::iter::once(index).chain(wanted.indices.iter().copied());
            return Some(Job::AugmentedList {
                cut: wanted.cut.clone(),
                index,
                ahead: ahead.take(if is_due { LISTS_AHEAD } else { 0 }).collect(),
            });
        }
    }
    None
}

fn read_chunk(shared: &Shared, link: &Link) {
    let id = link.id();
    let child = shared
        .lists
        .cloud(id.cloud)
        .dataset()
        .child(&link.parent.node, link.octant);
    match child {
        Ok(child) => shared.announce(|state| {
            state.loading.remove(&id);
            state.is_stale = true;
            state.linked.extend(child.map(|child| (id, child)));
        }),
        Err(error) => {
            trouble::handle(shared, id, &Failure { node: id, error });
            shared.announce(|state| state.is_stale = true);
        }
    }
}

fn load_list(shared: &Shared, cut: &Cut, index: usize) {
    let id = cut.briefs[index].id();
    let mut warnings = Vec::new();
    let list = shared.lists.get(cut, index, &mut warnings);
    lock(&shared.state).warnings.extend(warnings);
    match list {
        Ok(list) => shared.announce(|state| {
            state.loading.remove(&id);
            trouble::note_success(state, id.cloud);
            state.ready_points += list.info().len();
            state.ready.insert(id, list);
        }),
        Err(failure) => trouble::handle(shared, id, &failure),
    }
}
