//! A list of splats that a compute shader fills, and one indirect draw rasterises.

use wgpu::{BindingResource, Buffer, BufferUsages, CommandEncoder, RenderPass};

use crate::resources::{buffer, largest_binding};

/// A list grows in steps of this many bytes, so that a moving camera seldom replaces it.
const GROWTH: u64 = 8 << 20;
const MOST_BYTES: u64 = 128 << 20;

pub(super) struct List {
    pub entries: Buffer,
    /// The draw's arguments. The first counts the vertices.
    arguments: Buffer,
}

fn entries(device: &wgpu::Device, bytes: u64) -> Buffer {
    let usage = BufferUsages::STORAGE | BufferUsages::VERTEX;
    buffer(device, "listed splats", bytes, usage)
}

impl List {
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST | BufferUsages::INDIRECT;
        let arguments = buffer(device, "listed draw", 16, usage);
        queue.write_buffer(&arguments, 0, bytemuck::bytes_of(&[0u32, 1, 0, 0]));
        Self {
            entries: entries(device, 256),
            arguments,
        }
    }

    /// Makes room for `bytes`, or for as many as a list can have.
    pub fn reserve(&mut self, device: &wgpu::Device, bytes: u64) {
        let most = MOST_BYTES.min(largest_binding(device));
        if self.entries.size() < bytes.min(most) {
            self.entries = entries(device, bytes.next_multiple_of(GROWTH).min(most));
        }
    }

    pub fn clear(&self, encoder: &mut CommandEncoder) {
        encoder.clear_buffer(&self.arguments, 0, Some(4));
    }

    /// The entries, and the count of vertices.
    pub fn bindings(&self) -> [BindingResource<'_>; 2] {
        [&self.entries, &self.arguments].map(Buffer::as_entire_binding)
    }

    /// For a shader that fetches the entries itself.
    pub fn draw(&self, pass: &mut RenderPass) {
        pass.draw_indirect(&self.arguments, 0);
    }

    /// For a list whose entries are vertices.
    pub fn draw_vertices(&self, pass: &mut RenderPass) {
        pass.set_vertex_buffer(0, self.entries.slice(..));
        self.draw(pass);
    }
}
