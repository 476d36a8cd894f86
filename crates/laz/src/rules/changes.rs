//! The bits of the symbols that say which fields differ from the point before.

/// Point formats 0 to 3.
pub mod pointwise {
    pub const SOURCE: u32 = 1;
    pub const USER_DATA: u32 = 1 << 1;
    pub const SCAN_ANGLE: u32 = 1 << 2;
    pub const CLASSIFICATION: u32 = 1 << 3;
    /// From the last intensity of its return group.
    pub const INTENSITY: u32 = 1 << 4;
    pub const RETURNS: u32 = 1 << 5;
}

/// Point formats 6 to 8. All but the channel are compared within the point's own channel.
pub mod layered {
    /// The return number is one more, or one less. With both bits, a symbol gives it.
    pub const NEXT_RETURN: u32 = 1;
    pub const PREVIOUS_RETURN: u32 = 1 << 1;
    pub const OTHER_RETURN: u32 = NEXT_RETURN | PREVIOUS_RETURN;
    pub const RETURN_COUNT: u32 = 1 << 2;
    pub const SCAN_ANGLE: u32 = 1 << 3;
    pub const TIME: u32 = 1 << 4;
    pub const SOURCE: u32 = 1 << 5;
    pub const CHANNEL: u32 = 1 << 6;
}

/// Bits 0 to 5 stand for the bytes of a colour, in the order of the record.
pub mod color {
    /// Without it, green and blue equal red.
    pub const NOT_GREY: u32 = 1 << 6;
}
