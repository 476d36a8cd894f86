//! Fields of little-endian records.

use bytemuck::Pod;

const _: () = assert!(
    cfg!(target_endian = "little"),
    "records are used in place, so the host must be little-endian"
);

/// The value at byte `at`.
///
/// # Panics
/// If `bytes` ends before the value does.
#[inline(always)]
pub fn get<T: Pod>(bytes: &[u8], at: usize) -> T {
    bytemuck::pod_read_unaligned(&bytes[at..at + size_of::<T>()])
}

/// Stores `value` at byte `at`.
///
/// # Panics
/// If `bytes` ends before the value does.
#[inline(always)]
pub fn put<T: Pod>(bytes: &mut [u8], at: usize, value: T) {
    bytes[at..at + size_of::<T>()].copy_from_slice(bytemuck::bytes_of(&value));
}

/// Receives records, or other bytes, in batches.
pub type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> crate::Result<()>;

/// Batches of about this size stay in the processor's cache from one step to the next.
pub const BATCH_BYTES: usize = 128 << 10;

/// The grid coordinates that every point record starts with.
#[inline(always)]
pub fn position_of(record: &[u8]) -> [i32; 3] {
    let record = &record[..12];
    [get(record, 0), get(record, 4), get(record, 8)]
}

/// `copy_from_slice` for short records: overlapping moves cost less than a call to `memcpy`.
#[inline(always)]
pub fn copy_record(to: &mut [u8], from: &[u8]) {
    // Not byte arrays, which the compiler takes apart and sends through the stack.
    #[inline(always)]
    fn ends<T: Pod>(to: &mut [u8], from: &[u8]) {
        let last = from.len() - size_of::<T>();
        put(to, 0, get::<T>(from, 0));
        put(to, last, get::<T>(from, last));
    }
    let to = &mut to[..from.len()];
    match from.len() {
        4..8 => ends::<u32>(to, from),
        8..16 => ends::<u64>(to, from),
        16..=32 => ends::<wide::u8x16>(to, from),
        33..=48 => {
            ends::<wide::u8x16>(to, from);
            put(to, 16, get::<wide::u8x16>(from, 16));
        }
        _ => to.copy_from_slice(from),
    }
}

/// The text in a zero-padded field. Bytes that are not UTF-8 are taken as Latin-1.
pub(crate) fn text_of(field: &[u8]) -> String {
    let field = field.split(|&b| b == 0).next().unwrap_or_default();
    let text = match std::str::from_utf8(field) {
        Ok(text) => text.to_owned(),
        Err(_) => field.iter().copied().map(char::from).collect(),
    };
    text.replace(char::is_control, " ").trim().to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_of_every_length_are_copied() {
        for length in 0..80 {
            let from: Vec<u8> = (1..=length).collect();
            let mut to = vec![0; from.len()];
            copy_record(&mut to, &from);
            assert_eq!(to, from);
        }
    }

    #[test]
    fn odd_bytes_become_text() {
        assert_eq!(text_of(b"H\xf6he\x01\0junk"), "Höhe");
    }
}
