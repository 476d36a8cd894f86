//! A streaming renderer for very large point clouds, after UnityPIC (Wu, Vo, Gong and Zhu 2021).
//!
//! A host hands [`Renderer`] its own wgpu device, camera and targets; see the `embed` example.
//! [`Headless`] draws into images:
//!
//! ```
//! # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
//! let cloud = pcview::Cloud::open(folder)?;
//! let camera = pcview::overview(&[cloud.clone()], [320, 200]);
//! let mut headless = pcview::Headless::new([320, 200], pcview::RendererOptions::default())?;
//! headless.renderer.add_cloud(cloud);
//! let status = headless.renderer.converge(&camera, [320, 200]);
//! let picture = headless.picture()?;
//! assert!(status.points > 0 && picture.len() == 320 * 200 * 4);
//! # Ok::<(), pcview::Error>(())
//! ```
//!
//! The modules are the stages of a frame: `stream` chooses and loads nodes on other threads,
//! `frame` turns what has arrived into draws, and `draw` runs the passes. Each imports only those
//! before it.

mod bulk;
mod cloud;
mod coloring;
mod draw;
mod fault;
mod frame;
mod framing;
mod gpu;
mod headless;
mod interval;
mod maps;
mod options;
mod pacing;
mod ramp;
mod recovery;
mod renderer;
mod resources;
mod scene;
mod settings;
mod status;
mod stream;
mod surfels;
mod sync;
mod warning;

pub use cloud::Cloud;
pub use coloring::{Legend, class_color};
pub use framing::{fit_camera, overview};
pub use glam::DVec2;
pub use gpu::Gpu;
pub use headless::{Headless, PassTime};
pub use options::{RendererOptions, Target};
pub use pc_core::{Aabb, Camera, DVec3, Projection, View};
pub use pc_format::{Clip, Error, ErrorKind, Keep, Polygon, Region, Result, RotatedBox};
pub use renderer::Renderer;
pub use settings::{ColorMode, Expansion, Settings, Splat, Technique};
pub use status::Status;
pub use warning::{Warning, WarningKind};
pub use wgpu;
