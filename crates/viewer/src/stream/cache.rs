//! A cache with a budget in bytes, which forgets what was used longest ago.

use std::hash::Hash;

use lru::LruCache;

#[derive(Default)]
struct Entry<V> {
    value: V,
    bytes: u64,
}

pub(super) struct Cache<K, V> {
    entries: LruCache<K, Entry<V>>,
    budget: u64,
    pub bytes: u64,
}

impl<K: Eq + Hash, V: Clone + Default> Cache<K, V> {
    pub fn new(budget: u64) -> Self {
        Self {
            entries: LruCache::unbounded(),
            budget,
            bytes: 0,
        }
    }

    /// The value of `key`; a default one of no size, if there was none.
    pub fn get_or_default(&mut self, key: K) -> V {
        self.entries
            .get_or_insert(key, Entry::default)
            .value
            .clone()
    }

    pub fn contains(&self, key: K) -> bool {
        self.entries.contains(&key)
    }

    pub fn remove(&mut self, key: K) {
        self.bytes -= self.entries.pop(&key).map_or(0, |entry| entry.bytes);
    }

    /// Sets the size of the value of `key`, and evicts down to the budget.
    pub fn resize(&mut self, key: K, bytes: u64) {
        if let Some(entry) = self.entries.peek_mut(&key) {
            self.bytes = self.bytes - std::mem::replace(&mut entry.bytes, bytes) + bytes;
        }
        while self.bytes > self.budget
            && let Some((_, oldest)) = self.entries.pop_lru()
        {
            self.bytes -= oldest.bytes;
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
            [1, 2, 3, 4].map(|key| cache.contains(key)),
            [true, false, true, true]
        );
        assert_eq!(cache.bytes, 30);
    }
}
