//! The format's rules that coding and decoding share: which models there are, and how each field is
//! predicted from the points before it.

pub mod changes;
pub mod models;
pub mod returns;
pub mod time;
