//! The result of verifying.

use serde::Serialize;

/// What checking found. As JSON, it is what `pcconv verify --json` prints.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Verdict {
    /// The points that were read.
    pub points: u64,
    /// The nodes that were read.
    pub nodes: u64,
    /// What is wrong, up to 20 findings. The dataset is sound if there are none.
    pub faults: Vec<String>,
    /// What was not checked, and why.
    pub notes: Vec<String>,
}
