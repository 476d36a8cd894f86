//! The state that the frame, the traversal and the loaders share, and how they wait for each other.

use std::{
    collections::{BTreeSet, HashMap, HashSet, VecDeque},
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
};

use pc_format::Node;

use pc_format::extended::AugmentedList;

use super::{
    cut::{Cut, Link, NodeId, Request},
    lists::Lists,
};
use crate::{
    cloud::Cloud,
    surfels::Surfel,
    sync::{Wake, lock},
    warning::{Warning, WarningKind},
};

/// Nodes to load.
#[derive(Default)]
pub(super) struct Wanted {
    pub cut: Arc<Cut>,
    /// Into that cut, the most wanted first.
    pub indices: VecDeque<usize>,
    /// How many have been taken from the front.
    pub taken: usize,
}

/// The surfels of a node's list; none if that could not be loaded again.
pub(crate) struct Estimated {
    pub node: NodeId,
    pub surfels: Vec<Surfel>,
    pub hidden_classes: BTreeSet<u8>,
}

/// The new version of a cloud.
#[derive(Clone)]
pub(crate) struct Replacement {
    pub index: usize,
    pub cloud: Cloud,
}

#[derive(Default)]
pub(super) struct State {
    pub request: Option<Request>,
    /// Whether the request or the hierarchy has changed since the last traversal began.
    pub is_stale: bool,
    pub is_traversing: bool,
    pub cut: Arc<Cut>,
    /// Chunks of the hierarchy to read, the most wanted first.
    pub links: VecDeque<Link>,
    /// The top nodes of chunks read since the last traversal.
    pub linked: HashMap<NodeId, Node>,
    pub wanted: Wanted,
    /// Nodes and links that a loader is working on.
    pub loading: HashSet<NodeId>,
    pub ready: HashMap<NodeId, Arc<AugmentedList>>,
    pub ready_points: usize,
    /// Loaders pause when this many points are ready.
    pub ready_limit: usize,
    /// Nodes whose surfels are to be estimated.
    pub wanted_surfels: Wanted,
    /// The classes that those leave out.
    pub hidden_classes: BTreeSet<u8>,
    /// Those whose surfels are under way, or wait in `estimated`.
    pub estimating: HashSet<NodeId>,
    pub estimated: Vec<Estimated>,
    pub failed: HashSet<NodeId>,
    /// Those of them that a server is to blame for.
    pub to_retry: HashSet<NodeId>,
    /// The clouds whose servers have been reported, and have not recovered since.
    pub in_trouble: HashSet<usize>,
    pub replacements: Vec<Replacement>,
    pub warnings: Vec<Warning>,
    /// Counts everything that a frame might want to look at.
    pub events: u64,
    pub is_closed: bool,
}

/// Who waits for the state to change.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Traversal,
    Loader,
    Frame,
}

pub(super) struct Shared {
    pub lists: Lists,
    pub state: Mutex<State>,
    /// By role, as waking a thread for nothing costs the frame time.
    pub changed: [Condvar; 3],
    pub wake: Option<Wake>,
    /// Held while a cloud is opened again.
    pub reopening: Mutex<()>,
}

impl Shared {
    pub fn new(lists: Lists, wake: Option<Wake>) -> Arc<Self> {
        Arc::new(Self {
            lists,
            state: Mutex::default(),
            changed: Default::default(),
            wake,
            reopening: Mutex::default(),
        })
    }

    /// A thread that panics closes the stream, as the frame would otherwise wait for it for ever.
    pub fn spawn(self: Arc<Self>, run: fn(&Self)) {
        std::thread::spawn(move || {
            if catch_unwind(AssertUnwindSafe(|| run(&self))).is_err() {
                self.announce(|state| {
                    state.is_closed = true;
                    let message =
                        "loading has stopped on an internal fault. Open the clouds again.";
                    state
                        .warnings
                        .push(Warning::new(WarningKind::LoadingStopped, message));
                });
            }
        });
    }

    /// Waits until `ready` yields something; `None` once the stream is closed.
    pub fn wait<T>(&self, role: Role, mut ready: impl FnMut(&mut State) -> Option<T>) -> Option<T> {
        let mut state: MutexGuard<State> = lock(&self.state);
        while !state.is_closed {
            if let Some(value) = ready(&mut state) {
                return Some(value);
            }
            state = self.changed[role as usize]
                .wait(state)
                .unwrap_or_else(PoisonError::into_inner);
        }
        None
    }

    /// A change by the frame to what the loaders do.
    pub fn direct<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let mut state = lock(&self.state);
        let value = change(&mut state);
        let has_work = !state.wanted.indices.is_empty() || !state.wanted_surfels.indices.is_empty();
        drop(state);
        if has_work {
            self.changed[Role::Loader as usize].notify_all();
        }
        value
    }

    /// A change that every thread should hear of.
    pub fn update(&self, change: impl FnOnce(&mut State)) {
        change(&mut lock(&self.state));
        self.changed.iter().for_each(Condvar::notify_all);
    }

    /// An update that there is something new to draw.
    pub fn announce(&self, change: impl FnOnce(&mut State)) {
        self.update(|state| {
            change(state);
            state.events += 1;
        });
        self.wake.iter().for_each(|wake| wake());
    }
}
