//! Skips the nodes that the last frame hid, while the camera moves.
//!
//! The last frame's depths are reduced to tiles, and the batches of each node that lies behind all
//! its tiles are emptied. Both steps run on the GPU, so nothing is read back.

use std::cell::Cell;

use bytemuck::{Pod, Zeroable};
use pc_core::View;
use wgpu::{Buffer, BufferUsages, CommandEncoder};

use super::{
    groups::Group,
    shader::{Constants, Shader},
    stage::{Observer, Stage},
    uniforms::{Lens, to_f32},
};
use crate::resources::buffer;

/// Pixels along a tile's side, and the threads of a workgroup, as in `occlusion.wesl`.
const TILE: u32 = 8;
const THREADS: u32 = 64;

/// `Last` in `occlusion.wesl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Last {
    lens: Lens,
    eye_now: [f32; 3],
    padding: u32,
}

const _: () = assert!(size_of::<Last>() == 64);

pub(super) struct Occlusion {
    last: Buffer,
    tiles: Buffer,
    tile_counts: [u32; 2],
    /// It runs once a set-up: after that the canvas shows another view, and the batches stay empty.
    is_due: Cell<bool>,
}

impl Occlusion {
    pub fn new(device: &wgpu::Device, picture: [u32; 2]) -> Self {
        let tile_counts @ [columns, rows] = picture.map(|side| side.div_ceil(TILE));
        let uniform = BufferUsages::UNIFORM | BufferUsages::COPY_DST;
        Self {
            last: buffer(device, "last view", size_of::<Last>() as u64, uniform),
            tiles: buffer(
                device,
                "depth tiles",
                8 * u64::from(columns * rows),
                BufferUsages::STORAGE,
            ),
            tile_counts,
            is_due: Cell::new(false),
        }
    }

    /// The canvas shows `last`, and `view` is about to be drawn.
    pub fn set_up(&mut self, queue: &wgpu::Queue, last: &View, view: &View) {
        let last = Last {
            lens: Lens::of(last),
            eye_now: to_f32(view.eye - last.eye),
            padding: 0,
        };
        queue.write_buffer(&self.last, 0, bytemuck::bytes_of(&last));
        self.is_due.set(true);
    }

    pub fn cancel(&mut self) {
        self.is_due.set(false);
    }

    /// Empties the hidden ones among the first `count` of `batches`.
    pub fn record(
        &self,
        stage: &Stage,
        encoder: &mut CommandEncoder,
        observer: Observer,
        batches: &Buffer,
        count: usize,
    ) {
        if !self.is_due.take() {
            return;
        }
        let Some(size) = wgpu::BufferSize::new(16 * count as u64) else {
            return;
        };
        let resources = [
            self.last.as_entire_binding(),
            wgpu::BindingResource::TextureView(&stage.canvas.depths),
            self.tiles.as_entire_binding(),
            wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                buffer: batches,
                offset: 0,
                size: Some(size),
            }),
        ];
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_bind_group(0, stage.frame_group, &[]);
        pass.set_bind_group(1, &stage.pipelines.bind(Group::Occlusion, &resources), &[]);
        for (shader, [threads, rows]) in [
            (Shader::Tiles, self.tile_counts),
            (Shader::Hide, [count as u32, 1]),
        ] {
            pass.set_pipeline(&stage.pipelines.compute(shader, Constants::default()));
            pass.dispatch_workgroups(threads.div_ceil(THREADS), rows, 1);
        }
        drop(pass);
        observer(encoder, "occlusion");
    }
}
