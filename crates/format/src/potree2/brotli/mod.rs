//! Potree's Brotli encoding: a node is one stream of whole columns.

mod bits;
mod columns;
mod command;
mod decode;
mod encode;
mod matches;
mod prefix_code;
mod stream;

pub(super) use decode::{decode, decode_in_parts};
pub(super) use encode::encode;
