//! What the renderer gives up after a device has failed, and for how long.

use std::time::{Duration, Instant};

use crate::{fault::Fault, settings::Expansion};

/// Losses further apart than this, as after a night's sleep, have no common cause.
const RELATED_LOSSES: Duration = Duration::from_secs(120);

/// What decides how much memory a frame takes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Load {
    pub size: [u32; 2],
    pub budget: u64,
}

/// What to do about a lost device, beyond opening another.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Response {
    CarryOn,
    /// Systems reset a device whose frame takes too long.
    LowerBudget,
    Simplify,
    StopDrawing,
}

#[derive(Default)]
pub(crate) struct Recovery {
    refused: Vec<Expansion>,
    /// Those that ran out of memory under `load`.
    too_large: Vec<Expansion>,
    load: Option<Load>,
    last_loss: Option<Instant>,
    related_losses: u32,
}

impl Recovery {
    pub fn allows(&self, expansion: Expansion) -> bool {
        !self.refused.contains(&expansion) && !self.too_large.contains(&expansion)
    }

    /// What did not fit under another load gets a new chance.
    pub fn note_load(&mut self, load: Load) {
        if self.load.replace(load) != Some(load) {
            self.too_large.clear();
        }
    }

    pub fn rule_out(&mut self, expansion: Expansion, fault: &Fault) {
        match fault {
            Fault::OutOfMemory => self.too_large.push(expansion),
            _ => self.refused.push(expansion),
        }
    }

    pub fn note_loss(&mut self, now: Instant) -> Response {
        let last = self.last_loss.replace(now);
        let is_related = last.is_some_and(|last| now - last < RELATED_LOSSES);
        self.related_losses = if is_related {
            self.related_losses + 1
        } else {
            0
        };
        self.response()
    }

    /// What is left of the budget that the settings ask for.
    pub fn budget(&self, wanted: u64) -> u64 {
        wanted.div_ceil(4u64.pow(self.related_losses.min(2)))
    }

    pub fn response(&self) -> Response {
        match self.related_losses {
            0 => Response::CarryOn,
            1 => Response::LowerBudget,
            2 => Response::Simplify,
            _ => Response::StopDrawing,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn losses_far_apart_cost_nothing() {
        let mut recovery = Recovery::default();
        let start = Instant::now();
        let responses = [0, 600, 1200, 1210]
            .map(|second| recovery.note_loss(start + Duration::from_secs(second)));
        assert_eq!(responses[..3], [Response::CarryOn; 3]);
        assert_eq!(responses[3], Response::LowerBudget);
    }

    #[test]
    fn only_what_ran_out_of_memory_is_tried_again_under_another_load() {
        let mut recovery = Recovery::default();
        let load = |budget| Load {
            size: [64, 64],
            budget,
        };
        recovery.note_load(load(10));
        recovery.rule_out(Expansion::Compute, &Fault::OutOfMemory);
        recovery.rule_out(Expansion::Delayed, &Fault::Refused(String::new()));
        recovery.note_load(load(10));
        assert!(!recovery.allows(Expansion::Compute));
        recovery.note_load(load(5));
        assert!(recovery.allows(Expansion::Compute) && !recovery.allows(Expansion::Delayed));
    }
}
