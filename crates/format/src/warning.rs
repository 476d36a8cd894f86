//! What was odd about an input, or had to be guessed.

use serde::{Deserialize, Serialize};

/// The kind of a [`Warning`]. Messages may be reworded, but a code keeps its name and its meaning.
/// In JSON, `WrongBounds` is `"wrong_bounds"`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WarningCode {
    /// A header's bounds are not those of the points.
    WrongBounds,
    /// A header or a count line states another number of points than there are.
    WrongPointCount,
    /// A LAS header states another number of variable-length records than there are.
    WrongVlrCount,
    /// The description of some extra bytes is wrong.
    WrongExtraBytes,
    /// Values pass the limits that their file states, or that their field can hold.
    ValuesOutOfRange,
    /// The chunk table of a LAZ file is missing or damaged.
    MissingChunkTable,
    /// Bytes after the last point were ignored.
    TrailingBytes,
    /// A file was not read.
    InputSkipped,
    /// A file was named twice, and read once.
    InputRepeated,
    /// Rows that may be points were left out.
    RowsLeftOut,
    /// A column, a property or waveform samples were left out.
    DataLeftOut,
    /// The meaning of a line, a column or a number in a text file was guessed.
    LayoutGuessed,
    /// The points have no heights.
    MissingHeights,
    /// Points moved, because no 32-bit grid holds them exactly.
    PointsMoved,
    /// Values were rounded or stretched to fit their field.
    ValuesRounded,
    /// A few points lie far from the rest.
    StrayPoints,
    /// The coordinates are, or may be, longitude and latitude.
    GeographicCoordinates,
    /// Heights have another unit than x and y.
    MixedUnits,
    /// Heights refer to different vertical datums.
    MixedVerticalDatums,
    /// Some GPS times are week times, and others standard times.
    MixedGpsTime,
    /// Some colours have 8 bits, and others 16.
    MixedColorDepth,
    /// The output cannot state the CRS, or not in the form that readers expect.
    CrsNotStated,
    /// The headers of a dataset's sources are not known.
    MissingSources,
    /// A scanner's position is doubtful, or belongs to no scan.
    DoubtfulScanPosition,
    /// Scan maps were left out or replaced.
    MapsNotKept,
    /// A name such as `scan.e57` became a folder, because its format cannot be written.
    FolderNamedAsFile,
    /// The output lies in a folder of inputs, so a later job will read it too.
    OutputAmongInputs,
    /// The disk may be too small for the job.
    LowDiskSpace,
    /// There was nothing to resume, because the job had finished.
    AlreadyFinished,
    /// The work of an interrupted job was discarded.
    WorkDiscarded,
    /// Some work of an interrupted job failed its checksum, and was done again.
    WorkRedone,
    /// A file states its CRS in ways that disagree.
    ConflictingCrs,
    /// A file states no CRS, or no vertical datum, and was taken to have a certain one.
    CrsAssumed,
    /// The best datum shift or geoid needs a grid that is not there, or does not reach all points.
    MissingGrid,
    /// No datum shift is known, or only one for another area.
    DoubtfulDatumShift,
    /// The coordinates are, or may be, measured from the Earth's centre.
    GeocentricCoordinates,
    /// The values of a file were changed, so that they mean what those of the others do.
    ValuesHarmonized,
    /// A page loads its libraries from another host.
    LibrariesFromCdn,
    /// The parts of a failed upload could not be removed from the store.
    UploadLeft,
    /// A part of a volume's polygon has no points.
    AreaWithoutPoints,
    /// The points of a volume are not one surface, or its rim is not a plane.
    DoubtfulSurface,
    /// The map's projection makes an area or a volume differ from that on the ground.
    MapScale,
}

/// A message for people, with a code for programs.
///
/// ```
/// use pc_format::{Warning, WarningCode};
/// let warning = Warning::new(WarningCode::WrongBounds, "a.laz: the header's bounds are wrong");
/// assert_eq!(serde_json::to_value(&warning)?["code"], "wrong_bounds");
/// # Ok::<(), serde_json::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Warning {
    /// What kind of warning it is.
    pub code: WarningCode,
    /// The file, what was odd about it, and what was done.
    pub message: String,
}

impl Warning {
    /// A warning of this kind.
    pub fn new(code: WarningCode, message: impl Into<String>) -> Self {
        Self {
            code,
            message: message.into(),
        }
    }
}

impl std::fmt::Display for Warning {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}
