//! One meaning for the GPS times of all inputs.

use pc_format::{
    las::{Clock, Sources},
    names,
};

use super::open::Target;
use crate::{Monitor, WarningCode, input::Source};

/// Gives each source's times the offset that puts them on one clock, and returns that.
pub(super) fn harmonize(
    sources: &mut [Source],
    kept: &Sources,
    target: Target,
    monitor: &Monitor,
) -> Option<Clock> {
    warn_of_week_times(sources, monitor);
    let clocks = || sources.iter().filter_map(|source| source.clock);
    let first = clocks().next()?;
    let can_state_any = match target {
        Target::Potree | Target::Tiles => true,
        Target::Las => kept
            .descriptions()
            .all(|file| file.is_some_and(|file| file.minor_version() >= 5)),
        Target::Table | Target::Copc => false,
    };
    if can_state_any && clocks().all(|clock| clock == first) {
        return Some(first);
    }
    let mut moved = Vec::new();
    for source in sources {
        let shift = source
            .clock
            .and_then(Clock::start)
            .zip(Clock::ADJUSTED.start())
            .map(|(own, usual)| own - usual);
        if let Some(shift) = shift.filter(|&shift| shift != 0.0) {
            source.rescale(names::GPS_TIME, 1.0, shift);
            moved.push(&*source);
        }
    }
    let message =
        "GPS times were changed to adjusted standard time, which is GPS seconds less 10^9";
    Source::warn_of_all(&moved, WarningCode::ValuesHarmonized, message, monitor);
    Some(if first == Clock::Week {
        first
    } else {
        Clock::ADJUSTED
    })
}

/// Only the number of the week could unite the two kinds.
fn warn_of_week_times(sources: &[Source], monitor: &Monitor) {
    let is_of_week = |source: &Source| Some(source.clock? == Clock::Week);
    let mut timed = sources.iter().filter(|source| source.clock.is_some());
    if let Some(first) = timed.next()
        && let Some(other) = timed.find(|other| is_of_week(other) != is_of_week(first))
    {
        let message = format!(
            "its GPS times and those of {} differ in kind (week time and standard time), and were \
             kept as they are",
            first.name()
        );
        monitor
            .about(other.path.display())
            .warn(WarningCode::MixedGpsTime, message);
    }
}
