//! Read Potree 2.0, Potree 1.x and COPC point clouds through one interface, and write Potree 2.0,
//! COPC and 3D Tiles.
//!
//! ```
//! use pc_format::{Dataset, Query};
//! # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
//! let dataset = Dataset::open(folder)?;
//! let mut total = 0;
//! for points in dataset.query(Query::all()) {
//!     let points = points?;
//!     let intensity: Vec<u16> = points.column("intensity")?;
//!     assert_eq!(intensity.len(), points.positions().len());
//!     total += points.len() as u64;
//! }
//! assert_eq!(total, dataset.metadata().points);
//! # Ok::<(), pc_format::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Read a dataset from a path, an address, memory or your own storage | [`Dataset`], [`storage`] |
//! | Take the points in a polygon, a rotated box or a strip, or those that meet a condition | [`Filter`] |
//! | Write one from typed columns | [`Points`], [`DatasetWriter`] |
//! | Draw one | [`extended`] for augmented lists, [`maps`] for scan maps, [`core`] for cuts and masks |
//! | Read and write LAS and LAZ | [`las`] |
//! | Work on raw records | [`record`] |
//! | Encode nodes in parallel | [`sink`], with [`potree2`], `copc` or [`tiles3d`] |
//!
//! The default build is light. Cargo features add the rest: `brotli` for Potree's Brotli encoding,
//! `laz` for LAS, LAZ and COPC files, `http` for web servers, `s3` for object stores, and `las`
//! for the types of the `las` crate.

#[cfg(feature = "laz")]
pub mod copc;
mod dataset;
pub mod decoder_panics;
mod error;
pub mod extended;
mod filter;
pub mod las;
pub mod maps;
mod model;
mod potree1;
pub mod potree2;
pub mod sink;
pub mod storage;
pub mod tiles3d;
mod warning;

pub use dataset::{Dataset, is_potree, is_potree_description};
pub use error::{Error, ErrorKind, IoContext, Result, Setting, Spelling};
pub use filter::{Clip, Filter, Keep, Polygon, Region, RotatedBox, Shapes, Sieve, Strip};
pub use model::{
    attribute::{Attribute, Scalar, ScalarType},
    backend::DatasetFormat,
    metadata::{Encoding, Grid, Metadata, Scan},
    names,
    node::Node,
    points::Points,
    query::Query,
};
pub use pc_core::{self as core, Aabb, DVec3, NodeKey};
pub use potree2::writer::DatasetWriter;
pub use warning::{Warning, WarningCode};

/// Points as raw records: little-endian, with the attributes back to back in the metadata's order.
/// [`Points`] is simpler; this is for code that must not copy.
///
/// ```
/// use pc_format::record::{get, position_of, put};
/// let mut record = [0; 14];
/// put(&mut record, 0, [10i32, 20, 30]);
/// put(&mut record, 12, 900u16);
/// assert_eq!(position_of(&record), [10, 20, 30]);
/// assert_eq!(get::<u16>(&record, 12), 900);
/// ```
pub mod record {
    pub use crate::model::{
        bytes::{BATCH_BYTES, Sink, copy_record, get, position_of, put},
        color::ColorReader,
        ranges::Ranges,
        schema::{Field, MAX_ATTRIBUTES, MAX_RECORD_SIZE, Schema},
    };
}
