//! Makes one [`Cloud`] of all inputs: one CRS, one list of attributes, one grid, and only the
//! selected points.

mod attributes;
mod bundles;
mod cloud;
mod colors;
mod excerpt;
mod filter;
mod grid;
mod middle;
mod normals;
mod open;
mod origins;
mod pass;
mod remap;
mod reproject;
mod sample;
mod scans;
mod skipping;
mod systems;
mod times;
mod upright;

pub(crate) use bundles::for_each_piece;
pub(crate) use cloud::{Cloud, Measurement};
pub(crate) use excerpt::Excerpt;
pub(crate) use open::{Recipe, Target, open_cloud, open_cloud_even_if_empty, with_cloud};
pub(crate) use pass::{Pass, Reading, Survey};
pub(crate) use remap::{Layout, Remap};
pub(crate) use sample::PositionSample;
pub(crate) use systems::warn_of_distortion;
