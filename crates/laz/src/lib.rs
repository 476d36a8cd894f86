//! A fast codec for LAZ: compressed chunks in, LAS point records out, and back.
//!
//! It handles point formats 0 to 3 and 6 to 8, with extra bytes and several scanner channels. It
//! does no I/O and starts no threads. Waveform formats and LASzip's first coding, from before 2011,
//! are reported as [`ErrorKind::Unsupported`].
//!
//! ```
//! use pc_laz::{Chunk, Decoder, Encoder, Format};
//!
//! let format = Format::new(1, 28)?;
//! let records: Vec<u8> = (0..28 * 1000).map(|byte| (byte / 280) as u8).collect();
//! let bytes = Encoder::new(format).encode(&records)?;
//! assert!(bytes.len() < records.len() / 4);
//!
//! let mut decoded = vec![0; records.len()];
//! Decoder::new(format).decode(&[Chunk::new(&bytes, 1000)], &mut decoded)?;
//! assert_eq!(decoded, records);
//! # Ok::<(), pc_laz::Error>(())
//! ```
//!
//! # Speed
//!
//! Each symbol of a chunk depends on the one before, so one chunk cannot keep a processor busy. The
//! decoder therefore takes up to [`Decoder::CHUNKS_IN_STEP`] chunks through the same steps at once,
//! one in each lane of a vector. Give it that many in one call.
//!
//! # Reading a file
//!
//! [`Compression`] parses the file's LASzip record, and [`table`] its chunk table. The example
//! `unzip` puts them together.

mod decode;
mod encode;
mod error;
mod format;
mod model;
mod record;
mod rules;
mod simd;
pub mod table;

pub use decode::{Chunk, Decoder};
pub use encode::Encoder;
pub use error::{Error, ErrorKind, Result};
pub use format::{Chunking, Compression, Format};
pub use simd::Instructions;
