//! The models of each field: how many contexts choose between them, and how many symbols they have.

use super::time::Dialect;
use crate::model::{
    Alphabet::{self, Bit, Symbols},
    Bank, Byte, Large, Small,
};

/// The scanner channels of a layered chunk. Each has models and predictions of its own.
pub const CHANNELS: usize = 4;
/// A corrector's top bits are coded by a model, and the rest raw.
pub const MODELLED_BITS: u32 = 8;
/// Raw bits beyond this many go in two parts, the low 16 first.
pub const MOST_RAW_BITS: u32 = 19;
/// The sizes of the correctors before it choose the context of y and of z, in pairs, up to these.
pub const LAST_Y_CONTEXT: u32 = 20;
pub const LAST_Z_CONTEXT: u32 = 18;

/// An integer is coded as a corrector to its prediction: first its size in bits, and then which of
/// the correctors of that size it is. Size 0 has 0 and 1. Size k has the 2ᵏ that lie next beyond
/// the smaller sizes on both sides. Size 32 has only the least integer.
pub struct IntegerModels {
    pub sizes: Bank<Small>,
    /// By size.
    pub correctors: Bank<Byte>,
}

impl IntegerModels {
    pub fn of_16_bits(contexts: usize, seats: usize) -> Self {
        Self {
            sizes: Bank::new(contexts, seats, |_| Symbols(17)),
            correctors: Bank::new(17, seats, corrector_alphabet),
        }
    }

    pub fn of_32_bits(contexts: usize, seats: usize) -> Self {
        Self {
            sizes: Bank::new(contexts, seats, |_| Symbols(33)),
            correctors: Bank::new(32, seats, corrector_alphabet),
        }
    }
}

fn corrector_alphabet(size: usize) -> Alphabet {
    match size {
        0 => Bit,
        _ => Symbols(1 << size.min(MODELLED_BITS as usize)),
    }
}

pub fn byte_models(contexts: usize, seats: usize) -> Bank<Byte> {
    Bank::new(contexts, seats, |_| Symbols(256))
}

/// Even contexts are for pulses with several returns, and odd ones for single returns.
pub struct PositionModels {
    pub x: IntegerModels,
    pub y: IntegerModels,
    pub z: IntegerModels,
}

impl PositionModels {
    fn new(seats: usize) -> Self {
        Self {
            x: IntegerModels::of_32_bits(2, seats),
            y: IntegerModels::of_32_bits(LAST_Y_CONTEXT as usize + 2, seats),
            z: IntegerModels::of_32_bits(LAST_Z_CONTEXT as usize + 2, seats),
        }
    }
}

pub struct TimeModels {
    /// By whether the current sequence has a step.
    pub codes: Bank<Large>,
    pub differences: IntegerModels,
}

impl TimeModels {
    pub fn new(dialect: Dialect, seats: usize) -> Self {
        let alphabet_of: fn(usize) -> Alphabet = match dialect {
            Dialect::Pointwise => |has_step| Symbols([6, 516][has_step]),
            Dialect::Layered => |has_step| Symbols([5, 515][has_step]),
        };
        Self {
            codes: Bank::new(2, seats, alphabet_of),
            differences: IntegerModels::of_32_bits(9, seats),
        }
    }
}

/// The models of the fields that follow the core of a record.
pub struct TailModels {
    pub color_changes: Bank<Byte>,
    /// By the byte's place in the field, as are the others.
    pub color: Bank<Byte>,
    pub infrared_changes: Bank<Small>,
    pub infrared: Bank<Byte>,
    pub extra_bytes: Bank<Byte>,
}

impl TailModels {
    pub fn new(extra_bytes: usize, seats: usize) -> Self {
        Self {
            color_changes: Bank::new(1, seats, |_| Symbols(128)),
            color: byte_models(6, seats),
            infrared_changes: Bank::new(1, seats, |_| Symbols(4)),
            infrared: byte_models(2, seats),
            extra_bytes: byte_models(extra_bytes, seats),
        }
    }
}

/// The core of point formats 0 to 3.
pub struct PointwiseModels {
    pub changes: Bank<Byte>,
    /// By the last value, as are the class and the user data.
    pub returns: Bank<Byte>,
    /// By the return group, up to 3.
    pub intensity: IntegerModels,
    pub classification: Bank<Byte>,
    /// By the scan direction.
    pub scan_angle: Bank<Byte>,
    pub user_data: Bank<Byte>,
    pub source: IntegerModels,
    pub position: PositionModels,
}

impl PointwiseModels {
    pub fn new(seats: usize) -> Self {
        Self {
            changes: Bank::new(1, seats, |_| Symbols(64)),
            returns: byte_models(256, seats),
            intensity: IntegerModels::of_16_bits(4, seats),
            classification: byte_models(256, seats),
            scan_angle: byte_models(2, seats),
            user_data: byte_models(256, seats),
            source: IntegerModels::of_16_bits(1, seats),
            position: PositionModels::new(seats),
        }
    }
}

/// The core of point formats 6 to 8, but for the time.
pub struct LayeredModels {
    /// By the point before: 1 if it was a first return, 2 if a last, and 4 if its time was new.
    pub changes: Bank<Byte>,
    /// How many channels are skipped on the way to the new one.
    pub channel_step: Bank<Small>,
    /// By the last value, as is the return number of a new pulse.
    pub return_count: Bank<Small>,
    pub return_number: Bank<Small>,
    /// Within a pulse, the step in the return number, less 2.
    pub return_step: Bank<Small>,
    pub position: PositionModels,
    /// By the low five bits of the last class, and whether this is its pulse's only return.
    pub classification: Bank<Byte>,
    /// By the last flags.
    pub flags: Bank<Byte>,
    /// By the return's place: 2 if it is the first, and 1 if it is the last.
    pub intensity: IntegerModels,
    /// By whether the time is new.
    pub scan_angle: IntegerModels,
    /// By a quarter of the last value.
    pub user_data: Bank<Byte>,
    pub source: IntegerModels,
}

impl LayeredModels {
    pub fn new(seats: usize) -> Self {
        Self {
            changes: Bank::new(8, seats, |_| Symbols(128)),
            channel_step: Bank::new(1, seats, |_| Symbols(3)),
            return_count: Bank::new(16, seats, |_| Symbols(16)),
            return_number: Bank::new(16, seats, |_| Symbols(16)),
            return_step: Bank::new(1, seats, |_| Symbols(13)),
            position: PositionModels::new(seats),
            classification: byte_models(64, seats),
            flags: Bank::new(64, seats, |_| Symbols(64)),
            intensity: IntegerModels::of_16_bits(4, seats),
            scan_angle: IntegerModels::of_16_bits(2, seats),
            user_data: byte_models(64, seats),
            source: IntegerModels::of_16_bits(1, seats),
        }
    }
}
