//! Tries a request again while a server is in passing trouble.

use std::{
    hash::{BuildHasher, RandomState},
    sync::{LazyLock, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use super::failure::Failure;

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// A host that has never answered gets only this long.
const PATIENCE_WITH_STRANGERS: Duration = Duration::from_secs(2);
/// After giving up, further requests fail at once for so long. Thousands may be waiting.
const REST: Duration = Duration::from_secs(2);

/// How long a request is tried.
static PATIENCE: LazyLock<Duration> = LazyLock::new(|| seconds_in("PC_HTTP_PATIENCE", 60.0));

/// The time in an environment variable.
pub(super) fn seconds_in(variable: &str, default: f64) -> Duration {
    let seconds = std::env::var(variable)
        .ok()
        .and_then(|text| text.parse().ok())
        .filter(|seconds| (0.0..1e6).contains(seconds));
    Duration::from_secs_f64(seconds.unwrap_or(default))
}

struct Verdict {
    failure: Failure,
    given: Instant,
}

#[derive(Default)]
struct Outage {
    since: Option<Instant>,
    verdict: Option<Verdict>,
}

/// Its requests share one patience, so that a server that stays down costs it only once.
#[derive(Default)]
pub(in crate::storage) struct Retrier(Mutex<Outage>);

/// From a half of `pause` to all of it, so that clients that failed together do not return together.
fn jittered(pause: Duration) -> Duration {
    let noise = RandomState::new().hash_one(()) as f64 / u64::MAX as f64;
    pause.mul_f64(0.5 + 0.5 * noise)
}

impl Retrier {
    fn outage(&self) -> MutexGuard<'_, Outage> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn run<T>(&self, mut attempt: impl FnMut() -> Result<T, Failure>) -> Result<T, Failure> {
        if let Some(verdict) = &self.outage().verdict
            && verdict.given.elapsed() < REST
        {
            return Err(verdict.failure.clone());
        }
        let started = Instant::now();
        let mut backoff = FIRST_PAUSE;
        let mut attempts = 0;
        loop {
            attempts += 1;
            let failure = match attempt() {
                Err(failure) if failure.is_passing() => failure,
                outcome => {
                    *self.outage() = Outage::default();
                    return outcome;
                }
            };
            let since = started.min(*self.outage().since.get_or_insert(started));
            match pause_after(&failure, jittered(backoff), since.elapsed()) {
                Some(pause) => std::thread::sleep(pause),
                None => return Err(self.give_up(failure, attempts, started.elapsed())),
            }
            backoff = LONGEST_PAUSE.min(backoff * 2);
        }
    }

    fn give_up(&self, last: Failure, attempts: u32, time: Duration) -> Failure {
        let failure = match attempts {
            1 => last,
            _ => Failure::Repeated {
                last: Box::new(last),
                attempts,
                time,
            },
        };
        self.outage().verdict = Some(Verdict {
            failure: failure.clone(),
            given: Instant::now(),
        });
        failure
    }
}

/// How long to wait before the next attempt, if there is patience left after `waited`.
fn pause_after(failure: &Failure, backoff: Duration, waited: Duration) -> Option<Duration> {
    let patience = match failure {
        Failure::Unreachable(_) => PATIENCE_WITH_STRANGERS.min(*PATIENCE),
        _ => *PATIENCE,
    };
    let left = patience.checked_sub(waited)?;
    let asked = match failure {
        Failure::Refused(refusal) => refusal.retry_after.unwrap_or_default(),
        _ => Duration::ZERO,
    };
    (asked <= left).then(|| backoff.min(left).max(asked))
}
