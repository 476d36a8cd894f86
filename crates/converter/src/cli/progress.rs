//! Shows progress and warnings on stderr: a bar on a terminal, plain lines elsewhere.

use std::{
    io::{IsTerminal, Write},
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use crate::{Monitor, Phase, Progress, SlurmProgress};
use indicatif::{HumanCount, HumanDuration, ProgressBar, ProgressStyle};

/// The first points come in bursts, so the time left is told after this long or after 1% of them.
const WARM_UP: Duration = Duration::from_secs(30);

/// Where the last report stood.
struct Shown {
    phase: Option<Phase>,
    began: Instant,
    at: Instant,
}

pub struct Display {
    bar: Option<ProgressBar>,
    shown: Mutex<Shown>,
}

impl Display {
    pub fn new(quiet: bool) -> (Arc<Self>, Monitor) {
        let style = ProgressStyle::with_template("{prefix:>10} [{bar:28}] {msg}")
            .map(|style| style.progress_chars("=> "));
        let bar = style
            .ok()
            .filter(|_| !quiet && std::io::stderr().is_terminal())
            .map(|style| ProgressBar::new(1).with_style(style));
        let display = Arc::new(Self {
            bar,
            shown: Mutex::new(Shown {
                phase: None,
                began: Instant::now(),
                at: Instant::now(),
            }),
        });
        let for_warnings = display.clone();
        let for_progress = display.clone();
        let monitor = Monitor::default()
            .on_warning(move |warning| for_warnings.line(&format!("warning: {warning}")));
        (
            display,
            if quiet {
                monitor
            } else {
                monitor.on_progress(move |progress| for_progress.show(progress))
            },
        )
    }

    fn line(&self, text: &str) {
        // A closed stderr is no reason to stop the job.
        let print = || drop(writeln!(std::io::stderr(), "{text}"));
        self.bar
            .as_ref()
            .map_or_else(print, |bar| bar.suspend(print));
    }

    fn show(
        &self,
        Progress {
            phase, done, total, ..
        }: Progress,
    ) {
        // Another thread is reporting; the workers should not queue for that.
        let Ok(mut shown) = self.shown.try_lock() else {
            return;
        };
        let now = Instant::now();
        let pause = Duration::from_millis(if self.bar.is_some() { 100 } else { 2000 });
        if shown.phase != Some(phase) {
            shown.phase = Some(phase);
            shown.began = now;
        } else if now - shown.at < pause {
            return;
        }
        shown.at = now;
        let status = status(done, total, now - shown.began);
        let Some(bar) = &self.bar else {
            return self.line(format!("{phase} {status}").trim_end());
        };
        bar.set_prefix(phase.to_string());
        bar.set_length(total.max(1));
        bar.set_position(done);
        bar.set_message(status);
    }

    /// Shows how far the stage of a job on a cluster has come.
    pub fn show_stage(&self, progress: &SlurmProgress) {
        let Some(bar) = &self.bar else {
            return self.line(&progress.to_string());
        };
        bar.set_prefix("slurm");
        bar.set_length(progress.parts as u64);
        bar.set_position(progress.done as u64);
        bar.set_message(progress.to_string());
    }

    pub fn clear(&self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

/// How far a phase has come. A `total` of 0 is not known.
fn status(done: u64, total: u64, elapsed: Duration) -> String {
    let rate = done as f64 / elapsed.as_secs_f64();
    let is_early = done < total / 100 && elapsed < WARM_UP;
    match (done, total) {
        (0, 0) => String::new(),
        (_, 0) => format!("{} points, {:.1}M points/s", HumanCount(done), rate / 1e6),
        _ if done == 0 || is_early || !rate.is_finite() => format!("{} points", HumanCount(total)),
        _ => {
            let seconds = total.saturating_sub(done) as f64 / rate;
            let left = HumanDuration(Duration::from_secs_f64(seconds.min(1e9)));
            let percent = 100.0 * done as f64 / total.max(done) as f64;
            format!("{percent:.0}%, {:.1}M points/s, {left} left", rate / 1e6)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_is_not_told_from_the_first_few_points() {
        let after = |done, seconds| status(done, 700_000, Duration::from_secs(seconds));
        assert_eq!(after(900, 2), "700,000 points");
        assert!(after(350_000, 2).ends_with(" 2 seconds left"));
        assert!(after(900, 40).ends_with(" hours left"));
    }
}
