//! Which lists have their surfels on the GPU. They all share one buffer.

use rustc_hash::FxHashMap;

use super::pool::{Pool, Slot};
use crate::stream::NodeId;

/// The most points that have surfels in one frame. As discs, they fill the least buffer that a
/// device must allow.
pub(crate) const MOST_SURFELS: u32 = 1_800_000;
/// The surfels that the buffer holds. The rest of it keeps those of earlier frames.
pub(crate) const SURFEL_ROOM: u32 = 1 << 22;

struct Entry {
    /// `None` if they could not be estimated, or found no room.
    slot: Option<Slot>,
    last_frame: u64,
}

/// Where the surfels of a list are.
#[derive(Debug, PartialEq)]
pub(crate) enum Surfels {
    From(u32),
    Lacking,
    /// The list is drawn without.
    Unavailable,
}

pub(crate) struct SurfelCache {
    pool: Pool,
    entries: FxHashMap<NodeId, Entry>,
    frame: u64,
}

impl SurfelCache {
    pub fn new(room: u32) -> Self {
        Self {
            pool: Pool::in_one_page(room),
            entries: FxHashMap::default(),
            frame: 0,
        }
    }

    pub fn get(&self, id: NodeId) -> Surfels {
        match self.entries.get(&id).map(|entry| &entry.slot) {
            Some(Some(slot)) => Surfels::From(slot.points.start),
            Some(None) => Surfels::Unavailable,
            None => Surfels::Lacking,
        }
    }

    /// Keeps the surfels of `ids` from making way for others, until the next call.
    pub fn keep(&mut self, ids: impl Iterator<Item = NodeId>) {
        self.frame += 1;
        for id in ids {
            if let Some(entry) = self.entries.get_mut(&id) {
                entry.last_frame = self.frame;
            }
        }
        self.entries
            .retain(|_, entry| entry.slot.is_some() || entry.last_frame == self.frame);
    }

    /// Finds room for `count` surfels, and returns where it starts. No surfels mean that there are
    /// none to be had.
    pub fn admit(&mut self, id: NodeId, count: u32) -> Option<u32> {
        self.remove(id);
        let slot = (count > 0).then(|| self.make_room(count)).flatten();
        let first = slot.as_ref().map(|slot| slot.points.start);
        let last_frame = self.frame;
        self.entries.insert(id, Entry { slot, last_frame });
        first
    }

    fn make_room(&mut self, count: u32) -> Option<Slot> {
        loop {
            if let Some(slot) = self.pool.allocate(count) {
                return Some(slot);
            }
            let spare = self.entries.iter();
            let spare = spare.filter(|(_, entry)| entry.last_frame < self.frame);
            let (&oldest, _) = spare.min_by_key(|(_, entry)| entry.last_frame)?;
            self.remove(oldest);
        }
    }

    fn remove(&mut self, id: NodeId) {
        if let Some(slot) = self.entries.remove(&id).and_then(|entry| entry.slot) {
            self.pool.free(slot);
        }
    }
}

#[cfg(test)]
mod tests {
    use pc_core::NodeKey;

    use super::*;

    #[test]
    fn the_oldest_make_way_and_those_in_use_never_do() {
        let [a, b, c, d] = [0, 1, 2, 3].map(|cloud| NodeId {
            cloud,
            key: NodeKey::ROOT,
        });
        let mut cache = SurfelCache::new(20);
        assert_eq!([a, b].map(|id| cache.admit(id, 10)), [Some(0), Some(10)]);
        cache.keep([a].into_iter());
        cache.keep([].into_iter());
        assert_eq!(cache.admit(c, 10), Some(10));
        assert_eq!(
            [a, b].map(|id| cache.get(id)),
            [Surfels::From(0), Surfels::Lacking]
        );

        cache.keep([a, c, d].into_iter());
        assert_eq!(cache.admit(d, 10), None);
        assert_eq!(cache.get(d), Surfels::Unavailable);
        cache.keep([a].into_iter());
        assert_eq!(cache.get(d), Surfels::Lacking, "it gets another chance");
    }
}
