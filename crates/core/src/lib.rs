//! The geometry that the converter, the formats and the viewer share. Pure: no files, no GPU.
//!
//! Most programs want `pc-format`, `pcconv` or `pcview`, which re-export what they use of this crate.
//! The hidden modules serve those crates, and are no part of the stable interface.

mod aabb;
#[doc(hidden)]
pub mod augmented;
mod camera;
#[doc(hidden)]
pub mod frustum;
mod key;
#[doc(hidden)]
pub mod lod;
#[doc(hidden)]
pub mod masks;
#[doc(hidden)]
pub mod polar;
#[doc(hidden)]
pub mod random;

pub use aabb::Aabb;
pub use camera::{Camera, Projection, View};
pub use glam::DVec3;
pub use key::NodeKey;
