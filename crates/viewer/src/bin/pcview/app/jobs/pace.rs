//! How far a job has come, and how long it still needs.

use std::time::{Duration, Instant};

use pcconv::{Phase, Progress};

/// Building an octree takes about this many times as long as reading its points did.
const BUILDING_OVER_READING: f64 = 1.2;
/// The rate is that of the last one to two spans, as a preview slows the first seconds down.
const SPAN: Duration = Duration::from_secs(5);
/// An estimate needs this long.
const TELLING_TIME: Duration = Duration::from_secs(1);

/// How much of a phase was done at some time.
#[derive(Clone, Copy)]
struct Mark {
    share: f64,
    time: Instant,
}

#[derive(Clone, Copy)]
pub struct Pace {
    phase: Phase,
    /// The starts of the span before this one, and of this one.
    spans: [Mark; 2],
    latest: Mark,
}

impl Pace {
    pub fn after(last: Option<Self>, progress: Progress, time: Instant) -> Self {
        let share = progress.done as f64 / progress.total as f64;
        // The total may be unknown, or wrong.
        let share = if share <= 1.0 { share } else { 0.0 };
        Self::at(last, progress.phase, Mark { share, time })
    }

    fn at(last: Option<Self>, phase: Phase, latest: Mark) -> Self {
        let spans = match last.filter(|last| last.phase == phase && latest.share > 0.0) {
            Some(Self {
                spans: [_, start], ..
            }) if latest.time - start.time > SPAN => [start, latest],
            Some(last) => last.spans,
            None => [latest; 2],
        };
        Self {
            phase,
            spans,
            latest,
        }
    }

    /// Of the phase; 0 if that is not known.
    pub fn share(&self) -> f64 {
        self.latest.share
    }

    pub fn text(&self) -> String {
        let phase = self.phase;
        match self.seconds_left() {
            Some(seconds) if seconds < 90.0 => format!("{phase}, about {} s left", seconds.ceil()),
            Some(seconds) => format!("{phase}, about {:.0} min left", seconds / 60.0),
            None => phase.to_string(),
        }
    }

    fn seconds_left(&self) -> Option<f64> {
        let [since, _] = self.spans;
        let elapsed = self.latest.time - since.time;
        let done = self.latest.share - since.share;
        let later = if self.phase == Phase::Reading {
            BUILDING_OVER_READING
        } else {
            0.0
        };
        let left = 1.0 - self.latest.share + later;
        (elapsed >= TELLING_TIME && done > 0.0).then(|| elapsed.as_secs_f64() * left / done)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_start_is_forgotten_and_reading_counts_the_building_that_follows() {
        let start = Instant::now();
        let text_after = |phase| {
            let marks =
                [(0, 0.0), (60, 0.125), (70, 0.25), (80, 0.375)].map(|(second, share)| Mark {
                    share,
                    time: start + Duration::from_secs(second),
                });
            let pace = marks
                .into_iter()
                .fold(None, |last, mark| Some(Pace::at(last, phase, mark)));
            pace.unwrap().text()
        };
        assert_eq!(text_after(Phase::Building), "building, about 50 s left");
        assert_eq!(text_after(Phase::Reading), "reading, about 2 min left");
    }
}
