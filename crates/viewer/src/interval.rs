//! Closed ranges of numbers.

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ALL_16_BITS: Self = Self {
        low: 0.0,
        high: u16::MAX as f64,
    };

    /// The range of `values` without the share `tail` at each end.
    pub fn trimmed(mut values: Vec<f64>, tail: f64) -> Option<Self> {
        values.retain(|value| value.is_finite());
        values.sort_unstable_by(f64::total_cmp);
        let skipped = (values.len() as f64 * tail) as usize;
        Some(Self {
            low: *values.get(skipped)?,
            high: values[values.len() - 1 - skipped],
        })
    }

    pub fn around(middle: f64, reach: f64) -> Self {
        Self {
            low: middle - reach,
            high: middle + reach,
        }
    }

    pub fn length(self) -> f64 {
        self.high - self.low
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }

    pub fn shifted(self, by: f64) -> Self {
        Self {
            low: self.low + by,
            high: self.high + by,
        }
    }
}
