//! A cache with a budget in bytes, which forgets what was used longest ago.

use std::{
    collections::{BTreeMap, HashMap},
    hash::Hash,
};

#[derive(Default)]
struct Entry<V> {
    value: V,
    bytes: u64,
    last_use: u64,
}

pub(super) struct Cache<K, V> {
    entries: HashMap<K, Entry<V>>,
    by_use: BTreeMap<u64, K>,
    clock: u64,
    budget: u64,
    pub bytes: u64,
}

impl<K: Copy + Eq + Hash, V: Clone + Default> Cache<K, V> {
    pub fn new(budget: u64) -> Self {
        Self {
            entries: HashMap::new(),
            by_use: BTreeMap::new(),
            clock: 0,
            budget,
            bytes: 0,
        }
    }

    /// The value of `key`; a default one of no size, if there was none.
    pub fn get_or_default(&mut self, key: K) -> V {
        self.clock += 1;
        let entry = self.entries.entry(key).or_default();
        self.by_use
            .remove(&std::mem::replace(&mut entry.last_use, self.clock));
        self.by_use.insert(self.clock, key);
        entry.value.clone()
    }

    pub fn contains(&self, key: K) -> bool {
        self.entries.contains_key(&key)
    }

    pub fn remove(&mut self, key: K) {
        if let Some(entry) = self.entries.remove(&key) {
            self.by_use.remove(&entry.last_use);
            self.bytes -= entry.bytes;
        }
    }

    /// Sets the size of the value of `key`, and evicts down to the budget.
    pub fn resize(&mut self, key: K, bytes: u64) {
        if let Some(entry) = self.entries.get_mut(&key) {
            self.bytes = self.bytes - std::mem::replace(&mut entry.bytes, bytes) + bytes;
        }
        while self.bytes > self.budget {
            let Some((_, oldest)) = self.by_use.pop_first() else {
                break;
            };
            self.bytes -= self.entries.remove(&oldest).map_or(0, |entry| entry.bytes);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_recently_used_goes_first() {
        let mut cache = Cache::<u8, ()>::new(30);
        for key in [1, 2, 3, 1, 4] {
            cache.get_or_default(key);
            cache.resize(key, 10);
        }
        assert_eq!(
            (
                cache.by_use.values().copied().collect::<Vec<_>>(),
                cache.bytes
            ),
            (vec![3, 1, 4], 30)
        );
    }
}
