//! The threads that read chunks of the hierarchy and load lists.

use std::sync::Arc;

use super::{Cut, Link, NodeId, Role, Shared, State};
use crate::Error;

enum Job {
    Hierarchy(Link),
    List(Arc<Cut>, usize),
}

impl State {
    /// The most urgent job. The hierarchy comes first, as it decides what else is wanted.
    fn next_job(&mut self) -> Option<(NodeId, Job)> {
        // Links stay listed until the next traversal, which keeps the cut from counting as final.
        let id_of = |(cloud, parent, octant): &Link| (*cloud, parent.key().child(*octant));
        let is_new = |id: NodeId| !self.loading.contains(&id) && !self.failed.contains(&id);
        let unread = |link: &&Link| {
            is_new(id_of(link)) && self.linked.iter().all(|(id, _)| *id != id_of(link))
        };
        if let Some(link) = self
            .links
            .iter()
            .find(unread)
            .filter(|_| !self.is_traversing)
        {
            return Some((id_of(link), Job::Hierarchy(link.clone())));
        }
        if self.ready_points >= self.ready_limit {
            return None;
        }
        let (cut, wanted) = &mut self.wanted;
        while let Some(index) = wanted.pop_front() {
            let id = cut.briefs[index].id();
            if !self.loading.contains(&id)
                && !self.failed.contains(&id)
                && !self.ready.contains_key(&id)
            {
                return Some((id, Job::List(cut.clone(), index)));
            }
        }
        None
    }

    /// Notes that `id` cannot be had. A node fails with its ancestor, which is reported alone.
    fn fail(&mut self, id: NodeId, culprit: NodeId, error: &Error) {
        if self.failed.insert(culprit) {
            self.warnings.push(format!(
                "{error} Node {} and what lies below it are left out until the cloud is opened again.",
                culprit.1
            ));
        }
        self.failed.insert(id);
    }
}

pub(super) fn run(shared: &Shared) {
    while let Some((id, job)) = shared.wait(Role::Loader, |state| {
        state
            .next_job()
            .inspect(|(id, _)| _ = state.loading.insert(*id))
    }) {
        match job {
            Job::Hierarchy((cloud, parent, octant)) => {
                let child = shared.lists.cloud(cloud).dataset().child(&parent, octant);
                shared.announce(|state| {
                    state.loading.remove(&id);
                    state.is_stale = true;
                    match child {
                        Ok(child) => state.linked.extend(child.map(|child| (id, child))),
                        Err(error) => state.fail(id, id, &error),
                    }
                });
            }
            Job::List(cut, index) => {
                let mut warnings = Vec::new();
                let list = shared.lists.get(&cut, index, &mut warnings);
                shared.announce(|state| {
                    state.loading.remove(&id);
                    state.warnings.extend(warnings);
                    match list {
                        Ok(list) => {
                            state.ready_points += list.info.len();
                            state.ready.insert(id, list);
                        }
                        Err((culprit, error)) => state.fail(id, culprit, &error),
                    }
                });
            }
        }
    }
}
