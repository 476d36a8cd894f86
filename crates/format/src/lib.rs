//! Read Potree 2.0, Potree 1.x and COPC point clouds through one interface, and write Potree 2.0.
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
//! The default build is light. Cargo features add the rest: `brotli` for Potree's Brotli encoding,
//! `laz` for COPC, and `http` for datasets on web servers.
//!
//! A [`Dataset`] is cheap to clone and usable from many threads. [`DatasetWriter`] writes one.

mod attribute;
mod bytes;
#[cfg(feature = "laz")]
mod copc;
mod dataset;
mod error;
mod extended;
mod hierarchy;
#[cfg(feature = "http")]
mod http;
mod las;
mod lists;
mod location;
mod maps;
mod metadata;
mod open;
mod points;
mod potree1;
mod potree2;
mod query;
mod ranges;
mod simd;
mod sources;
mod storage;
mod writer;

pub use attribute::{Attribute, Scalar, ScalarType};
pub use dataset::Dataset;
pub use error::{Error, ErrorKind, Result};
pub use hierarchy::Node;
pub use metadata::{Encoding, Grid, Metadata, Scan};
pub use pc_core::{Aabb, DVec3, NodeKey};
pub use points::Points;
pub use query::Query;
pub use writer::DatasetWriter;

/// What the converter and the viewer share with this crate. No part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::{
        attribute::{MAX_ATTRIBUTES, MAX_RECORD_SIZE, Schema, names},
        bytes::{copy_record, get, position_of, put, text_of},
        error::{IoContext, contain_panics},
        extended::{Extended, ExtendedWriter, INDEX_FILE, LISTS_FILE},
        lists::{Channel, ColorReader, ExactList, ListBuilder, intensity_scale},
        location::is_url,
        maps::{
            MAPS_FILE, MAX_MAP_SIDE, ScanMaps, encode_range, is_map_name, map_name, read_maps, write_maps,
        },
        open::is_potree,
        potree2::{
            HIERARCHY_FILE, METADATA_FILE, OCTREE_FILE, encode_node,
            hierarchy_writer::{HierarchyWriter, Placement},
            json::write_metadata,
        },
        ranges::Ranges,
        simd::vectorized,
        sources::{SOURCES_FILE, SourceFile, Sources},
        storage::{LocalFile, Mapped, ReadAt},
    };

    /// The LAS and LAZ formats.
    pub mod las {
        pub use crate::las::*;
    }
}
