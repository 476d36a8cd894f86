//! Point records as attributes, and back.
//!
//! Bytes 14 and 15 of a LAS record pack several fields, which Potree wants a byte each. All other
//! bytes keep their order, so the change is two copies and a little unpacking, and is reversible.

use pc_core::simd::vectorized;

use super::{Vlr, Warn, extra_bytes, header::Header};
use crate::{
    Attribute,
    ScalarType::*,
    model::{
        bytes::{copy_record, get, put},
        names::*,
        schema::Schema,
    },
};

/// A point format with its extra bytes.
#[derive(Debug, Clone, PartialEq)]
pub struct Layout {
    /// The point data record format.
    pub format: u8,
    /// The standard fields, then the extra bytes.
    pub attributes: Vec<Attribute>,
}

impl Layout {
    /// The standard fields of `format`.
    pub fn standard(format: u8) -> Self {
        let mut fields = vec![(POSITION, I32, 3), (INTENSITY, U16, 1)];
        fields.extend(
            [
                RETURN_NUMBER,
                NUMBER_OF_RETURNS,
                CLASSIFICATION_FLAGS,
                SCAN_FLAGS,
                CLASSIFICATION,
            ]
            .map(|n| (n, U8, 1)),
        );
        fields.extend(match format {
            ..6 => [(SCAN_ANGLE_RANK, I8, 1), (USER_DATA, U8, 1)],
            6.. => [(USER_DATA, U8, 1), (SCAN_ANGLE, I16, 1)],
        });
        fields.push((POINT_SOURCE_ID, U16, 1));
        fields.extend((!matches!(format, 0 | 2)).then_some((GPS_TIME, F64, 1)));
        fields.extend(matches!(format, 2 | 3 | 5 | 7 | 8 | 10).then_some((RGB, U16, 3)));
        fields.extend(matches!(format, 8 | 10).then_some((NIR, U16, 1)));
        if matches!(format, 4 | 5 | 9 | 10) {
            fields.extend([
                ("wave packet descriptor index", U8, 1),
                ("byte offset to waveform data", U64, 1),
                ("waveform packet size", U32, 1),
                ("return point waveform location", F32, 1),
                ("XYZ(t)", F32, 3),
            ]);
        }
        Self {
            format,
            attributes: fields
                .into_iter()
                .map(|(name, scalar, n)| Attribute::new(name, scalar, n))
                .collect(),
        }
    }

    /// The layout of a file's records.
    pub fn of(header: &Header, vlrs: &[Vlr], warn: Warn) -> Self {
        let mut layout = Self::standard(header.format);
        let extra = header.record_length - layout.record_length();
        extra_bytes::append(&mut layout.attributes, extra, vlrs, warn);
        layout
    }

    /// How many bytes the two packed ones become.
    fn unpacked(&self) -> usize {
        if self.format < 6 { 5 } else { 4 }
    }

    /// Bytes a point in the LAS file.
    pub fn record_length(&self) -> usize {
        self.attributes.stride() + 2 - self.unpacked()
    }

    /// Replaces the contents of `out` by the LAS records in `las`, laid out as the attributes.
    #[cfg_attr(not(any(feature = "laz", feature = "las")), allow(dead_code))]
    pub fn unpack(&self, las: &[u8], out: &mut Vec<u8>) {
        out.resize(
            las.len() / self.record_length() * self.attributes.stride(),
            0,
        );
        self.unpack_into(las, out);
    }

    /// The bytes of a LAS record that the attributes of these `names` come from.
    #[cfg(feature = "laz")]
    pub fn bytes_of(&self, names: &[&str]) -> Vec<std::ops::Range<usize>> {
        let growth = self.unpacked() - 2;
        let fields = self
            .attributes
            .fields()
            .filter(|field| names.contains(&&*field.attribute.name));
        fields
            .map(|field| match field.offset {
                ..14 => field.offset..field.offset + field.attribute.size(),
                14 | 15 => 14..15,
                at if at < 14 + self.unpacked() => 15..16,
                at => at - growth..at - growth + field.attribute.size(),
            })
            .collect()
    }

    /// [`Self::unpack`] into a buffer of the right length.
    #[cfg_attr(not(any(feature = "laz", feature = "las")), allow(dead_code))]
    pub fn unpack_into(&self, las: &[u8], out: &mut [u8]) {
        let length = self.record_length();
        let stride = self.attributes.stride();
        let legacy = self.format < 6;
        vectorized(
            #[inline(always)]
            || {
                for (from, to) in las.chunks_exact(length).zip(out.chunks_exact_mut(stride)) {
                    let a = u32::from(from[14]);
                    let b = u32::from(from[15]);
                    put(to, 0, get::<wide::u8x16>(from, 0));
                    if legacy {
                        put(
                            to,
                            14,
                            a & 7 | (a >> 3 & 7) << 8 | (b >> 5) << 16 | (a & 0xC0) << 24,
                        );
                        to[18] = b as u8 & 31;
                        copy_record(&mut to[19..], &from[16..]);
                    } else {
                        put(
                            to,
                            14,
                            a & 15 | (a >> 4) << 8 | (b & 15) << 16 | (b & 0xF0) << 24,
                        );
                        copy_record(&mut to[18..], &from[16..]);
                    }
                }
            },
        );
    }

    /// Appends `records`, which are laid out as the attributes, to `out` as LAS records.
    #[cfg_attr(not(any(feature = "laz", feature = "las")), allow(dead_code))]
    pub fn pack(&self, records: &[u8], out: &mut Vec<u8>) {
        let stride = self.attributes.stride();
        let length = self.record_length();
        let start = out.len();
        out.resize(start + records.len() / stride * length, 0);
        for (from, to) in records
            .chunks_exact(stride)
            .zip(out[start..].chunks_exact_mut(length))
        {
            let [number, returns, flags, scan_flags, class]: [u8; 5] = get(from, 14);
            put(to, 0, get::<wide::u8x16>(from, 0));
            let packed = match self.format {
                ..6 => [
                    number & 7 | (returns & 7) << 3 | scan_flags & 0xC0,
                    class & 31 | flags << 5,
                ],
                6.. => [number & 15 | returns << 4, flags & 15 | scan_flags & 0xF0],
            };
            put(to, 14, packed);
            copy_record(&mut to[16..], &from[14 + self.unpacked()..]);
        }
    }
}

#[cfg(test)]
mod tests {
    use pc_core::random::Random;

    use super::*;
    use crate::las::header::base_length;

    #[test]
    fn every_bit_of_every_format_comes_back() {
        let mut random = Random::new(3);
        for format in 0..=10 {
            let layout = Layout::standard(format);
            assert_eq!(Some(layout.record_length()), base_length(format));
            let las: Vec<u8> = (0..layout.record_length() * 500)
                .map(|_| random.bits() as u8)
                .collect();
            let mut records = Vec::new();
            let mut back = Vec::new();
            layout.unpack(&las, &mut records);
            layout.pack(&records, &mut back);
            assert_eq!(back, las, "format {format}");
        }
    }
}
