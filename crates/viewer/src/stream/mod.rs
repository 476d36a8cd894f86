//! Chooses and loads nodes on other threads, so that a frame never waits for the disk.
//!
//! The frame posts a request. The traversal thread answers with a cut. The frame tells the loaders
//! which nodes of that cut the GPU lacks, and collects their lists as they arrive.

mod cache;
mod lists;
mod loader;
mod traversal;

use std::{
    collections::{HashMap, HashSet, VecDeque},
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
};

pub(crate) use lists::{List, Lists};
use pc_core::{
    Aabb, NodeKey, View,
    lod::{CutNode, Lod},
};
use pc_format::Node;

use crate::lock;

/// A node among all clouds.
pub(crate) type NodeId = (usize, NodeKey);

/// What to make a cut for.
#[derive(Clone, PartialEq)]
pub(crate) struct Request {
    pub view: View,
    pub lod: Lod,
    /// How many pixels outside the picture a splat can reach in from.
    pub margin: f64,
    pub clip: Option<Aabb>,
}

/// The nodes that a view deserves, by falling priority: each with the index of its cloud.
#[derive(Default)]
pub(crate) struct Cut {
    pub nodes: Vec<CutNode<(usize, Node)>>,
    /// What a frame needs of each. It is apart because set-up mostly waits for memory.
    pub briefs: Vec<Brief>,
    /// How long choosing them took.
    pub seconds: f64,
}

/// A node of the cut, in few bytes.
#[derive(Clone, Copy)]
pub(crate) struct Brief {
    pub key: NodeKey,
    pub cloud: u32,
    pub own_points: u32,
    /// Its parent's index, unless it is a root.
    pub parent: Option<u32>,
}

const _: () = assert!(size_of::<Brief>() == 32);

impl Brief {
    pub fn id(&self) -> NodeId {
        (self.cloud as usize, self.key)
    }
}

/// A child that lies in a chunk of the hierarchy yet to be read: its cloud, its parent and its octant.
type Link = (usize, Node, u8);

#[derive(Default)]
struct State {
    request: Option<Request>,
    /// Whether the request or the hierarchy has changed since the last traversal began.
    is_stale: bool,
    is_traversing: bool,
    cut: Arc<Cut>,
    /// Chunks of the hierarchy to read, the most wanted first, and those that have been.
    links: VecDeque<Link>,
    linked: Vec<(NodeId, Node)>,
    /// Nodes to load, the most wanted first, as indices into a cut.
    wanted: (Arc<Cut>, VecDeque<usize>),
    /// Nodes and links that a loader is at.
    loading: HashSet<NodeId>,
    ready: HashMap<NodeId, Arc<List>>,
    ready_points: usize,
    /// Loaders pause when this many points are ready.
    ready_limit: usize,
    failed: HashSet<NodeId>,
    warnings: Vec<String>,
    /// Counts everything that a frame might want to look at.
    events: u64,
    is_closed: bool,
}

/// Who waits for the state to change.
#[derive(Clone, Copy)]
enum Role {
    Traversal,
    Loader,
    Frame,
}

struct Shared {
    lists: Lists,
    state: Mutex<State>,
    /// By role, as waking a thread for nothing costs the frame time.
    changed: [Condvar; 3],
    wake: Option<Arc<dyn Fn() + Send + Sync>>,
}

impl Shared {
    /// A thread that panics closes the stream, as the frame would otherwise wait for it for ever.
    fn spawn(self: Arc<Self>, run: fn(&Self)) {
        std::thread::spawn(move || {
            if catch_unwind(AssertUnwindSafe(|| run(&self))).is_err() {
                self.announce(|state| {
                    state.is_closed = true;
                    state.warnings.push(
                        "loading has stopped on an internal fault. Open the clouds again.".into(),
                    );
                });
            }
        });
    }

    /// Waits until `ready` yields something; `None` once the stream is closed.
    fn wait<T>(&self, role: Role, mut ready: impl FnMut(&mut State) -> Option<T>) -> Option<T> {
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
    fn direct<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let mut state = lock(&self.state);
        let (value, has_work) = (change(&mut state), !state.wanted.1.is_empty());
        drop(state);
        if has_work {
            self.changed[Role::Loader as usize].notify_all();
        }
        value
    }

    /// A change that every thread should hear of.
    fn update(&self, change: impl FnOnce(&mut State)) {
        change(&mut lock(&self.state));
        self.changed.iter().for_each(Condvar::notify_all);
    }

    /// An update that there is something new to draw.
    fn announce(&self, change: impl FnOnce(&mut State)) {
        self.update(|state| {
            change(state);
            state.events += 1;
        });
        self.wake.iter().for_each(|wake| wake());
    }
}

/// How things stood at one moment.
pub(crate) struct Snapshot {
    pub cut: Arc<Cut>,
    /// Whether `cut` is the last word on the latest request.
    pub is_final: bool,
    pub events: u64,
}

/// The frame's end of the threads. They end soon after it is dropped.
pub(crate) struct Stream(Arc<Shared>);

impl Stream {
    pub fn start(lists: Lists, loaders: usize, wake: Option<Arc<dyn Fn() + Send + Sync>>) -> Self {
        let shared = Arc::new(Shared {
            lists,
            state: Mutex::default(),
            changed: Default::default(),
            wake,
        });
        for thread in 0..=loaders.max(1) {
            shared.clone().spawn(if thread == 0 {
                traversal::run
            } else {
                loader::run
            });
        }
        Self(shared)
    }

    pub fn lists(&self) -> &Lists {
        &self.0.lists
    }

    /// Asks for a cut, unless that very one was asked for last.
    pub fn request(&self, request: Request) -> Snapshot {
        let mut state = lock(&self.0.state);
        if state.request.as_ref() != Some(&request) {
            (state.request, state.is_stale) = (Some(request), true);
            self.0.changed[Role::Traversal as usize].notify_all();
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
        self.0.direct(|state| {
            let mut before = std::mem::take(&mut state.ready);
            state.ready = missing
                .iter()
                .filter_map(|&index| before.remove_entry(&cut.briefs[index].id()))
                .collect();
            state.ready_points = state.ready.values().map(|list| list.info.len()).sum();
            (state.wanted, state.ready_limit) = (
                (cut.clone(), missing.iter().copied().collect()),
                ready_limit,
            );
        });
    }

    /// Takes the lists that are ready, in the order of `missing`, until they have `cap` points. Those
    /// and the nodes that have failed leave `missing`.
    pub fn collect(
        &self,
        cut: &Cut,
        missing: &mut Vec<usize>,
        cap: u64,
    ) -> Vec<(usize, Arc<List>)> {
        if missing.is_empty() {
            return Vec::new();
        }
        self.0.direct(|state| {
            let (mut taken, mut points) = (Vec::new(), 0);
            missing.retain(|&index| {
                let id = cut.briefs[index].id();
                let fits = state.ready.get(&id).is_some_and(|list| {
                    taken.is_empty() || (points + list.info.len()) as u64 <= cap
                });
                if let Some(list) = fits.then(|| state.ready.remove(&id)).flatten() {
                    points += list.info.len();
                    taken.push((index, list));
                }
                !fits && !state.is_closed && !state.failed.contains(&id)
            });
            // What is left may be lists that were cancelled while they loaded; they must not block the loaders.
            if taken.is_empty() {
                state.ready.clear();
            }
            state.ready_points = state.ready.values().map(|list| list.info.len()).sum();
            taken
        })
    }

    /// Blocks until something has happened since the snapshot that counted `events`.
    pub fn wait(&self, events: u64) {
        self.0
            .wait(Role::Frame, |state| (state.events != events).then_some(()));
    }

    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.0.state).warnings)
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.0.update(|state| state.is_closed = true);
    }
}

#[cfg(test)]
mod tests {
    use pc_core::Camera;
    use pc_format::internal::Channel;

    use super::*;

    #[test]
    fn a_thread_that_panics_ends_the_wait() {
        let lists = Lists::new(&[], &Channel::Intensity, 0);
        let stream = Stream(Arc::new(Shared {
            lists,
            state: Mutex::default(),
            changed: Default::default(),
            wake: None,
        }));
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
            .0
            .clone()
            .spawn(|_| std::panic::resume_unwind(Box::new(())));
        stream.wait(0);
        assert!(stream.request(request).is_final && stream.take_warnings().len() == 1);
    }
}
