//! What is done about a node that cannot be loaded.

use std::{sync::Weak, time::Duration};

use pc_format::ErrorKind;

use super::{
    cut::NodeId,
    lists::Failure,
    shared::{Replacement, Shared, State},
};
use crate::{
    Error,
    cloud::Cloud,
    sync::lock,
    warning::{Warning, WarningKind},
};

/// How often the nodes that a server has failed to give are asked for again.
const RETRY_PAUSE: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Trouble {
    Lasting,
    /// A server failed, and may recover.
    Passing,
    /// The cloud was replaced on its server.
    Replaced,
}

impl Trouble {
    pub fn of(error: &Error, cloud: &Cloud) -> Self {
        match error.kind() {
            ErrorKind::Changed => Self::Replaced,
            ErrorKind::Io if cloud.dataset().is_remote() => Self::Passing,
            _ => Self::Lasting,
        }
    }
}

/// Notes that `id` cannot be loaded. A node fails with its ancestor, which is reported alone.
pub(super) fn handle(shared: &Shared, id: NodeId, Failure { node, error }: &Failure) {
    let trouble = Trouble::of(error, shared.lists.cloud(id.cloud));
    if trouble == Trouble::Replaced {
        reopen(shared, id.cloud);
    }
    shared.announce(|state| {
        state.loading.remove(&id);
        let is_new = state.failed.insert(*node);
        state.failed.insert(id);
        let outlook = match trouble {
            Trouble::Lasting => is_new.then(|| {
                let key = node.key;
                format!(
                    "Node {key} and its descendants are left out until the cloud is opened again."
                )
            }),
            Trouble::Passing | Trouble::Replaced => {
                state.to_retry.insert(*node);
                note_outage(state, id).then(|| "Until then some nodes are left out.".into())
            }
        };
        let warning = |outlook| Warning::new(WarningKind::Node, format!("{error} {outlook}"));
        state.warnings.extend(outlook.map(warning));
    });
}

/// Notes that a server has failed to give `id`, and says whether that is worth a warning.
fn note_outage(state: &mut State, id: NodeId) -> bool {
    state.to_retry.insert(id);
    state.replacements.is_empty() && state.in_trouble.insert(id.cloud)
}

/// A node may have been fetched before its server failed. So it ends an outage only when no other
/// waits to be asked for again.
pub(super) fn note_success(state: &mut State, cloud: usize) {
    if !state.to_retry.iter().any(|id| id.cloud == cloud) {
        state.in_trouble.remove(&cloud);
    }
}

/// While an upload is under way there may be nothing to open. A later failure tries again.
fn reopen(shared: &Shared, index: usize) {
    let _one_at_a_time = lock(&shared.reopening);
    let is_done = |state: &State| state.replacements.iter().any(|new| new.index == index);
    if is_done(&lock(&shared.state)) {
        return;
    }
    if let Ok(cloud) = shared
        .lists
        .cloud(index)
        .dataset()
        .reopen()
        .and_then(Cloud::new)
    {
        shared.announce(|state| state.replacements.push(Replacement { index, cloud }));
    }
}

/// The thread that gives failed nodes another chance, through a new cut.
pub(super) fn retry(shared: &Weak<Shared>) {
    loop {
        std::thread::sleep(RETRY_PAUSE);
        let Some(shared) = shared.upgrade() else {
            return;
        };
        shared.update(|state| {
            state.is_stale |= !state.to_retry.is_empty();
            for id in std::mem::take(&mut state.to_retry) {
                state.failed.remove(&id);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use pc_format::NodeKey;

    use super::*;

    #[test]
    fn each_outage_is_reported_once_though_nodes_arrive_during_it() {
        let child = |octant| NodeId {
            cloud: 0,
            key: NodeKey::ROOT.child(octant),
        };
        let mut state = State::default();
        assert!(note_outage(&mut state, child(0)));
        note_success(&mut state, 0);
        assert!(!note_outage(&mut state, child(1)));

        // The nodes are asked for again, and this time one arrives.
        state.to_retry.clear();
        note_success(&mut state, 0);
        assert!(note_outage(&mut state, child(2)));
    }
}
