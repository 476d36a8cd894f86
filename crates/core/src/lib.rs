//! Geometry, and the algorithms of the two papers behind the viewer. It has no files and no GPU.
//!
//! A frame goes through the modules in this order:
//!
//! 1. A [`Camera`] gives a [`View`], and that a [`frustum`].
//! 2. [`lod`] cuts the octree: it chooses the nodes that the view deserves.
//! 3. [`augmented`] builds each node's list, with the points that it inherits.
//! 4. [`masks`] says which octants of each list to draw.
//!
//! [`polar`] has the projection of the scans' maps. `pc-format` re-exports this crate as
//! `pc_format::core`.

mod aabb;
pub mod augmented;
mod camera;
pub mod frustum;
mod key;
pub mod lod;
pub mod masks;
pub mod polar;
pub mod random;
pub mod simd;

pub use aabb::Aabb;
pub use camera::{Camera, Projection, View};
pub use glam::{DVec2, DVec3};
pub use key::NodeKey;
