//! Gives the caller the points of the inputs in their order, while all threads decode ahead.
//!
//! Each bundle of pieces has a short queue of its own, and those queues wait in a queue as long as
//! there are threads. That bounds the memory, however large a piece is.

use std::{
    fmt,
    ops::Range,
    panic,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
        mpsc::{Receiver, SyncSender, sync_channel},
    },
    thread::{self, JoinHandle},
    vec,
};

use pc_format::{Attribute, Points};
use rayon::ThreadPool;

use crate::{
    Error, Inputs, Monitor, Phase, Result,
    input::{ReadAhead, discover, enough},
    lock,
    monitor::Meter,
    transform::{Cloud, Measurement, Recipe, Target, open_cloud_even_if_empty},
};

/// A batch stays in the cache while the caller takes it apart.
const BATCH_BYTES: usize = 256 << 10;
/// A usual piece fits, so that a thread need not wait for its turn in the middle of one.
const BATCHES_AHEAD: usize = 32;

/// A batch of a bundle, or `None` at its end.
type Message = Result<Option<Points>>;

/// The points of some [`Inputs`], in batches and in the inputs' order. [`Converter::read`] has an
/// example.
///
/// All batches have the same attributes. Each has the grid of its own input, so that no point
/// moves. The stream ends after an error, and dropping it stops the reading.
///
/// [`Converter::read`]: crate::Converter::read
pub struct PointStream {
    attributes: Vec<Attribute>,
    stated_points: Option<u64>,
    /// `None` once the stream has ended.
    reading: Option<Reading>,
}

struct Reading {
    bundles: Receiver<Receiver<Message>>,
    bundle: Option<Receiver<Message>>,
    thread: JoinHandle<Result<()>>,
    is_abandoned: Arc<AtomicBool>,
}

impl PointStream {
    pub(crate) fn start(inputs: &Inputs, pool: ThreadPool, monitor: Monitor) -> Result<Self> {
        let recipe = Recipe {
            target: Target::Table,
            ..Recipe::for_reading(inputs, &monitor)
        };
        let mut cloud =
            pool.install(|| open_cloud_even_if_empty(&discover(&inputs.list, &monitor)?, &recipe))?;
        cloud.keep_own_grids();
        Ok(Self {
            attributes: cloud.attributes.clone(),
            stated_points: (!cloud.is_selection()).then(|| cloud.points()),
            reading: Some(Reading::start(cloud, pool, monitor)?),
        })
    }

    /// The attributes of every batch.
    pub fn attributes(&self) -> &[Attribute] {
        &self.attributes
    }

    /// How many points the headers state, which may be wrong. It is `None` for a selection.
    pub fn stated_points(&self) -> Option<u64> {
        self.stated_points
    }
}

impl Iterator for PointStream {
    type Item = Result<Points>;

    fn next(&mut self) -> Option<Result<Points>> {
        match self.reading.as_mut()?.next() {
            Ok(Some(points)) => Some(Ok(points)),
            Ok(None) => self.reading.take()?.finish().err().map(Err),
            Err(error) => {
                self.reading.take()?.is_abandoned.store(true, Relaxed);
                Some(Err(error))
            }
        }
    }
}

impl Drop for PointStream {
    fn drop(&mut self) {
        if let Some(reading) = &self.reading {
            reading.is_abandoned.store(true, Relaxed);
        }
    }
}

impl fmt::Debug for PointStream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PointStream")
            .field("stated_points", &self.stated_points)
            .finish_non_exhaustive()
    }
}

impl Reading {
    fn start(mut cloud: Cloud, pool: ThreadPool, monitor: Monitor) -> Result<Self> {
        let (sender, bundles) = sync_channel(pool.current_num_threads());
        let is_abandoned = Arc::new(AtomicBool::new(false));
        let flag = is_abandoned.clone();
        let thread = thread::Builder::new()
            .spawn(move || pool.install(|| read_all(&mut cloud, sender, &flag, &monitor)))
            .map_err(|error| Error::io("a thread for reading", error))?;
        Ok(Self {
            bundles,
            bundle: None,
            thread,
            is_abandoned,
        })
    }

    /// `None` says that no thread will send more, and [`Self::finish`] says why.
    fn next(&mut self) -> Message {
        loop {
            if self.bundle.is_none() {
                self.bundle = self.bundles.recv().ok();
            }
            match self.bundle.as_ref().and_then(|bundle| bundle.recv().ok()) {
                Some(Ok(None)) => self.bundle = None,
                Some(message) => return message,
                None => return Ok(None),
            }
        }
    }

    fn finish(self) -> Result<()> {
        // After a panic, the other threads wait for room in their queues.
        drop(self.bundles);
        let outcome = self.thread.join();
        outcome.unwrap_or_else(|payload| panic::resume_unwind(payload))
    }
}

/// The bundles that no thread has taken, and the queue that keeps the others in order.
struct Backlog {
    bundles: vec::IntoIter<Range<usize>>,
    taken: SyncSender<Receiver<Message>>,
}

struct Bundle {
    pieces: Range<usize>,
    queue: SyncSender<Message>,
}

impl Backlog {
    fn take(&mut self) -> Option<Bundle> {
        let pieces = self.bundles.next()?;
        let (queue, batches) = sync_channel(BATCHES_AHEAD);
        self.taken.send(batches).ok()?;
        Some(Bundle { pieces, queue })
    }
}

/// What the reading threads share.
struct Readers<'a> {
    cloud: &'a Cloud,
    backlog: Mutex<Backlog>,
    /// Of each source.
    found: Mutex<Vec<Measurement>>,
    meter: Meter<'a>,
    is_abandoned: &'a AtomicBool,
}

fn read_all(
    cloud: &mut Cloud,
    taken: SyncSender<Receiver<Message>>,
    is_abandoned: &AtomicBool,
    monitor: &Monitor,
) -> Result<()> {
    let readers = Readers {
        cloud,
        backlog: Mutex::new(Backlog {
            bundles: cloud.bundles(cloud.pieces()).into_iter(),
            taken,
        }),
        found: Mutex::new(vec![Measurement::NOTHING; cloud.sources.len()]),
        meter: monitor.begin(Phase::Reading, cloud.points())?,
        is_abandoned,
    };
    let outcomes = rayon::broadcast(|_| readers.work());
    let found = lock(&readers.found).clone();
    // Only all points can prove a header wrong.
    if outcomes.iter().any(Result::is_err) || is_abandoned.load(Relaxed) || cloud.is_selection() {
        return Ok(());
    }
    cloud.correct(found.into_iter().enumerate(), monitor)
}

impl Readers<'_> {
    /// An error is also sent to the caller, in its place among the points.
    fn work(&self) -> Result<()> {
        let mut ahead = ReadAhead::default();
        loop {
            let Some(bundle) = lock(&self.backlog).take() else {
                return Ok(());
            };
            let outcome = self.read(&bundle, &mut ahead);
            let _ = bundle.queue.send(outcome.clone().map(|()| None));
            outcome?;
        }
    }

    fn read(&self, bundle: &Bundle, ahead: &mut ReadAhead) -> Result<()> {
        let mut batch = Vec::new();
        ahead.expect(bundle.pieces.len());
        for piece in bundle.pieces.clone() {
            self.cloud.read(piece, ahead, &mut |records| {
                if self.is_abandoned.load(Relaxed) {
                    return Err(enough());
                }
                if batch.is_empty() {
                    batch.reserve(BATCH_BYTES + records.len());
                }
                batch.extend_from_slice(records);
                if batch.len() >= BATCH_BYTES {
                    self.send(bundle, std::mem::take(&mut batch))?;
                }
                self.meter
                    .advance((records.len() / self.cloud.stride()) as u64)
            })?;
        }
        self.send(bundle, batch)
    }

    fn send(&self, bundle: &Bundle, records: Vec<u8>) -> Result<()> {
        if records.is_empty() {
            return Ok(());
        }
        let source = self.cloud.source_of(bundle.pieces.start);
        let grid = self.cloud.sources[source].grid;
        let points = Points::from_records(grid, self.cloud.attributes.clone(), records)?;
        lock(&self.found)[source].add(points.len() as u64, &points.metadata().cube);
        bundle.queue.send(Ok(Some(points))).map_err(|_| enough())
    }
}
