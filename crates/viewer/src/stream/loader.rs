//! The threads that read chunks of the hierarchy, load lists and estimate surfels.

use std::sync::Arc;

use super::{
    cut::{Cut, Link, NodeId},
    lists::Failure,
    shared::{Estimated, Role, Shared, State, Wanted},
    trouble,
};
use crate::{surfels, sync::lock};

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
    Surfels {
        cut: Arc<Cut>,
        index: usize,
    },
}

pub(super) fn run(shared: &Shared) {
    while let Some(job) = shared.wait(Role::Loader, claim_job) {
        match job {
            Job::Hierarchy(link) => read_chunk(shared, &link),
            Job::AugmentedList { cut, index, ahead } => {
                shared.lists.prefetch(&cut, &ahead);
                load_list(shared, &cut, index);
            }
            Job::Surfels { cut, index } => estimate_surfels(shared, &cut, index),
        }
    }
}

/// The most urgent job. The hierarchy comes first, as it decides what else is wanted.
fn claim_job(state: &mut State) -> Option<Job> {
    // A cut is in order of priority, so the lower index is the more urgent.
    let next_list = state.wanted.indices.front().copied();
    claim_chunk(state)
        .or_else(|| claim_surfels(state, next_list.unwrap_or(usize::MAX)))
        .or_else(|| claim_list(state))
        .or_else(|| claim_surfels(state, usize::MAX))
}

fn is_new(state: &State, id: NodeId) -> bool {
    !state.loading.contains(&id) && !state.failed.contains(&id)
}

fn claim_chunk(state: &mut State) -> Option<Job> {
    // Links stay listed until the next traversal, which keeps the cut from counting as final.
    let is_unread =
        |link: &&Link| is_new(state, link.id()) && !state.linked.contains_key(&link.id());
    let link = state.links.iter().find(is_unread);
    let link = link.filter(|_| !state.is_traversing)?.clone();
    state.loading.insert(link.id());
    Some(Job::Hierarchy(link))
}

fn claim_list(state: &mut State) -> Option<Job> {
    if state.ready_points >= state.ready_limit {
        return None;
    }
    while let Some(index) = state.wanted.indices.pop_front() {
        let id = state.wanted.cut.briefs[index].id();
        if is_new(state, id) && !state.ready.contains_key(&id) {
            state.loading.insert(id);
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

/// The surfels of a node that comes before the index `end` in the cut.
fn claim_surfels(state: &mut State, end: usize) -> Option<Job> {
    let Wanted { cut, indices, .. } = &mut state.wanted_surfels;
    while let Some(&index) = indices.front().filter(|&&index| index < end) {
        indices.pop_front();
        if state.estimating.insert(cut.briefs[index].id()) {
            let cut = cut.clone();
            return Some(Job::Surfels { cut, index });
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

/// The list has been loaded once, so a failure now costs only its surfels.
fn estimate_surfels(shared: &Shared, cut: &Cut, index: usize) {
    let mut warnings = Vec::new();
    let list = shared.lists.get(cut, index, &mut warnings);
    let node = &cut.nodes[index];
    let hidden_classes = lock(&shared.state).hidden_classes.clone();
    let surfels =
        list.map(|list| surfels::estimate(&list, &node.cube, node.spacing, &hidden_classes));
    shared.announce(|state| {
        state.warnings.extend(warnings);
        state.estimated.push(Estimated {
            node: cut.briefs[index].id(),
            surfels: surfels.unwrap_or_default(),
            hidden_classes,
        });
    });
}
