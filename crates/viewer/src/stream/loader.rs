//! The threads that read chunks of the hierarchy and load lists.

use std::sync::Arc;

use super::{
    cut::{Cut, Link, NodeId},
    lists::Failure,
    shared::{Role, Shared, State},
};
use crate::warning::{Warning, WarningKind};

enum Job {
    Hierarchy(Link),
    AugmentedList { cut: Arc<Cut>, index: usize },
}

impl Job {
    fn id(&self) -> NodeId {
        match self {
            Self::Hierarchy(link) => link.id(),
            Self::AugmentedList { cut, index } => cut.briefs[*index].id(),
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
            Job::AugmentedList { cut, index } => load_list(shared, &cut, index),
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
            return Some(Job::AugmentedList {
                cut: state.wanted.cut.clone(),
                index,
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
    shared.announce(|state| {
        state.loading.remove(&id);
        state.is_stale = true;
        match child {
            Ok(child) => state.linked.extend(child.map(|child| (id, child))),
            Err(error) => note_failure(state, id, &Failure { node: id, error }),
        }
    });
}

fn load_list(shared: &Shared, cut: &Cut, index: usize) {
    let id = cut.briefs[index].id();
    let mut warnings = Vec::new();
    let list = shared.lists.get(cut, index, &mut warnings);
    shared.announce(|state| {
        state.loading.remove(&id);
        state.warnings.extend(warnings);
        match list {
            Ok(list) => {
                state.ready_points += list.info().len();
                state.ready.insert(id, list);
            }
            Err(failure) => note_failure(state, id, &failure),
        }
    });
}

/// Notes that `id` cannot be loaded. A node fails with its ancestor, which is reported alone.
fn note_failure(state: &mut State, id: NodeId, Failure { node, error }: &Failure) {
    if state.failed.insert(*node) {
        let message = format!(
            "{error} Node {} and its descendants are left out until the cloud is opened again.",
            node.key
        );
        state
            .warnings
            .push(Warning::new(WarningKind::Node, message));
    }
    state.failed.insert(id);
}
