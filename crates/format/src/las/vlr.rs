//! Variable-length records, before and after the points.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Header, Warn, field};
use crate::{
    Error, Result,
    bytes::{get, put, text_of},
    sources::base64_bytes,
    storage::ReadAt,
};

/// The user and the id of the record of well-known text.
const WKT: (&str, u16) = ("LASF_Projection", 2112);

/// The most bytes of records that a file may have, waveforms aside.
const MAX_BYTES: u64 = 64 << 20;
const SHORT_HEAD: usize = 54;
const LONG_HEAD: usize = 60;

/// One record, byte for byte.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Vlr {
    /// Who defined the record: 16 bytes.
    #[serde(with = "base64_bytes")]
    user: Vec<u8>,
    /// The record's number among that user's.
    pub id: u16,
    #[serde(with = "base64_bytes")]
    description: Vec<u8>,
    /// Whether it stood after the points.
    pub extended: bool,
    /// The payload.
    #[serde(with = "base64_bytes")]
    pub data: Arc<[u8]>,
}

impl Vlr {
    /// The record that states a CRS as well-known text.
    pub fn wkt(text: &str) -> Self {
        Self::new(WKT.0, WKT.1, "", format!("{text}\0").into())
    }

    /// Whether this is such a record.
    pub fn is_wkt(&self) -> bool {
        self.is(WKT.0, WKT.1)
    }

    /// A new record, to stand before the points if it fits there.
    pub fn new(user: &str, id: u16, description: &str, data: Vec<u8>) -> Self {
        Self {
            user: user.into(),
            id,
            description: description.into(),
            extended: data.len() > 65_535,
            data: data.into(),
        }
    }

    /// Who defined the record.
    pub fn user(&self) -> String {
        text_of(&self.user)
    }

    /// Whether this is record `id` of `user`.
    pub fn is(&self, user: &str, id: u16) -> bool {
        self.id == id && self.user() == user
    }

    /// Whether it describes how this very file is stored, and would be wrong in any other.
    pub fn is_structural(&self) -> bool {
        matches!(self.user().as_str(), "laszip encoded" | "copc")
            || self.is("entwine", 1)
            || self.is("LAStools", 30)
    }

    /// The record as a file holds it.
    pub fn to_bytes(&self) -> Vec<u8> {
        let size = if self.extended { LONG_HEAD } else { SHORT_HEAD };
        let mut bytes = vec![0; size];
        bytes[2..18].iter_mut().zip(&self.user).for_each(|(to, from)| *to = *from);
        put(&mut bytes, 18, self.id);
        bytes[20..size - 32].copy_from_slice(&(self.data.len() as u64).to_le_bytes()[..size - 52]);
        bytes[size - 32..].iter_mut().zip(&self.description).for_each(|(to, from)| *to = *from);
        bytes.extend_from_slice(&self.data);
        bytes
    }

    /// The record without its payload, and the payload's length.
    fn from_head(head: &[u8]) -> (Self, u64) {
        let extended = head.len() == LONG_HEAD;
        let length = if extended { get(head, 20) } else { get::<u16>(head, 20).into() };
        let (user, description) = (head[2..18].into(), head[head.len() - 32..].into());
        (Self { user, id: get(head, 18), description, extended, data: Arc::new([]) }, length)
    }

    fn has_plausible_user(&self) -> bool {
        self.user.first().is_some_and(u8::is_ascii_graphic)
            && self.user.iter().take_while(|&&b| b != 0).all(|b| (32..127).contains(b))
    }
}

/// All records of a file, and the byte at which its point data ends. Counts and offsets in the header
/// are believed only as far as the file bears them out.
pub fn read_vlrs(file: &dyn ReadAt, header: &Header, warn: Warn) -> Result<(Vec<Vlr>, u64)> {
    let too_large = || {
        let cause = "its variable-length records are past the limit of 64 MiB";
        Error::unsupported(file.name(), cause, "Export it again without the large records.")
    };
    let start = header.bytes.len() as u64;
    let mut budget = MAX_BYTES.checked_sub(header.points_at - start).ok_or_else(too_large)?;
    let mut vlrs = Vec::new();

    let claimed = get::<u32>(&header.bytes, field::VLR_COUNT) as usize;
    let area = file.read(start, header.points_at - start)?;
    let mut rest = &area[..];
    while let Some((head, after)) = rest.split_at_checked(SHORT_HEAD) {
        let (vlr, length) = Vlr::from_head(head);
        // Past the claimed count lies padding, unless the count is too low.
        let known = || vlr.user().starts_with("LASF_") || vlr.is_structural();
        let Some((data, after)) = after.split_at_checked(length as usize) else { break };
        if vlrs.len() >= claimed && !known() || head.iter().all(|&b| b == 0) {
            break;
        }
        vlrs.push(Vlr { data: data.into(), ..vlr });
        rest = after;
    }
    if vlrs.len() != claimed {
        warn(format!("the header counts {claimed} variable-length records, but {} were found", vlrs.len()));
    }

    let mut end = file.size();
    let waveforms: u64 = header.optional(3, field::WAVEFORMS_AT);
    let (mut at, claimed) =
        match (header.optional(4, field::EVLRS_AT), header.optional::<u32>(4, field::EVLR_COUNT)) {
            (0, 0) if waveforms != 0 => (waveforms, 1),
            stated => stated,
        };
    let mut found = 0;
    while at >= header.points_at && file.check_range(at, LONG_HEAD as u64).is_ok() {
        let (vlr, length) = Vlr::from_head(&file.read(at, LONG_HEAD as u64)?);
        let data_at = at + LONG_HEAD as u64;
        if !vlr.has_plausible_user() || file.check_range(data_at, length).is_err() {
            if vlr.user().starts_with("LASF_") {
                end = end.min(at);
            }
            break;
        }
        (end, at, found) = (end.min(at), data_at + length, found + 1);
        if vlr.is_structural() {
            continue;
        }
        if vlr.is("LASF_Spec", 65_535) && length > budget / 2 {
            warn(format!(
                "its {length} bytes of waveform samples are not kept; each point's waveform fields are"
            ));
            continue;
        }
        budget = budget.checked_sub(length + LONG_HEAD as u64).ok_or_else(too_large)?;
        vlrs.push(Vlr { data: file.read(data_at, length)?.into(), ..vlr });
    }
    if found != claimed {
        warn(format!("the header counts {claimed} extended variable-length records, but {found} were found"));
    }
    Ok((vlrs, end))
}
