//! What a chunk's records hold, and the LASzip record that says so in a file.

use std::ops::Range;

use crate::{
    Error, ErrorKind, Result,
    record::{get, layered, pointwise},
};

/// The layout of the point records.
///
/// ```
/// // Point format 7 has 36 bytes, so these records have 4 extra bytes.
/// let format = pc_laz::Format::new(7, 40)?;
/// assert_eq!((format.point_format(), format.record_length()), (7, 40));
/// # Ok::<(), pc_laz::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Format {
    point_format: u8,
    extra_bytes: u16,
    /// The version of the coding: 2 for formats 0 to 3, and 3 or 4 for the layered ones.
    pub(crate) version: u16,
}

const POINT_FORMATS: [u8; 7] = [0, 1, 2, 3, 6, 7, 8];
pub(crate) const TIME_BYTES: usize = 8;
pub(crate) const COLOR_BYTES: usize = 6;
pub(crate) const INFRARED_BYTES: usize = 2;

impl Format {
    /// A LAS point format. The bytes of a record beyond its standard fields are extra bytes.
    pub fn new(point_format: u8, record_length: u16) -> Result<Self> {
        if !POINT_FORMATS.contains(&point_format) {
            let cause = format!("point format {point_format} is not one of 0 to 3 and 6 to 8");
            return Err(Error::new(ErrorKind::Unsupported, cause));
        }
        let version = if point_format < 6 { 2 } else { 3 };
        let standard = Self {
            point_format,
            extra_bytes: 0,
            version,
        };
        let Some(extra_bytes) = record_length.checked_sub(standard.record_length() as u16) else {
            let cause =
                format!("{record_length} bytes are too few for point format {point_format}");
            return Err(Error::new(ErrorKind::Request, cause));
        };
        Ok(Self {
            extra_bytes,
            ..standard
        })
    }

    /// The LAS point data record format.
    pub fn point_format(self) -> u8 {
        self.point_format
    }

    /// The bytes of one record.
    pub fn record_length(self) -> usize {
        self.extra_bytes().end
    }

    /// Whether each field has a stream of its own in a chunk. Otherwise all share one.
    pub(crate) fn is_layered(self) -> bool {
        self.point_format >= 6
    }

    /// The end of the fields that every record of the family has.
    pub(crate) fn core_length(self) -> usize {
        if self.is_layered() {
            layered::LENGTH
        } else {
            pointwise::LENGTH
        }
    }

    /// Whether a time follows the core. In layered formats it is part of the core.
    pub(crate) fn has_separate_time(self) -> bool {
        matches!(self.point_format, 1 | 3)
    }

    /// Where the colour starts.
    pub(crate) fn color(self) -> Option<usize> {
        let start = self.core_length() + usize::from(self.has_separate_time()) * TIME_BYTES;
        matches!(self.point_format, 2 | 3 | 7 | 8).then_some(start)
    }

    /// Where the near infrared starts.
    pub(crate) fn infrared(self) -> Option<usize> {
        (self.point_format == 8).then_some(layered::LENGTH + COLOR_BYTES)
    }

    pub(crate) fn extra_bytes(self) -> Range<usize> {
        let start = self.core_length()
            + usize::from(self.has_separate_time()) * TIME_BYTES
            + self.color().map_or(0, |_| COLOR_BYTES)
            + self.infrared().map_or(0, |_| INFRARED_BYTES);
        start..start + usize::from(self.extra_bytes)
    }

    /// The bytes of a record that each layer codes, in the order of the layers in a chunk.
    pub(crate) fn layers(self) -> impl Iterator<Item = Range<usize>> {
        layered::LAYERS
            .into_iter()
            .chain(self.color().map(|at| at..at + COLOR_BYTES))
            .chain(self.infrared().map(|at| at..at + INFRARED_BYTES))
            .chain(self.extra_bytes().map(|at| at..at + 1))
    }

    /// The items of its LASzip record, each as its type, size and version.
    fn items(self) -> Vec<[u16; 3]> {
        const POINT_10: [u16; 2] = [6, 20];
        const GPS_TIME_11: [u16; 2] = [7, 8];
        const RGB_12: [u16; 2] = [8, 6];
        const POINT_14: [u16; 2] = [10, 30];
        const RGB_14: [u16; 2] = [11, 6];
        const RGB_NIR_14: [u16; 2] = [12, 8];
        const BYTE: u16 = 0;
        const BYTE_14: u16 = 14;
        let standard: &[[u16; 2]] = match self.point_format {
            0 => &[POINT_10],
            1 => &[POINT_10, GPS_TIME_11],
            2 => &[POINT_10, RGB_12],
            3 => &[POINT_10, GPS_TIME_11, RGB_12],
            6 => &[POINT_14],
            7 => &[POINT_14, RGB_14],
            _ => &[POINT_14, RGB_NIR_14],
        };
        let extra = [
            if self.is_layered() { BYTE_14 } else { BYTE },
            self.extra_bytes,
        ];
        let items = standard
            .iter()
            .chain((self.extra_bytes > 0).then_some(&extra));
        items
            .map(|&[kind, size]| [kind, size, self.version])
            .collect()
    }

    /// The format that has exactly these items.
    fn with_items(items: &[[u16; 3]]) -> Option<Self> {
        let length = items
            .iter()
            .try_fold(0u16, |sum, &[_, size, _]| sum.checked_add(size))?;
        let &[_, _, version] = items.first()?;
        POINT_FORMATS
            .into_iter()
            .filter_map(|point_format| Self::new(point_format, length).ok())
            .map(|format| match version {
                4 if format.is_layered() => Self { version, ..format },
                _ => format,
            })
            .find(|format| format.items() == items)
    }
}

/// How the points of a file are cut into chunks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Chunking {
    /// Every chunk but the last has this many points. LASzip's default is 50,000.
    Fixed(u32),
    /// The chunk table gives each chunk's number of points, as in COPC.
    Variable,
}

/// The contents of a file's LASzip record, which has the user `laszip encoded` and the id 22204.
///
/// ```
/// use pc_laz::{Chunking, Compression, Format};
/// let compression = Compression::new(Format::new(7, 36)?, Chunking::Fixed(50_000));
/// assert_eq!(Compression::parse(&compression.to_bytes())?, compression);
/// # Ok::<(), pc_laz::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Compression {
    /// The layout of the records.
    pub format: Format,
    /// How they are cut into chunks.
    pub chunking: Chunking,
}

const POINTWISE_CHUNKED: u16 = 2;
const LAYERED_CHUNKED: u16 = 3;
const ARITHMETIC_CODER: u16 = 0;
const CHUNK_POINTS_AT: usize = 12;
const ITEM_COUNT_AT: usize = 32;
const ITEMS_AT: usize = 34;
const ITEM_BYTES: usize = 6;

impl Compression {
    /// The compression of a file to be written.
    pub fn new(format: Format, chunking: Chunking) -> Self {
        Self { format, chunking }
    }

    /// Reads the data of a LASzip record.
    pub fn parse(data: &[u8]) -> Result<Self> {
        let word = |bytes: &[u8], at| u16::from_le_bytes(get(bytes, at));
        let items = data
            .get(ITEMS_AT..)
            .and_then(|rest| rest.get(..usize::from(word(data, ITEM_COUNT_AT)) * ITEM_BYTES))
            .ok_or_else(|| Error::damaged("the LASzip record is cut short"))?;
        let items: Vec<[u16; 3]> = items
            .chunks_exact(ITEM_BYTES)
            .map(|item| [0, 2, 4].map(|at| word(item, at)))
            .collect();
        let is_chunked = matches!(word(data, 0), POINTWISE_CHUNKED | LAYERED_CHUNKED);
        let format = Format::with_items(&items)
            .filter(|_| is_chunked && word(data, 2) == ARITHMETIC_CODER)
            .ok_or_else(|| {
                let cause = "the points have waveforms, or were compressed by a rare method";
                Error::new(ErrorKind::Unsupported, cause)
            })?;
        let chunking = match u32::from_le_bytes(get(data, CHUNK_POINTS_AT)) {
            0 | u32::MAX => Chunking::Variable,
            points => Chunking::Fixed(points),
        };
        Ok(Self { format, chunking })
    }

    /// The data of the LASzip record.
    pub fn to_bytes(self) -> Vec<u8> {
        /// Major, minor, and two bytes of revision.
        const LASZIP_VERSION: [u8; 4] = [2, 2, 0, 0];
        const NO_OPTIONS: [u8; 4] = [0; 4];
        /// Their number and their offset are both -1.
        const NO_SPECIAL_RECORDS: [u8; 16] = [0xFF; 16];
        let compressor = if self.format.is_layered() {
            LAYERED_CHUNKED
        } else {
            POINTWISE_CHUNKED
        };
        let chunk_points = match self.chunking {
            Chunking::Fixed(points) => points,
            Chunking::Variable => u32::MAX,
        };
        let items = self.format.items();
        let mut data = Vec::new();
        data.extend(compressor.to_le_bytes());
        data.extend(ARITHMETIC_CODER.to_le_bytes());
        data.extend(LASZIP_VERSION);
        data.extend(NO_OPTIONS);
        data.extend(chunk_points.to_le_bytes());
        data.extend(NO_SPECIAL_RECORDS);
        data.extend((items.len() as u16).to_le_bytes());
        data.extend(
            items
                .as_flattened()
                .iter()
                .flat_map(|word| word.to_le_bytes()),
        );
        data
    }
}
