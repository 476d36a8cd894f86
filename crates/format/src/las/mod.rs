//! LAS 1.0 to 1.5 and LAZ. Reading is tolerant, because real files have headers that lie.
//!
//! Points are records laid out as [`Description::attributes`], as everywhere in this crate.
//! `Reader` and `Writer` need the `laz` feature. The `las` feature adds conversions to and from the
//! types of the `las` crate: `Points::from_las`, `Points::to_las` and `Description::from_las`.

#[cfg(feature = "laz")]
pub(crate) mod chunks;
mod clock;
#[cfg(feature = "laz")]
pub(crate) mod decode;
mod description;
#[cfg(feature = "laz")]
pub(crate) mod encode;
mod extra_bytes;
#[cfg(feature = "laz")]
pub(crate) mod frame;
mod header;
#[cfg(feature = "las")]
mod las_crate;
mod layout;
#[cfg(feature = "laz")]
mod rare;
#[cfg(feature = "laz")]
pub(crate) mod read;
mod sources;
pub(crate) mod vlr;
#[cfg(feature = "laz")]
mod write;

pub use clock::Clock;
pub use description::{Description, standard_attributes};
#[cfg(feature = "laz")]
pub use read::Reader;
pub use sources::Sources;
pub use vlr::Vlr;
#[cfg(feature = "laz")]
pub use write::{Compression, Writer};

/// Receives what was odd about a file, as a sentence without the file's name.
pub(crate) type Warn<'a> = &'a mut dyn FnMut(crate::WarningCode, String);
