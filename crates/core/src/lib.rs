//! The geometry that the converter, the formats and the viewer share. Pure: no files, no GPU.
//!
//! Most programs want `pc-format`, `pcconv` or `pcview`, which re-export what they use of this crate.

mod aabb;
mod key;
#[doc(hidden)]
pub mod random;

pub use aabb::Aabb;
pub use glam::DVec3;
pub use key::NodeKey;
