//! Which lists are on the GPU, and which make way for others.

use std::{cmp::Reverse, sync::Arc};

use pc_core::augmented::ListInfo;
use rustc_hash::FxHashMap;

use super::pool::{Pool, Slot};
use crate::stream::{Cut, NodeId};

#[derive(Clone)]
pub(crate) struct Resident {
    pub slot: Slot,
    pub info: ListInfo,
}

pub(crate) struct Residency {
    pub pool: Pool,
    pub cut: Arc<Cut>,
    /// For each node of the cut.
    pub of_cut: Vec<Option<Resident>>,
    /// Lists that earlier cuts had, with the number of the last such cut and their place in it.
    spare: FxHashMap<NodeId, (Resident, u64, usize)>,
    /// The keys of `spare`, the next to be evicted last. Made when it is first needed.
    eviction_order: Option<Vec<NodeId>>,
    cuts: u64,
}

impl Residency {
    pub fn new(pool: Pool) -> Self {
        Self {
            pool,
            cut: Arc::default(),
            of_cut: Vec::new(),
            spare: FxHashMap::default(),
            eviction_order: None,
            cuts: 0,
        }
    }

    /// Moves on to `cut`, and returns the indices of its nodes that are missing.
    pub fn adopt(&mut self, cut: Arc<Cut>) -> Vec<usize> {
        for (index, resident) in self.of_cut.drain(..).enumerate() {
            self.spare.extend(resident.map(|resident| (self.cut.id(index), (resident, self.cuts, index))));
        }
        self.of_cut.extend(
            (0..cut.nodes.len())
                .map(|index| self.spare.remove(&cut.id(index)).map(|(resident, ..)| resident)),
        );
        (self.cut, self.cuts, self.eviction_order) = (cut, self.cuts + 1, None);
        (0..self.of_cut.len()).filter(|&index| self.of_cut[index].is_none()).collect()
    }

    /// Finds room for the list of the node at `index`: at the cost of old lists first, and then of
    /// the nodes of the cut that matter less. Those are added to `displaced`.
    pub fn admit(&mut self, index: usize, info: ListInfo, displaced: &mut Vec<usize>) -> Option<Slot> {
        loop {
            if let Some(slot) = self.pool.allocate(info.len() as u32) {
                self.of_cut[index] = Some(Resident { slot: slot.clone(), info });
                return Some(slot);
            }
            let order = self.eviction_order.get_or_insert_with(|| {
                let mut ids: Vec<NodeId> = self.spare.keys().copied().collect();
                ids.sort_by_cached_key(|id| (Reverse(self.spare[id].1), self.spare[id].2));
                ids
            });
            let victim = match order.pop() {
                Some(id) => self.spare.remove(&id)?.0,
                None => {
                    let last = (index + 1..self.of_cut.len()).rfind(|&later| self.of_cut[later].is_some())?;
                    displaced.push(last);
                    self.of_cut[last].take()?
                }
            };
            self.pool.free(victim.slot);
        }
    }
}
