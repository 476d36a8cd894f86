//! Finds a file's records. Counts and offsets in the header are believed only as far as the file
//! bears them out.

use std::sync::Arc;

use super::{LONG_HEAD, SHORT_HEAD, Vlr};
use crate::{
    Error, Result, WarningCode,
    las::{
        Warn,
        header::{Header, field},
    },
    model::bytes::get,
    storage::Blob,
};

/// The most bytes of records that a file may have, waveforms aside.
const MAX_BYTES: u64 = 64 << 20;

/// All records of a file.
pub(crate) struct Records {
    pub vlrs: Vec<Vlr>,
    /// The byte at which the point data ends.
    pub points_end: u64,
}

pub(crate) fn read_vlrs(file: &dyn Blob, header: &Header, warn: Warn) -> Result<Records> {
    let area = header.points_at - header.bytes.len() as u64;
    let budget = MAX_BYTES.checked_sub(area).ok_or_else(|| too_large(file))?;
    let mut vlrs = before_points(&file.read(header.bytes.len() as u64, area)?, header, warn);
    let after = after_points(file, header, budget, warn)?;
    vlrs.extend(after.vlrs);
    Ok(Records { vlrs, ..after })
}

fn too_large(file: &dyn Blob) -> Error {
    let cause = "its variable-length records are past the limit of 64 MiB";
    Error::unsupported(
        file.name(),
        cause,
        "Export it again without the large records.",
    )
}

/// What stands before a record's payload.
struct RecordHead {
    /// Without its payload.
    vlr: Vlr,
    length: u64,
}

impl RecordHead {
    fn parse(bytes: &[u8]) -> Self {
        let extended = bytes.len() == LONG_HEAD;
        let vlr = Vlr {
            user: bytes[2..18].into(),
            id: get(bytes, 18),
            description: bytes[bytes.len() - 32..].into(),
            extended,
            data: Arc::new([]),
        };
        Self {
            vlr,
            length: if extended {
                get(bytes, 20)
            } else {
                get::<u16>(bytes, 20).into()
            },
        }
    }
}

fn has_plausible_user(vlr: &Vlr) -> bool {
    vlr.user.first().is_some_and(u8::is_ascii_graphic)
        && vlr
            .user
            .iter()
            .take_while(|&&byte| byte != 0)
            .all(|byte| (32..127).contains(byte))
}

fn before_points(mut area: &[u8], header: &Header, warn: Warn) -> Vec<Vlr> {
    let claimed = get::<u32>(&header.bytes, field::VLR_COUNT) as usize;
    let mut vlrs = Vec::new();
    while let Some((head, rest)) = area.split_at_checked(SHORT_HEAD) {
        let RecordHead { vlr, length } = RecordHead::parse(head);
        let Some((data, rest)) = rest.split_at_checked(length as usize) else {
            break;
        };
        // Past the claimed count lies padding, unless the count is too low.
        let is_known = vlr.user().starts_with("LASF_") || vlr.is_structural();
        if vlrs.len() >= claimed && !is_known || head.iter().all(|&byte| byte == 0) {
            break;
        }
        vlrs.push(Vlr {
            data: data.into(),
            ..vlr
        });
        area = rest;
    }
    if vlrs.len() != claimed {
        let message = format!(
            "the header counts {claimed} variable-length records, but {} were found",
            vlrs.len()
        );
        warn(WarningCode::WrongVlrCount, message);
    }
    vlrs
}

fn after_points(file: &dyn Blob, header: &Header, mut budget: u64, warn: Warn) -> Result<Records> {
    let mut at: u64 = header.optional(4, field::EVLRS_AT);
    let mut claimed: u32 = header.optional(4, field::EVLR_COUNT);
    if at == 0 && claimed == 0 {
        // LAS 1.3 has one such record at most.
        at = header.optional(3, field::WAVEFORMS_AT);
        claimed = u32::from(at != 0);
    }
    let mut records = Records {
        vlrs: Vec::new(),
        points_end: file.size(),
    };
    let mut found = 0;
    while at >= header.points_at && file.check_range(at, LONG_HEAD as u64).is_ok() {
        let RecordHead { vlr, length } = RecordHead::parse(&file.read(at, LONG_HEAD as u64)?);
        let data_at = at + LONG_HEAD as u64;
        let is_whole = has_plausible_user(&vlr) && file.check_range(data_at, length).is_ok();
        if is_whole || vlr.user().starts_with("LASF_") {
            records.points_end = records.points_end.min(at);
        }
        if !is_whole {
            break;
        }
        at = data_at + length;
        found += 1;
        if vlr.holds_waveforms() && length > budget / 2 {
            let message = format!(
                "its {length} bytes of waveform samples are not kept; each point's \
                 waveform fields are"
            );
            warn(WarningCode::DataLeftOut, message);
        } else if !vlr.is_structural() {
            budget = budget
                .checked_sub(length + LONG_HEAD as u64)
                .ok_or_else(|| too_large(file))?;
            records.vlrs.push(Vlr {
                data: file.read(data_at, length)?.into(),
                ..vlr
            });
        }
    }
    if found != claimed {
        let message = format!(
            "the header counts {claimed} extended variable-length records, but {found} were found"
        );
        warn(WarningCode::WrongVlrCount, message);
    }
    Ok(records)
}
