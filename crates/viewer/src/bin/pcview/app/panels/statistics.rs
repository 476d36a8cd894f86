//! What the last frame drew, and what it cost.

use pcview::Technique;

use crate::app::{scene::viewport::Viewport, ui::text::grouped};

pub fn text(viewport: &Viewport) -> String {
    let status = &viewport.status;
    let Technique {
        splat, expansion, ..
    } = viewport.renderer.technique();
    [
        format!(
            "{} points in {} nodes",
            grouped(status.points),
            grouped(status.nodes)
        ),
        format!(
            "{} with inherited copies; {} nodes to come",
            grouped(status.augmented_points),
            status.pending_nodes
        ),
        format!("{splat:?} splats, {expansion:?} expansion"),
        format!(
            "{:.1} ms to draw, {:.2} ms to choose and set up",
            viewport.frame_time.as_secs_f64() * 1e3,
            (status.traversal_time + viewport.prepare_time).as_secs_f64() * 1e3
        ),
        format!(
            "{} MiB on the GPU, {} MiB cached",
            status.gpu_bytes >> 20,
            status.cpu_bytes >> 20
        ),
        viewport
            .gpu
            .as_ref()
            .map(pcview::Gpu::describe)
            .unwrap_or_default(),
    ]
    .join("\n")
}
