//! The public header block.

use pc_core::{Aabb, DVec3};

use crate::{Error, Grid, Result, model::bytes::get};

/// The byte offsets of the header's fields.
#[cfg_attr(
    not(feature = "laz"),
    expect(dead_code, reason = "only files need them all")
)]
pub mod field {
    pub const SOURCE_ID: usize = 4;
    pub const GLOBAL_ENCODING: usize = 6;
    pub const VERSION: usize = 24;
    pub const SYSTEM: usize = 26;
    pub const SOFTWARE: usize = 58;
    /// The day of the year, from 1, and the year.
    pub const DATE: usize = 90;
    pub const HEADER_SIZE: usize = 94;
    pub const POINTS_AT: usize = 96;
    pub const VLR_COUNT: usize = 100;
    pub const FORMAT: usize = 104;
    pub const RECORD_LENGTH: usize = 105;
    pub const LEGACY_COUNT: usize = 107;
    pub const LEGACY_BY_RETURN: usize = 111;
    pub const SCALE: usize = 131;
    pub const OFFSET: usize = 155;
    /// Max x, min x, max y, min y, max z, min z.
    pub const BOUNDS: usize = 179;
    pub const WAVEFORMS_AT: usize = 227;
    pub const EVLRS_AT: usize = 235;
    pub const EVLR_COUNT: usize = 243;
    pub const COUNT: usize = 247;
    pub const BY_RETURN: usize = 255;
    /// Max and min GPS time, in LAS 1.5.
    pub const TIME_BOUNDS: usize = 375;
    /// In millions of seconds, in LAS 1.5.
    pub const TIME_OFFSET: usize = 391;
}

/// The length of a record of `format` without extra bytes.
pub fn base_length(format: u8) -> Option<usize> {
    [20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67]
        .get(usize::from(format))
        .copied()
}

/// A header whose format, record length and grid have been checked. Counts and bounds are claims.
#[derive(Debug, Clone)]
pub struct Header {
    /// The block as it was.
    pub bytes: Vec<u8>,
    /// The version is 1.`minor`.
    pub minor: u8,
    /// The point data record format, 0 to 10.
    pub format: u8,
    /// Bytes a point.
    pub record_length: usize,
    /// Where the point data starts.
    pub points_at: u64,
    /// The lattice of positions.
    pub grid: Grid,
}

impl Header {
    /// The size of the header of version 1.`minor`.
    pub fn standard_size(minor: u8) -> usize {
        match minor {
            0..=2 => 227,
            3 => 235,
            4 => 375,
            _ => 393,
        }
    }

    /// Reads the header of `file`.
    #[cfg(feature = "laz")]
    pub fn read(file: &dyn crate::storage::Blob) -> Result<Self> {
        let mut start = file.read(0, file.size().min(Self::standard_size(0) as u64))?;
        if start.len() == Self::standard_size(0) {
            start = file.read(
                0,
                file.size()
                    .min(get::<u16>(&start, field::HEADER_SIZE).max(227).into()),
            )?;
        }
        let header = Self::parse(file.name(), &start)?;
        if header.points_at > file.size() {
            return Err(Error::truncated(
                file.name(),
                "it ends before its points start",
            ));
        }
        Ok(header)
    }

    /// Checks the block in `bytes`.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self> {
        if !bytes.starts_with(b"LASF") {
            return Err(Error::unsupported(
                name,
                "this is not a LAS or LAZ file",
                "Check that it is the file you meant.",
            ));
        }
        let size = bytes
            .get(..227)
            .map(|b| usize::from(get::<u16>(b, field::HEADER_SIZE)).max(227));
        let bytes = size
            .and_then(|size| bytes.get(..size))
            .ok_or_else(|| Error::truncated(name, "it ends in its header"))?;
        let [major, minor]: [u8; 2] = get(bytes, field::VERSION);
        let format = bytes[field::FORMAT] & 0x3F;
        let unknown = |what: String| {
            Error::unsupported(
                name,
                what,
                "Export it as LAS 1.4 with point format 0 to 10.",
            )
        };
        if major != 1 || minor > 5 {
            return Err(unknown(format!("LAS {major}.{minor} is not known")));
        }
        let least = base_length(format)
            .ok_or_else(|| unknown(format!("point format {format} is not known")))?;
        let header = Self {
            bytes: bytes.into(),
            minor,
            format,
            record_length: get::<u16>(bytes, field::RECORD_LENGTH).into(),
            points_at: get::<u32>(bytes, field::POINTS_AT).into(),
            grid: Grid::new(
                get::<[f64; 3]>(bytes, field::SCALE),
                get::<[f64; 3]>(bytes, field::OFFSET),
            ),
        };
        let cause = if header.record_length < least {
            format!(
                "point format {format} needs {least} bytes a point, but the header says {}",
                header.record_length
            )
        } else if !header.grid.is_valid() {
            format!(
                "the header's scale {} or offset {} is impossible",
                header.grid.scale, header.grid.offset
            )
        } else if header.points_at < bytes.len() as u64 {
            "the header says that the points start inside it".into()
        } else {
            return Ok(header);
        };
        Err(Error::damaged(name, cause))
    }

    /// A field that came with version 1.`since`; 0 where the header lacks it.
    pub fn optional<T: bytemuck::Pod>(&self, since: u8, at: usize) -> T {
        if self.minor >= since && at + size_of::<T>() <= self.bytes.len() {
            get(&self.bytes, at)
        } else {
            T::zeroed()
        }
    }

    /// The number of points that the header claims.
    pub fn claimed_points(&self) -> u64 {
        match self.optional(4, field::COUNT) {
            0 => get::<u32>(&self.bytes, field::LEGACY_COUNT).into(),
            count => count,
        }
    }

    /// The bounds that the header claims.
    pub fn claimed_bounds(&self) -> Aabb {
        let pairs: [[f64; 2]; 3] = get(&self.bytes, field::BOUNDS);
        Aabb::new(
            DVec3::from(pairs.map(|p| p[1])),
            DVec3::from(pairs.map(|p| p[0])),
        )
    }
}
