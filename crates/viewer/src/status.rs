//! What the renderer tells a host about a frame.

use std::time::Duration;

/// What a prepared frame holds.
///
/// ```
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// # let cloud = pcview::Cloud::open(folder)?;
/// # let size = [64, 64];
/// # let camera = pcview::overview(&[cloud.clone()], size);
/// # let mut headless = pcview::Headless::new(size, Default::default())?;
/// # headless.renderer.add_cloud(cloud);
/// let status = headless.renderer.converge(&camera, size);
/// assert!(status.converged && status.points <= status.augmented_points);
/// # Ok::<(), pcview::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Status {
    /// The nodes of the cut that are on the GPU.
    pub nodes: u64,
    /// The deepest of their levels.
    pub depth: u8,
    /// Their original points.
    pub points: u64,
    /// Their points with inherited copies.
    pub augmented_points: u64,
    /// The points that are sent through the shaders: none twice, and no octant that is out of view.
    /// Occluded nodes that the GPU skips still count.
    pub drawn_points: u64,
    /// The points that this frame uploaded.
    pub uploaded_points: u64,
    /// Whether this frame uploaded points or maps. More may be waiting, so prepare another soon.
    pub is_uploading: bool,
    /// The nodes of the cut that have yet to arrive.
    pub pending_nodes: u64,
    /// Whether nothing more will come while the camera and the settings stay.
    pub converged: bool,
    /// Whether detail may be held back because the camera moves. Prepare again shortly, even if it
    /// stops.
    pub is_reduced: bool,
    /// Whether the picture differs from the last one drawn.
    pub changed: bool,
    /// The size of the GPU's buffers of points and maps.
    pub gpu_bytes: u64,
    /// The size of the cache in main memory.
    pub cpu_bytes: u64,
    /// The time that the traversal thread took for the cut.
    pub traversal_time: Duration,
}
