//! LAS 1.0 to 1.5 and LAZ, read tolerantly: real files have headers that lie.

#[cfg(feature = "laz")]
mod chunks;
#[cfg(feature = "laz")]
mod decode;
mod extra_bytes;
mod header;
mod layout;
mod vlr;

#[cfg(feature = "laz")]
pub use {
    chunks::{Block, Laz},
    decode::decode,
};
pub use {
    extra_bytes::describe_extra_bytes,
    header::{Header, field},
    layout::Layout,
    vlr::{Vlr, read_vlrs},
};

/// Receives what was odd about a file, as a sentence without the file's name.
pub type Warn<'a> = &'a mut dyn FnMut(String);
/// Receives records in batches.
pub type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> crate::Result<()>;

/// Batches of about this size stay in the processor's cache from one step to the next.
pub const BATCH_BYTES: usize = 128 << 10;
