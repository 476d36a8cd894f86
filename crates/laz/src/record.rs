//! Where the fields of a LAS point record lie.

pub const X: usize = 0;
pub const Y: usize = 4;
pub const Z: usize = 8;
pub const INTENSITY: usize = 12;
/// The return number in the low bits, and the number of returns above it.
pub const RETURNS: usize = 14;

/// Point formats 0 to 3. The byte of returns also holds the scan direction and the edge flag.
pub mod pointwise {
    pub const CLASSIFICATION: usize = 15;
    pub const SCAN_ANGLE: usize = 16;
    pub const USER_DATA: usize = 17;
    pub const SOURCE: usize = 18;
    pub const LENGTH: usize = 20;
}

/// Point formats 6 to 8.
pub mod layered {
    use std::ops::Range;

    use super::{INTENSITY, RETURNS, X, Z};

    /// Four class flags, the scanner channel, the scan direction and the edge flag.
    pub const FLAGS: usize = 15;
    pub const CLASSIFICATION: usize = 16;
    pub const USER_DATA: usize = 17;
    pub const SCAN_ANGLE: usize = 18;
    pub const SOURCE: usize = 20;
    pub const TIME: usize = 22;
    pub const LENGTH: usize = 30;

    /// The bytes of each layer. The first also has the returns and the scanner channel.
    pub const LAYERS: [Range<usize>; 9] = [
        X..Z,
        Z..INTENSITY,
        CLASSIFICATION..USER_DATA,
        FLAGS..CLASSIFICATION,
        INTENSITY..RETURNS,
        SCAN_ANGLE..SOURCE,
        USER_DATA..SCAN_ANGLE,
        SOURCE..TIME,
        TIME..LENGTH,
    ];

    #[inline(always)]
    pub fn channel(record: &[u8]) -> usize {
        usize::from(record[FLAGS] >> 4 & 3)
    }

    /// The six flags without the channel, as their layer codes them.
    #[inline(always)]
    pub fn flags(record: &[u8]) -> u32 {
        u32::from(record[FLAGS] & 15 | record[FLAGS] >> 6 << 4)
    }
}

#[inline(always)]
pub fn get<const N: usize>(record: &[u8], at: usize) -> [u8; N] {
    let mut bytes = [0; N];
    bytes.copy_from_slice(&record[at..at + N]);
    bytes
}

#[inline(always)]
pub fn put<const N: usize>(record: &mut [u8], at: usize, bytes: [u8; N]) {
    record[at..at + N].copy_from_slice(&bytes);
}

#[inline(always)]
pub fn u16_at(record: &[u8], at: usize) -> u16 {
    u16::from_le_bytes(get(record, at))
}

/// A time is coded as the integer that has its bits.
#[inline(always)]
pub fn time_at(record: &[u8], at: usize) -> i64 {
    i64::from_le_bytes(get(record, at))
}

#[inline(always)]
pub fn position(record: &[u8]) -> [i32; 3] {
    let at = |at| i32::from_le_bytes(get(record, at));
    [at(X), at(Y), at(Z)]
}
