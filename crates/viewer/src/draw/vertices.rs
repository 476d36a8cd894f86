//! The vertices that compute shaders write for the rasteriser.

use wgpu::{VertexBufferLayout, VertexStepMode, vertex_attr_array};

use super::shader::Shader;

/// `DiscVertex` in `disc.wesl`.
pub(super) const DISC: VertexBufferLayout = VertexBufferLayout {
    array_stride: 24,
    step_mode: VertexStepMode::Vertex,
    attributes: &vertex_attr_array![0 => Float32x4, 1 => Float32, 2 => Uint32],
};

/// `TexturedVertex` in `textured_visibility.wesl`.
pub(super) const TEXTURED: VertexBufferLayout = VertexBufferLayout {
    array_stride: 48,
    step_mode: VertexStepMode::Vertex,
    attributes: &vertex_attr_array![0 => Float32x4, 1 => Float32x4, 2 => Uint32x4],
};

impl Shader {
    pub fn vertex_buffers(self) -> &'static [Option<VertexBufferLayout<'static>>] {
        match self {
            Self::ListedDiscs => &[Some(DISC)],
            Self::TexturedVisibility => &[Some(TEXTURED)],
            _ => &[],
        }
    }
}
