//! What a LAS file is like, apart from its points.

use std::time::{SystemTime, UNIX_EPOCH};

use pc_core::Aabb;

use super::{
    Clock, Vlr, Warn,
    extra_bytes::{describe_extra_bytes, merge_repeats},
    header::{Header, base_length, field},
    layout::Layout,
};
use crate::{
    Attribute, Error, Grid, Result,
    model::{
        bytes::{get, put},
        schema::Schema,
    },
};

// Bits of the header's global encoding.
const STANDARD_TIME_BIT: u8 = 1;
const WKT_BIT: u8 = 16;
const TIME_OFFSET_BIT: u8 = 64;

/// The standard fields of a point format, or `None` if it is not one of 0 to 10. The two flag bytes
/// of a LAS record become several attributes.
pub fn standard_attributes(point_format: u8) -> Option<Vec<Attribute>> {
    base_length(point_format).map(|_| Layout::standard(point_format).attributes)
}

/// What a LAS file is like, apart from its points: its header, its variable-length records and the
/// layout of a point.
///
/// ```
/// use pc_format::{Attribute, Grid, ScalarType, las::{Description, Vlr}};
/// let extra_bytes = vec![Attribute::new("deviation", ScalarType::U16, 1)];
/// let mut description = Description::new(6, extra_bytes, Grid::new([0.001; 3], [0.0; 3]))?;
/// description.vlrs.push(Vlr::wkt(r#"LOCAL_CS["site"]"#));
/// assert_eq!(description.minor_version(), 4);
/// assert_eq!(description.attributes().last().map(|last| &*last.name), Some("deviation"));
/// # Ok::<(), pc_format::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Description {
    /// The variable-length records, before and after the points. Those that describe how one file
    /// is stored, as LASzip's and COPC's do, are not among them.
    pub vlrs: Vec<Vlr>,
    /// Its version and identity are written as they are; its counts, offsets and bounds are
    /// replaced.
    pub(crate) header: Header,
    pub(crate) layout: Layout,
}

impl Description {
    /// A LAS 1.4 file whose points have the fields of `point_format`, followed by `extra_bytes`.
    pub fn new(point_format: u8, extra_bytes: Vec<Attribute>, grid: Grid) -> Result<Self> {
        let refuse = |cause| Error::request("LAS", cause, "Correct the description.");
        let mut attributes = standard_attributes(point_format)
            .ok_or_else(|| refuse(format!("point format {point_format} is not one of 0 to 10")))?;
        let vlrs = (!extra_bytes.is_empty()).then(|| describe_extra_bytes(&extra_bytes));
        attributes.extend(extra_bytes);
        let layout = Layout {
            format: point_format,
            attributes,
        };
        if layout.record_length() > u16::MAX.into() {
            return Err(refuse("a point would have over 65,535 bytes".into()));
        }
        let mut bytes = blank_header();
        put_layout(&mut bytes, &layout, grid);
        Ok(Self {
            vlrs: vlrs.into_iter().collect(),
            header: Header::parse("LAS", &bytes)?,
            layout,
        })
    }

    /// The description in a file's header and records.
    pub(crate) fn of(header: Header, mut vlrs: Vec<Vlr>, warn: Warn) -> Self {
        vlrs.retain(|vlr| !vlr.is_structural());
        merge_repeats(&mut vlrs, warn);
        Self {
            layout: Layout::of(&header, &vlrs, warn),
            header,
            vlrs,
        }
    }

    /// Takes over the records of `source`, and its header's identity: its date, software and so on.
    /// Its version is kept too, if that can hold this point format and this many `points`.
    pub fn inherit(&mut self, source: &Self, points: u64) {
        let own_extra_bytes = std::mem::replace(&mut self.vlrs, source.vlrs.clone());
        if !source.describes(self.extra_bytes()) {
            self.vlrs.retain(|vlr| !vlr.describes_extra_bytes());
            self.vlrs.extend(
                own_extra_bytes
                    .into_iter()
                    .filter(Vlr::describes_extra_bytes),
            );
        }
        let minor = source.minor_version();
        self.replace_header(source.header.bytes.clone());
        let fits_old_version = self.point_format() < 6
            && points <= u32::MAX.into()
            && self.vlrs.iter().all(|vlr| !vlr.extended || minor == 3);
        if minor < 4 && !fits_old_version || self.header.bytes.len() < Header::standard_size(minor)
        {
            self.use_version_1_4();
        }
    }

    /// Whether its records are true of `extra_bytes`. Those may be from a dataset that is too old to
    /// know of no-data values.
    fn describes(&self, extra_bytes: &[Attribute]) -> bool {
        let mut own = self.extra_bytes().to_vec();
        for (own, _) in own
            .iter_mut()
            .zip(extra_bytes)
            .filter(|(_, other)| other.no_data.is_empty())
        {
            own.no_data.clear();
        }
        own.is_layout_of(extra_bytes)
    }

    /// Replaces the header by one of LAS 1.4 with the same identity.
    pub(crate) fn use_version_1_4(&mut self) {
        let mut bytes = blank_header();
        for range in [
            field::SOURCE_ID..field::VERSION,
            field::SYSTEM..field::HEADER_SIZE,
        ] {
            bytes[range.clone()].copy_from_slice(&self.header.bytes[range]);
        }
        bytes[field::GLOBAL_ENCODING] &= !TIME_OFFSET_BIT;
        self.replace_header(bytes);
    }

    fn replace_header(&mut self, mut bytes: Vec<u8>) {
        put_layout(&mut bytes, &self.layout, self.grid());
        self.header.minor = bytes[field::VERSION + 1];
        self.header.bytes = bytes;
    }

    /// The version is 1.*this*.
    pub fn minor_version(&self) -> u8 {
        self.header.minor
    }

    /// The point data record format, 0 to 10.
    pub fn point_format(&self) -> u8 {
        self.layout.format
    }

    /// The lattice of positions.
    pub fn grid(&self) -> Grid {
        self.header.grid
    }

    /// The standard fields, then the extra bytes.
    pub fn attributes(&self) -> &[Attribute] {
        &self.layout.attributes
    }

    /// Makes the ranges that it states for its extra bytes hold those of `attributes`.
    #[cfg(feature = "laz")]
    pub(crate) fn widen_ranges(&mut self, attributes: &[Attribute]) {
        super::extra_bytes::widen_ranges(&mut self.vlrs, attributes);
    }

    fn extra_bytes(&self) -> &[Attribute] {
        &self.attributes()[Layout::standard(self.point_format()).attributes.len()..]
    }

    /// The number of points that the header claims.
    pub fn claimed_points(&self) -> u64 {
        self.header.claimed_points()
    }

    /// The bounds that the header claims.
    pub fn claimed_bounds(&self) -> Aabb {
        self.header.claimed_bounds()
    }

    /// Whether GPS times are adjusted standard time, and not seconds of the week.
    pub fn has_standard_time(&self) -> bool {
        self.header.bytes[field::GLOBAL_ENCODING] & STANDARD_TIME_BIT != 0
    }

    /// What its GPS times count from, if its points have any.
    pub fn clock(&self) -> Option<Clock> {
        let header = &self.header.bytes;
        let has_offset =
            header[field::GLOBAL_ENCODING] & TIME_OFFSET_BIT != 0 && self.can_offset_time();
        match self.point_format() {
            0 | 2 => None,
            _ if !self.has_standard_time() => Some(Clock::Week),
            _ if has_offset => Some(Clock::Standard {
                millions: get(header, field::TIME_OFFSET),
            }),
            _ => Some(Clock::ADJUSTED),
        }
    }

    fn can_offset_time(&self) -> bool {
        self.minor_version() >= 5 && self.header.bytes.len() >= Header::standard_size(5)
    }

    /// Makes the header say so. A standard time other than [`Clock::ADJUSTED`] makes it LAS 1.5.
    pub fn set_clock(&mut self, clock: Clock) {
        if self.clock().is_none_or(|own| own == clock) {
            return;
        }
        let bits = match clock {
            Clock::Week => 0,
            Clock::ADJUSTED => STANDARD_TIME_BIT,
            Clock::Standard { millions } => {
                if !self.can_offset_time() {
                    self.use_version_1_4();
                    let mut bytes = self.header.bytes.clone();
                    bytes.resize(Header::standard_size(5), 0);
                    bytes[field::VERSION + 1] = 5;
                    self.replace_header(bytes);
                }
                put(&mut self.header.bytes, field::TIME_OFFSET, millions);
                STANDARD_TIME_BIT | TIME_OFFSET_BIT
            }
        };
        let encoding = &mut self.header.bytes[field::GLOBAL_ENCODING];
        *encoding = *encoding & !(STANDARD_TIME_BIT | TIME_OFFSET_BIT) | bits;
    }

    /// Makes the header say that the file was made on the day of `time`, in UTC.
    pub fn set_date(&mut self, time: SystemTime) {
        let days_in = |year: u16| {
            365 + u64::from(
                year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400)),
            )
        };
        let mut day = time
            .duration_since(UNIX_EPOCH)
            .unwrap_or_default()
            .as_secs()
            / 86_400;
        let mut year = 1970;
        while day >= days_in(year) && year < 9999 {
            day -= days_in(year);
            year += 1;
        }
        put(
            &mut self.header.bytes,
            field::DATE,
            [1 + day.min(365) as u16, year],
        );
    }

    /// Whether the header says that the CRS is WKT, and not GeoTIFF keys.
    pub fn claims_wkt(&self) -> bool {
        self.header.bytes[field::GLOBAL_ENCODING] & WKT_BIT != 0
    }

    /// Makes the header say so, or not.
    pub fn set_claims_wkt(&mut self, claims_wkt: bool) {
        let encoding = &mut self.header.bytes[field::GLOBAL_ENCODING];
        *encoding = *encoding & !WKT_BIT | if claims_wkt { WKT_BIT } else { 0 };
    }
}

fn put_layout(header: &mut [u8], layout: &Layout, grid: Grid) {
    put(header, field::FORMAT, layout.format);
    put(header, field::RECORD_LENGTH, layout.record_length() as u16);
    put(header, field::SCALE, grid.scale.to_array());
    put(header, field::OFFSET, grid.offset.to_array());
}

/// A LAS 1.4 header that says nothing but that the CRS is WKT.
fn blank_header() -> Vec<u8> {
    let size = Header::standard_size(4);
    let mut header = vec![0; size];
    put(&mut header, 0, *b"LASF");
    put(&mut header, field::GLOBAL_ENCODING, WKT_BIT);
    put(&mut header, field::VERSION, [1u8, 4]);
    put(&mut header, field::SYSTEM, *b"OTHER");
    put(&mut header, field::SOFTWARE, *b"pcconv");
    put(&mut header, field::HEADER_SIZE, size as u16);
    put(&mut header, field::POINTS_AT, size as u32);
    header
}
