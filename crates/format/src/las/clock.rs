//! What GPS times count from.

use serde::{Deserialize, Serialize};

/// What the GPS times of some points count from.
///
/// ```
/// use pc_format::{Grid, las::{Clock, Description}};
/// let mut description = Description::new(6, Vec::new(), Grid::new([0.001; 3], [0.0; 3]))?;
/// description.set_clock(Clock::ADJUSTED);
/// assert_eq!(description.clock(), Some(Clock::Standard { millions: 1000 }));
/// # Ok::<(), pc_format::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Clock {
    /// The start of a week, which the file does not name.
    Week,
    /// Some time after the GPS epoch of 1980.
    Standard {
        /// How many million seconds after it.
        millions: u16,
    },
}

impl Clock {
    /// The only standard time before LAS 1.5: GPS seconds less 10⁹.
    pub const ADJUSTED: Self = Self::Standard { millions: 1000 };

    /// The GPS second at which it shows 0, if that is known.
    pub fn start(self) -> Option<f64> {
        match self {
            Self::Week => None,
            Self::Standard { millions } => Some(f64::from(millions) * 1e6),
        }
    }
}
