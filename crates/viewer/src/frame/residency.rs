//! Which lists are on the GPU, and which make way for others.

use std::{cmp::Reverse, sync::Arc};

use pc_core::augmented::ListInfo;
use rustc_hash::FxHashMap;

use super::pool::{Pool, Slot};
use crate::stream::{Cut, NodeId};

pub(crate) struct Resident {
    pub slot: Slot,
    pub info: ListInfo,
}

/// The lowest is evicted first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Priority {
    /// The number of the last cut that had the list.
    cut: u64,
    /// The list's place in that cut.
    place: Reverse<usize>,
}

struct Entry {
    resident: Resident,
    priority: Priority,
}

/// Lists keep their number while they are on the GPU, so a new cut costs one look-up a node.
pub(crate) struct Residency {
    pub pool: Pool,
    pub cut: Arc<Cut>,
    cuts: u64,
    /// The number of each node's list.
    of_cut: Vec<Option<u32>>,
    numbers: FxHashMap<NodeId, u32>,
    /// The lists, indexed by their number. The entries that `vacant` names are unused.
    residents: Vec<Entry>,
    vacant: Vec<u32>,
    /// The lists that the cut lacks, the next to be evicted last. Made when it is first needed.
    spare: Option<Vec<NodeId>>,
}

impl Residency {
    pub fn new(pool: Pool) -> Self {
        Self {
            pool,
            cut: Arc::default(),
            cuts: 0,
            of_cut: Vec::new(),
            numbers: FxHashMap::default(),
            residents: Vec::new(),
            vacant: Vec::new(),
            spare: None,
        }
    }

    /// The list of the node at `index` of the cut.
    pub fn get(&self, index: usize) -> Option<&Resident> {
        self.of_cut[index].map(|number| &self.residents[number as usize].resident)
    }

    /// Moves on to `cut`, and returns the indices of its nodes that are missing.
    pub fn adopt(&mut self, cut: Arc<Cut>) -> Vec<usize> {
        self.cut = cut;
        self.cuts += 1;
        self.spare = None;
        self.of_cut.clear();
        self.of_cut.extend(
            self.cut
                .briefs
                .iter()
                .map(|node| self.numbers.get(&node.id()).copied()),
        );
        let mut missing = Vec::new();
        for (index, number) in self.of_cut.iter().enumerate() {
            match number {
                Some(number) => {
                    self.residents[*number as usize].priority = Priority {
                        cut: self.cuts,
                        place: Reverse(index),
                    }
                }
                None => missing.push(index),
            }
        }
        missing
    }

    /// Finds room for the list of the node at `index`: at the cost of old lists first, and then of
    /// the nodes of the cut that matter less. Those are added to `displaced`.
    pub fn admit(
        &mut self,
        index: usize,
        info: ListInfo,
        displaced: &mut Vec<usize>,
    ) -> Option<Slot> {
        let slot = loop {
            if let Some(slot) = self.pool.allocate(info.len() as u32) {
                break slot;
            }
            let victim = self.pop_spare().or_else(|| {
                let last =
                    (index + 1..self.of_cut.len()).rfind(|&later| self.of_cut[later].is_some())?;
                displaced.push(last);
                self.of_cut[last] = None;
                Some(self.cut.briefs[last].id())
            })?;
            let number = self.numbers.remove(&victim)?;
            self.pool
                .free(self.residents[number as usize].resident.slot.clone());
            self.vacant.push(number);
        };
        let entry = Entry {
            resident: Resident {
                slot: slot.clone(),
                info,
            },
            priority: Priority {
                cut: self.cuts,
                place: Reverse(index),
            },
        };
        let number = self.vacant.pop().unwrap_or(self.residents.len() as u32);
        match self.residents.get_mut(number as usize) {
            Some(vacant) => *vacant = entry,
            None => self.residents.push(entry),
        }
        self.numbers.insert(self.cut.briefs[index].id(), number);
        self.of_cut[index] = Some(number);
        Some(slot)
    }

    fn pop_spare(&mut self) -> Option<NodeId> {
        let spare = self.spare.get_or_insert_with(|| {
            let priority = |id: &NodeId| self.residents[self.numbers[id] as usize].priority;
            let mut spare: Vec<_> = self
                .numbers
                .keys()
                .copied()
                .filter(|id| priority(id).cut < self.cuts)
                .collect();
            spare.sort_by_cached_key(|id| Reverse(priority(id)));
            spare
        });
        spare.pop()
    }
}

#[cfg(test)]
mod tests {
    use pc_core::NodeKey;

    use super::*;
    use crate::stream::Brief;

    /// Adopts the roots of `clouds` and loads them, 10 points each. Returns those that were
    /// missing.
    fn visit(residency: &mut Residency, clouds: &[u32]) -> Vec<u32> {
        let root = |&cloud| Brief {
            key: NodeKey::ROOT,
            cloud,
            own_points: 10,
            parent: None,
        };
        let missing = residency.adopt(Arc::new(Cut {
            briefs: clouds.iter().map(root).collect(),
            ..Cut::default()
        }));
        let info = ListInfo {
            counts: [10, 0, 0, 0, 0, 0, 0, 0],
            ..ListInfo::default()
        };
        missing
            .iter()
            .for_each(|&index| _ = residency.admit(index, info, &mut Vec::new()));
        missing.into_iter().map(|index| clouds[index]).collect()
    }

    #[test]
    fn the_oldest_and_least_list_goes_first() {
        let mut residency = Residency::new(Pool::new(40, 40));
        assert_eq!(visit(&mut residency, &[0, 1, 2]), [0, 1, 2]);
        assert_eq!(visit(&mut residency, &[2, 3]), [3]);
        assert_eq!(visit(&mut residency, &[4]), [4]);
        assert_eq!(visit(&mut residency, &[3, 2, 0, 4]), [0; 0]);
        assert_eq!(visit(&mut residency, &[1, 3]), [1]);
        assert_eq!(visit(&mut residency, &[0, 2, 4]), [4]);
        assert_eq!(residency.residents.len(), 4, "numbers are used again");
    }

    #[test]
    fn a_node_displaces_only_those_that_matter_less() {
        let mut residency = Residency::new(Pool::new(20, 20));
        visit(&mut residency, &[1, 2]);
        visit(&mut residency, &[0, 1, 2, 3]);
        assert_eq!(
            [0, 1, 2, 3].map(|index| residency.get(index).is_some()),
            [true, true, false, false]
        );
    }
}
