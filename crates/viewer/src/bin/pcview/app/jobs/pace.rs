//! How far a job has come, and how long it still needs.

use std::time::{Duration, Instant};

use pcconv::{Phase, Progress};

/// Building an octree takes about this many times as long as reading its points did.
const BUILDING_OVER_READING: f64 = 1.2;
/// An estimate needs this much of a phase.
const TELLING_SHARE: f64 = 0.02;

#[derive(Clone, Copy)]
pub struct Pace {
    progress: Progress,
    phase_start: Instant,
}

impl Pace {
    pub fn after(last: Option<Self>, progress: Progress, now: Instant) -> Self {
        let same_phase =
            last.filter(|last| last.progress.phase == progress.phase && progress.done > 0);
        Self {
            progress,
            phase_start: same_phase.map_or(now, |last| last.phase_start),
        }
    }

    /// Of the phase; 0 if that is not known.
    pub fn share(&self) -> f64 {
        let share = self.progress.done as f64 / self.progress.total as f64;
        if share <= 1.0 { share } else { 0.0 }
    }

    pub fn text(&self, now: Instant) -> String {
        let phase = self.progress.phase;
        match time_left(phase, self.share(), now - self.phase_start) {
            Some(seconds) if seconds < 90.0 => format!("{phase}, about {} s left", seconds.ceil()),
            Some(seconds) => format!("{phase}, about {:.0} min left", seconds / 60.0),
            None => phase.to_string(),
        }
    }
}

/// In seconds.
fn time_left(phase: Phase, share: f64, elapsed: Duration) -> Option<f64> {
    let whole_phase = elapsed.as_secs_f64() / share;
    let later = if phase == Phase::Reading {
        BUILDING_OVER_READING
    } else {
        0.0
    };
    (share >= TELLING_SHARE).then_some(whole_phase * (1.0 - share + later))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reading_counts_the_building_that_follows() {
        let left = |phase, share| time_left(phase, share, Duration::from_secs(10));
        assert_eq!(left(Phase::Building, 0.25), Some(30.0));
        assert!(left(Phase::Reading, 0.25).unwrap() > 60.0);
        assert_eq!(left(Phase::Reading, 0.0), None);
    }
}
