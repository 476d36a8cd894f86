//! Potree's Brotli encoding: a node is one stream of whole columns.

mod columns;
mod decode;
mod encode;

pub(super) use decode::{decode, decode_in_parts};
pub(super) use encode::encode;
