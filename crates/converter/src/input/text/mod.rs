//! Text formats. `lines` alone deals with encodings and line ends, and `dialect` with how numbers
//! are written.

mod bad_rows;
mod columns;
pub(super) mod delimited;
mod detect;
mod dialect;
mod layout;
mod lines;
mod outline;
mod plain;
mod positions;
pub(super) mod ptx;

pub(super) use bad_rows::BadRows;
pub(super) use dialect::number;
pub(super) use lines::{Lines, Stretch};
pub(crate) use positions::{NamedPosition, read_positions};
