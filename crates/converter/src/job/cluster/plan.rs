//! The plan: all that is decided before the first part runs.

use std::path::PathBuf;

use pc_format::{Encoding, Warning};
use serde::{Deserialize, Serialize};

use super::{
    inputs::{PlannedInput, Settings},
    notes::Stored,
};
use crate::{
    Inputs, Method, OctreeOptions, Result,
    crs::Grids,
    output::{OctreeFormat, copc::Copc, potree::Potree, tiles::Tiles},
    partition::Cube,
    transform::Excerpt,
};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Format {
    Potree { encoding: Encoding, extended: bool },
    Copc,
    Tiles,
}

impl Format {
    pub(super) fn open(self, inputs: &Inputs) -> Result<Box<dyn OctreeFormat>> {
        Ok(match self {
            Self::Potree { encoding, extended } => Box::new(Potree {
                encoding,
                extended,
                textures: None,
            }),
            Self::Copc => Box::new(Copc),
            Self::Tiles => Box::new(Tiles {
                grids: Grids::find(&inputs.grids)?,
            }),
        })
    }

    pub(super) fn has_lists(self) -> bool {
        matches!(self, Self::Potree { extended: true, .. })
    }

    /// The format that the nodes are written in. The stages `augment` and `append` add the lists.
    pub(super) fn without_lists(self) -> Self {
        match self {
            Self::Potree { encoding, .. } => Self::Potree {
                encoding,
                extended: false,
            },
            other => other,
        }
    }
}

/// What the caller wants converted, and into what.
pub(crate) struct Order {
    pub inputs: Inputs,
    pub output: PathBuf,
    pub format: Format,
    pub options: OctreeOptions,
}

/// What one part of the stage `read` reads.
#[derive(Serialize, Deserialize)]
pub(super) struct Share {
    pub excerpt: Excerpt,
    pub inputs: Vec<PlannedInput>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Plan {
    pub settings: Settings,
    pub format: Format,
    pub method: Method,
    pub spacing: Option<f64>,
    /// What the output knows its job by.
    pub checksum: u32,
    /// Around the bounds that the headers state.
    pub cube: Cube,
    pub stride: usize,
    /// The names of the geodetic grids that were found, if any may be used.
    pub grids: Vec<String>,
    /// The checksum of the file of scan positions.
    pub scan_positions: Option<u32>,
    pub inputs: Stored<Vec<PlannedInput>>,
    pub shares: Vec<Stored<Share>>,
    pub remarks: Stored<Remarks>,
}

/// What planning has to add to the summary.
#[derive(Serialize, Deserialize)]
pub(super) struct Remarks {
    pub skipped: Vec<String>,
    pub warnings: Vec<Warning>,
}

pub(super) fn grid_names(inputs: &Inputs, format: Format) -> Result<Vec<String>> {
    if format != Format::Tiles && inputs.reproject.is_none() && inputs.filter.polygon.is_none() {
        return Ok(Vec::new());
    }
    Ok(Grids::find(&inputs.grids)?
        .names()
        .into_iter()
        .map(String::from)
        .collect())
}

pub(super) fn scan_positions_checksum(inputs: &Inputs) -> Option<u32> {
    Some(crc32fast::hash(
        &std::fs::read(inputs.scan_positions.as_ref()?).ok()?,
    ))
}
