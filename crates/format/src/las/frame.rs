//! What goes before and after the points of a file that is being written.

use pc_core::Aabb;

use super::{Description, Vlr, encode::Compressor, header::field, vlr::LONG_HEAD};
use crate::{
    Error, Result, Setting,
    model::{
        bytes::{get, put},
        names,
        schema::Schema,
    },
    sink::Totals,
};

/// The bit of the global encoding which says that the file holds its waveforms.
const INTERNAL_WAVEFORMS_BIT: u8 = 2;
/// LAS 1.0 marks the start of the points.
const POINTS_MARK: [u8; 2] = [0xDD, 0xCC];

/// What the header says of the points.
pub(crate) struct Contents<'a> {
    pub totals: &'a Totals,
    pub bounds: Aabb,
    /// The byte after the last point.
    pub points_end: u64,
    /// 0 unless the file is compressed.
    pub chunk_table_size: u64,
    /// The length of an extended record that the caller writes itself, before the others.
    pub own_evlr_size: Option<u64>,
}

impl Contents<'_> {
    fn points(&self) -> u64 {
        self.totals.points_by_return.iter().sum()
    }

    pub fn evlrs_at(&self) -> u64 {
        self.points_end + self.chunk_table_size
    }
}

/// Adds `records`, which are laid out as the description's attributes, to `totals`.
pub(crate) fn tally(description: &Description, records: &[u8], totals: &mut Totals) {
    let attributes = description.attributes();
    let records = records.chunks_exact(attributes.stride());
    let mut batch = Totals::default();
    if let Some(number) = attributes.field(names::RETURN_NUMBER) {
        records.clone().for_each(|record| {
            batch.points_by_return[usize::from(record[number.offset] & 15)] += 1
        });
    }
    if let Some(time) = attributes
        .field(names::GPS_TIME)
        .filter(|time| time.attribute.size() == 8)
    {
        // Adding 0 turns -0 into +0, which would otherwise win or lose by the order of arrival.
        let times = records
            .map(|record| get::<f64>(record, time.offset) + 0.0)
            .filter(|time| time.is_finite());
        batch.times = times
            .map(|time| [time; 2])
            .reduce(|all, one| [all[0].min(one[0]), all[1].max(one[1])]);
    }
    totals.add(&batch);
}

/// A file to write. Its records include those that describe how it is stored.
#[derive(Clone)]
pub(crate) struct FileLayout {
    pub description: Description,
    pub is_compressed: bool,
}

impl FileLayout {
    pub fn new(mut description: Description, compressor: Option<&Compressor>) -> Result<Self> {
        description.vlrs.retain(|vlr| !vlr.is_structural());
        description
            .vlrs
            .extend(compressor.map(Compressor::record).transpose()?);
        Ok(Self {
            description,
            is_compressed: compressor.is_some(),
        })
    }

    fn records(&self, extended: bool) -> impl Iterator<Item = &Vlr> + Clone {
        self.description
            .vlrs
            .iter()
            .filter(move |vlr| vlr.extended == extended)
    }

    /// The header, the records that follow it, and any mark.
    fn up_to_points(&self) -> Vec<u8> {
        let mut bytes = self.description.header.bytes.clone();
        bytes.extend(self.records(false).flat_map(Vlr::to_bytes));
        if self.description.minor_version() == 0 {
            bytes.extend(POINTS_MARK);
        }
        bytes
    }

    /// Where the first point goes. In LAZ, the place of the chunk table comes before it.
    pub fn head_size(&self) -> u64 {
        self.up_to_points().len() as u64 + if self.is_compressed { 8 } else { 0 }
    }

    /// All that comes before the first point.
    pub fn head(&self, name: &str, contents: &Contents) -> Result<Vec<u8>> {
        let minor = self.description.minor_version();
        if minor < 4 && contents.points() > u32::MAX.into() {
            let cause = format!("LAS 1.{minor} cannot count {} points", contents.points());
            return Err(
                Error::request(name, cause, "Export smaller parts.").with_setting(Setting::Bounds)
            );
        }
        let mut head = self.up_to_points();
        self.put_structure(&mut head);
        put_bounds(&mut head, contents);
        self.put_counts(&mut head, contents);
        self.put_evlr_places(&mut head, contents);
        if minor >= 5 {
            let [earliest, latest] = contents.totals.times.unwrap_or_default();
            put(&mut head, field::TIME_BOUNDS, [latest, earliest]);
        }
        if self.is_compressed {
            head.extend(contents.points_end.to_le_bytes());
        }
        Ok(head)
    }

    /// The records that end the file.
    pub fn evlrs(&self) -> Vec<u8> {
        self.records(true).flat_map(Vlr::to_bytes).collect()
    }

    fn put_structure(&self, head: &mut [u8]) {
        let Description { header, layout, .. } = &self.description;
        let points_at = head.len() as u32;
        put(head, field::HEADER_SIZE, header.bytes.len() as u16);
        put(head, field::POINTS_AT, points_at);
        put(head, field::VLR_COUNT, self.records(false).count() as u32);
        put(
            head,
            field::FORMAT,
            layout.format | if self.is_compressed { 0x80 } else { 0 },
        );
    }

    fn put_counts(&self, head: &mut [u8], contents: &Contents) {
        let by_return = &contents.totals.points_by_return;
        let has_legacy_counts =
            self.description.point_format() < 6 && contents.points() <= u32::MAX.into();
        let legacy = |count: u64| if has_legacy_counts { count as u32 } else { 0 };
        put(head, field::LEGACY_COUNT, legacy(contents.points()));
        put(
            head,
            field::LEGACY_BY_RETURN,
            [1, 2, 3, 4, 5].map(|number| legacy(by_return[number])),
        );
        if self.description.minor_version() >= 4 {
            put(head, field::COUNT, contents.points());
            put::<[u64; 15]>(
                head,
                field::BY_RETURN,
                std::array::from_fn(|index| by_return[index + 1]),
            );
        }
    }

    fn put_evlr_places(&self, head: &mut [u8], contents: &Contents) {
        let evlrs_at = contents.evlrs_at();
        let minor = self.description.minor_version();
        let evlrs = self.records(true);
        if minor >= 3 {
            let before = evlrs.clone().take_while(|vlr| !vlr.holds_waveforms());
            let waveforms_at = evlrs_at
                + contents.own_evlr_size.unwrap_or(0)
                + before
                    .map(|vlr| (LONG_HEAD + vlr.data.len()) as u64)
                    .sum::<u64>();
            let has_waveforms = evlrs.clone().any(Vlr::holds_waveforms);
            put(
                head,
                field::WAVEFORMS_AT,
                if has_waveforms { waveforms_at } else { 0 },
            );
            if !has_waveforms {
                head[field::GLOBAL_ENCODING] &= !INTERNAL_WAVEFORMS_BIT;
            }
        }
        if minor >= 4 {
            let count = evlrs.count() as u32 + u32::from(contents.own_evlr_size.is_some());
            put(head, field::EVLRS_AT, if count == 0 { 0 } else { evlrs_at });
            put(head, field::EVLR_COUNT, count);
        }
    }
}

fn put_bounds(head: &mut [u8], contents: &Contents) {
    let bounds = if contents.points() == 0 {
        Aabb::new([0.0; 3], [0.0; 3])
    } else {
        contents.bounds
    };
    put(
        head,
        field::BOUNDS,
        [0, 1, 2].map(|axis| [bounds.max[axis], bounds.min[axis]]),
    );
}
