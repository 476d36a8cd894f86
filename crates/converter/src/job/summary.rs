//! What a job made.

use serde::{Deserialize, Serialize};

use crate::{Operation, WarningCode, transform::Cloud};

/// What a conversion made. As JSON, it is what `pcconv --json` prints.
///
/// For an output that is not an octree, the figures of the tree are 0.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The dataset's folder, or the file.
    pub output: String,
    /// How many files were read.
    pub inputs: usize,
    /// The number of points.
    pub points: u64,
    /// The number of nodes.
    pub nodes: u64,
    /// The deepest level.
    pub depth: u8,
    /// The root's spacing.
    pub spacing: f64,
    /// The step of the positions' grid along each axis.
    pub scale: [f64; 3],
    /// The size of the output's files.
    pub bytes: u64,
    /// How many bytes of points waited on disk for lack of memory.
    pub spilled_bytes: u64,
    /// How many chunks space was cut into.
    pub chunks: usize,
    /// How many of them an earlier run had finished.
    pub resumed_chunks: usize,
    /// How long this run took.
    pub seconds: f64,
    /// The inputs that were left out, for having no points or being unreadable.
    pub skipped: Vec<String>,
    /// What was odd about the inputs.
    pub warnings: Vec<String>,
    /// The code of each warning, in the same order.
    #[serde(default)]
    pub warning_codes: Vec<WarningCode>,
    /// The datum shifts and geoids that reprojection used.
    #[serde(default)]
    pub operations: Vec<Operation>,
    /// The web page, if one was asked for.
    #[serde(default)]
    pub page: Option<String>,
}

impl Summary {
    /// What is known of any output of `cloud`.
    pub(super) fn of(cloud: &Cloud) -> Self {
        Self {
            inputs: cloud.sources.len(),
            points: cloud.points(),
            scale: cloud.grid.scale.into(),
            skipped: cloud
                .skipped
                .iter()
                .map(|path| path.display().to_string())
                .collect(),
            operations: cloud.operations.clone(),
            ..Self::default()
        }
    }
}

/// A file that was written. As JSON, it is what `pcconv export --json` and `pcconv synth --json`
/// print.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Written {
    /// The file.
    pub output: String,
    /// The number of points in it.
    pub points: u64,
    /// What was odd about the inputs, and what the format could not hold as it was.
    pub warnings: Vec<String>,
    /// The code of each warning, in the same order.
    pub warning_codes: Vec<WarningCode>,
    /// The datum shifts and geoids that reprojection used.
    pub operations: Vec<Operation>,
}

impl From<Summary> for Written {
    fn from(
        Summary {
            output,
            points,
            warnings,
            warning_codes,
            operations,
            ..
        }: Summary,
    ) -> Self {
        Self {
            output,
            points,
            warnings,
            warning_codes,
            operations,
        }
    }
}
