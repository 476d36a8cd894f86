//! Timing rivals fairly on a machine whose speed drifts.

use std::fmt;

/// Some measurements of one thing.
#[derive(Default, Clone)]
pub struct Samples(pub Vec<f64>);

impl Samples {
    pub fn median(&self) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2]) / 2.0
    }

    /// Each round's measurement over that of `other` in the same round.
    pub fn over(&self, other: &Self) -> Self {
        Self(
            self.0
                .iter()
                .zip(&other.0)
                .map(|(ours, theirs)| ours / theirs)
                .collect(),
        )
    }
}

/// The median and the range, with the formatter's precision.
impl fmt::Display for Samples {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let decimals = formatter.precision().unwrap_or(2);
        let least = self.0.iter().copied().fold(f64::INFINITY, f64::min);
        let most = self.0.iter().copied().fold(0.0, f64::max);
        write!(
            formatter,
            "{:.decimals$} ({least:.decimals$} to {most:.decimals$})",
            self.median()
        )
    }
}

/// Measures each of `rivals` once a round. Every other round goes backward, so that none always
/// follows the same one or meets a cold machine.
pub fn alternate<E>(
    rivals: usize,
    rounds: u32,
    mut measure: impl FnMut(usize) -> Result<f64, E>,
) -> Result<Vec<Samples>, E> {
    let mut samples = vec![Samples::default(); rivals];
    for round in 0..rounds {
        for turn in 0..rivals {
            let rival = if round % 2 == 0 {
                turn
            } else {
                rivals - 1 - turn
            };
            samples[rival].0.push(measure(rival)?);
        }
    }
    Ok(samples)
}
