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
//! The modules are the stages of a frame: `stream` chooses and loads nodes on other threads, `frame`
//! turns what has arrived into draws, and `draw` runs the passes.

mod cloud;
mod coloring;
mod draw;
mod frame;
mod framing;
mod gpu;
mod headless;
mod maps;
mod pacing;
mod renderer;
mod settings;
mod stream;

pub use cloud::Cloud;
pub use coloring::Legend;
pub use framing::overview;
pub use glam::DVec2;
pub use gpu::Gpu;
pub use headless::Headless;
pub use pc_core::{Aabb, Camera, DVec3, Projection, View};
pub use pc_format::{Error, ErrorKind, Result};
pub use renderer::{Renderer, RendererOptions, Status, Target};
pub use settings::{ColorMode, Expansion, Settings, Splat};
pub use wgpu;

/// What the `pcview` program uses besides. No part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::{
        coloring::{class_color, class_name},
        draw::texture,
        framing::{bulk_of, frame_from},
    };
}

/// Locks a mutex. Its data stays usable if another thread has panicked.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}
