//! What every format has in common: attributes, metadata, nodes, points and queries.

pub mod attribute;
pub mod backend;
pub mod bytes;
pub mod color;
pub(crate) mod meaning;
pub mod metadata;
pub mod names;
pub mod node;
#[cfg(any(feature = "brotli", feature = "laz"))]
pub(crate) mod order;
pub mod points;
pub mod query;
pub mod ranges;
pub mod schema;
