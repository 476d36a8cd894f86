//! Ranges that are fetched before they are read, so that the waits for a server overlap.
//!
//! All remote files of a process share one budget, and one set of threads that does not depend on
//! the number of cores.

use std::{
    collections::{BTreeMap, VecDeque},
    ops::Range,
    sync::{
        Arc, Condvar, LazyLock, Mutex, MutexGuard, OnceLock, PoisonError, Weak,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use crate::Result;

pub(super) const REQUESTS_IN_FLIGHT: usize = 16;
const BUDGET_BYTES: u64 = 64 << 20;
/// Larger requests would leave the other connections idle.
const MOST_BLOCK_BYTES: u64 = 2 << 20;
/// Fetching a gap of this size is cheaper than another request.
const MOST_GAP_BYTES: u64 = 16 << 10;
/// A block that nobody has read for so long is probably no longer wanted.
const KEPT_UNREAD: Duration = Duration::from_secs(5);

/// Where the bytes of a file come from.
pub(super) trait Origin: Send + Sync {
    /// Exactly the bytes of `range`.
    fn fetch(&self, range: Range<u64>) -> Result<Vec<u8>>;
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    file: u64,
    start: u64,
}

/// The bytes of one request.
struct Block {
    origin: Arc<dyn Origin>,
    file: u64,
    range: Range<u64>,
    bytes: OnceLock<Result<Vec<u8>>>,
}

impl Block {
    fn key(&self) -> Key {
        Key {
            file: self.file,
            start: self.range.start,
        }
    }

    /// Whoever comes first fetches them, so a reader never waits behind the queue.
    fn bytes(&self) -> Result<&[u8]> {
        let fetch = || {
            self.origin
                .fetch(self.range.clone())
                .inspect_err(|_| cache().remove(self.key()))
        };
        self.bytes
            .get_or_init(fetch)
            .as_deref()
            .map_err(Clone::clone)
    }
}

struct Entry {
    block: Arc<Block>,
    /// How many of its bytes are still expected to be read.
    unread: u64,
    last_use: Instant,
}

impl Entry {
    fn is_spent(&self) -> bool {
        let has_arrived = self.block.bytes.get().is_some();
        self.unread == 0 || has_arrived && self.last_use.elapsed() > KEPT_UNREAD
    }
}

#[derive(Default)]
struct Cache {
    /// The blocks of a file never overlap.
    entries: BTreeMap<Key, Entry>,
    bytes: u64,
    queue: VecDeque<Weak<Block>>,
    threads: usize,
}

static CACHE: LazyLock<Mutex<Cache>> = LazyLock::new(Mutex::default);
static QUEUED: Condvar = Condvar::new();

fn cache() -> MutexGuard<'static, Cache> {
    CACHE.lock().unwrap_or_else(PoisonError::into_inner)
}

fn length(range: &Range<u64>) -> u64 {
    range.end - range.start
}

/// A part of a range, and the block that holds it.
struct Stretch {
    range: Range<u64>,
    block: Option<Arc<Block>>,
}

impl Cache {
    /// Cuts `range` where blocks start and end.
    fn stretches(&self, file: u64, range: Range<u64>) -> Vec<Stretch> {
        let key = |start| Key { file, start };
        let mut stretches = Vec::new();
        let mut start = range.start;
        while start < range.end {
            let before = self.entries.range(key(0)..=key(start)).next_back();
            let block = before
                .map(|(_, entry)| entry.block.clone())
                .filter(|block| block.range.end > start);
            let next = self.entries.range(key(start)..key(range.end)).next();
            let end = match &block {
                Some(block) => block.range.end.min(range.end),
                None => next.map_or(range.end, |(key, _)| key.start),
            };
            stretches.push(Stretch {
                range: start..end,
                block,
            });
            start = end;
        }
        stretches
    }

    fn remove(&mut self, key: Key) {
        if let Some(entry) = self.entries.remove(&key) {
            self.bytes -= length(&entry.block.range);
        }
    }

    /// Adds `block`, if dropping spent ones makes room for it.
    fn insert(&mut self, block: &Arc<Block>, unread: u64) -> bool {
        while self.bytes + length(&block.range) > BUDGET_BYTES {
            let spent = self.entries.iter().filter(|(_, entry)| entry.is_spent());
            match spent.min_by_key(|(_, entry)| entry.last_use) {
                Some((&key, _)) => self.remove(key),
                None => return false,
            }
        }
        self.bytes += length(&block.range);
        let entry = Entry {
            block: block.clone(),
            unread,
            last_use: Instant::now(),
        };
        self.entries.insert(block.key(), entry);
        true
    }

    fn note_read(&mut self, stretch: &Stretch) {
        let key = stretch.block.as_ref().map(|block| block.key());
        if let Some(entry) = key.and_then(|key| self.entries.get_mut(&key)) {
            entry.unread = entry.unread.saturating_sub(length(&stretch.range));
            entry.last_use = Instant::now();
        }
    }

    fn enqueue(&mut self, block: &Arc<Block>) {
        self.queue.push_back(Arc::downgrade(block));
        QUEUED.notify_one();
        // Without threads, readers fetch their blocks themselves.
        if self.threads < REQUESTS_IN_FLIGHT {
            self.threads += usize::from(std::thread::Builder::new().spawn(fetch_queued).is_ok());
        }
    }
}

fn fetch_queued() {
    loop {
        let next = QUEUED
            .wait_while(cache(), |cache| cache.queue.is_empty())
            .unwrap_or_else(PoisonError::into_inner)
            .queue
            .pop_front();
        if let Some(block) = next.and_then(|block| block.upgrade()) {
            // A reader that needs the block gets the error, or tries again.
            let _ = block.bytes();
        }
    }
}

/// Neighbouring ranges that one request fetches.
#[derive(Debug, PartialEq)]
struct Request {
    range: Range<u64>,
    /// Its bytes without the gaps.
    wanted: u64,
    /// The place of its first range in the caller's list.
    rank: usize,
}

/// Joins and cuts `ranges` into requests, the most wanted first. No request spans a gap that
/// `is_free` denies.
fn plan(ranges: Vec<Range<u64>>, is_free: impl Fn(Range<u64>) -> bool) -> Vec<Request> {
    let mut ranked: Vec<_> = ranges.into_iter().enumerate().collect();
    ranked.sort_by_key(|(_, range)| range.start);
    let mut requests: Vec<Request> = Vec::new();
    for (rank, range) in ranked {
        let planned_end = requests.last().map_or(0, |last| last.range.end);
        let starts = (range.start.max(planned_end)..range.end).step_by(MOST_BLOCK_BYTES as usize);
        for start in starts.take((BUDGET_BYTES / MOST_BLOCK_BYTES) as usize) {
            let end = range.end.min(start.saturating_add(MOST_BLOCK_BYTES));
            let neighbour = requests.last_mut().filter(|last| {
                start - last.range.end <= MOST_GAP_BYTES
                    && end - last.range.start <= MOST_BLOCK_BYTES
                    && is_free(last.range.end..start)
            });
            match neighbour {
                Some(last) => {
                    last.range.end = end;
                    last.wanted += end - start;
                    last.rank = last.rank.min(rank);
                }
                None => requests.push(Request {
                    range: start..end,
                    wanted: end - start,
                    rank,
                }),
            }
        }
    }
    requests.sort_by_key(|request| request.rank);
    requests
}

/// One file's share of the cache.
pub(super) struct Cached {
    origin: Arc<dyn Origin>,
    file: u64,
}

impl Cached {
    /// `head` is the start of the file.
    pub fn new(origin: Arc<dyn Origin>, head: Vec<u8>) -> Self {
        static FILES: AtomicU64 = AtomicU64::new(0);
        let cached = Self {
            origin,
            file: FILES.fetch_add(1, Relaxed),
        };
        let block = cached.block(0..head.len() as u64);
        block.bytes.get_or_init(|| Ok(head));
        cache().insert(&block, 0);
        cached
    }

    fn block(&self, range: Range<u64>) -> Arc<Block> {
        Arc::new(Block {
            origin: self.origin.clone(),
            file: self.file,
            range,
            bytes: OnceLock::new(),
        })
    }

    pub fn read(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let stretches = cache().stretches(self.file, range);
        let mut bytes = Vec::new();
        for stretch in stretches {
            match &stretch.block {
                None if bytes.is_empty() => bytes = self.origin.fetch(stretch.range.clone())?,
                None => bytes.extend(self.origin.fetch(stretch.range.clone())?),
                Some(block) => {
                    let start = (stretch.range.start - block.range.start) as usize;
                    let length = length(&stretch.range) as usize;
                    bytes.extend_from_slice(&block.bytes()?[start..][..length]);
                    cache().note_read(&stretch);
                }
            }
        }
        Ok(bytes)
    }

    /// Starts to fetch as many of `ranges` as there is room for.
    pub fn prefetch(&self, ranges: impl Iterator<Item = Range<u64>>) {
        let mut cache = cache();
        let stretches = |range| cache.stretches(self.file, range).into_iter();
        let missing = ranges
            .flat_map(stretches)
            .filter(|stretch| stretch.block.is_none())
            .map(|stretch| stretch.range);
        let is_free = |gap| stretches(gap).all(|stretch| stretch.block.is_none());
        for request in plan(missing.collect(), is_free) {
            let block = self.block(request.range);
            if !cache.insert(&block, request.wanted) {
                break;
            }
            cache.enqueue(&block);
        }
    }
}

impl Drop for Cached {
    fn drop(&mut self) {
        let mut cache = cache();
        let key = |start| Key {
            file: self.file,
            start,
        };
        while let Some((&first, _)) = cache.entries.range(key(0)..=key(u64::MAX)).next() {
            cache.remove(first);
        }
    }
}

#[cfg(test)]
mod tests {
    use pc_core::random::{Random, mix};

    use super::*;

    struct Noise;

    impl Origin for Noise {
        fn fetch(&self, range: Range<u64>) -> Result<Vec<u8>> {
            Ok(range.map(|offset| mix(offset) as u8).collect())
        }
    }

    #[test]
    fn neighbours_share_a_request_and_the_most_wanted_comes_first() {
        let ranges = vec![900_000..900_010, 100..200, 0..50, 150..300];
        let request = |range, wanted, rank| Request {
            range,
            wanted,
            rank,
        };
        assert_eq!(
            plan(ranges.clone(), |_| true),
            [request(900_000..900_010, 10, 0), request(0..300, 250, 1)]
        );
        assert_eq!(plan(ranges, |gap| gap.is_empty()).len(), 3);
    }

    #[test]
    fn any_mixture_of_reads_and_prefetches_gives_the_files_bytes() {
        let mut random = Random::new(5);
        let mut any_range = || {
            let start = random.below(6 << 20);
            let most = 1 << random.below(19);
            start..start + random.below(most)
        };
        let cached = Cached::new(Arc::new(Noise), Noise.fetch(0..1000).unwrap());
        for _ in 0..300 {
            cached.prefetch([any_range(), any_range(), any_range()].into_iter());
            let range = any_range();
            assert!(cached.read(range.clone()).unwrap() == Noise.fetch(range).unwrap());
        }
        let file = cached.file;
        drop(cached);
        assert!(cache().entries.keys().all(|key| key.file != file));
    }
}
