//! Fits a colour ramp to the bulk of some values.

use crate::interval::Interval;

/// This share of the values at each end saturates, so that noise does not flatten a ramp.
const TAIL: f64 = 0.025;

/// The range of nearly all `values`, or of all if those are alike. It is never empty.
pub(crate) fn fit(mut values: Vec<f64>) -> Interval {
    values.retain(|value| value.is_finite());
    values.sort_unstable_by(f64::total_cmp);
    let values = without_sentinels(&values);
    let trimmed = |tail| Interval::trimmed(values.to_vec(), tail);
    let Some(whole) = trimmed(0.0) else {
        return Interval::around(0.5, 0.5);
    };
    let mut ranges = trimmed(TAIL).into_iter().chain([whole]);
    ranges
        .find(|range| range.low < range.high)
        .unwrap_or(Interval::around(whole.low, 0.5))
}

/// Leaves out the lowest and the highest of `sorted`, if it lies far from all the others. Such a
/// value, -9999 for one, means "no data", although the file does not say so.
fn without_sentinels(sorted: &[f64]) -> &[f64] {
    /// A sentinel is so many times the others' range away from them.
    const FAR: f64 = 10.0;
    let (Some(&lowest), Some(&highest)) = (sorted.first(), sorted.last()) else {
        return sorted;
    };
    let start = sorted.partition_point(|&value| value == lowest);
    let end = sorted.partition_point(|&value| value < highest);
    let Some(&[low, .., high]) = sorted.get(start..end) else {
        return sorted;
    };
    let is_far = |gap: f64| high > low && gap > FAR * (high - low);
    let start = if is_far(low - lowest) { start } else { 0 };
    let end = if is_far(highest - high) {
        end
    } else {
        sorted.len()
    };
    &sorted[start..end]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn depths_with(others: impl Iterator<Item = f64>) -> Interval {
        let depths = (0..1000).map(|step| f64::from(step) / 100.0);
        fit(depths.chain(others).collect())
    }

    #[test]
    fn noise_and_sentinels_do_not_stretch_a_ramp() {
        let noise = (0..20).map(|step| 500.0 + f64::from(step));
        let sentinels = [-9999.0, f64::NAN, 3.4e38].into_iter().cycle().take(3000);
        for ramp in [depths_with(noise), depths_with(sentinels)] {
            assert!(ramp.low >= 0.0 && ramp.low < 0.5, "{ramp:?}");
            assert!(ramp.high > 9.5 && ramp.high <= 10.0, "{ramp:?}");
        }
    }

    #[test]
    fn few_distinct_values_all_count() {
        let flags = [0.0, 1.0, 1000.0].into_iter().cycle().take(300);
        assert_eq!(
            fit(flags.collect()),
            Interval {
                low: 0.0,
                high: 1000.0
            }
        );
        assert_eq!(fit(vec![7.0; 9]), Interval::around(7.0, 0.5));
    }
}
