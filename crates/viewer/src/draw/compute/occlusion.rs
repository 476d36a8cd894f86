//! Skips what lies behind depths that have already been drawn.
//!
//! The depths are reduced to tiles, and the batches of each node that lies behind all its tiles are
//! emptied. Both steps run on the GPU, so nothing is read back.

use bytemuck::{Pod, Zeroable};
use pc_core::View;
use wgpu::{Buffer, BufferUsages, CommandEncoder, ComputePass, TextureView};

use super::{batches::Batches, list::List};
use crate::{
    draw::{
        groups::Group,
        shader::Shader,
        stage::Stage,
        uniforms::{Lens, to_f32},
    },
    resources::buffer,
};

/// Pixels along a tile's side, and the threads of a workgroup, as in `occlusion.wesl`.
const TILE: u32 = 8;
const THREADS: u32 = 64;
/// The workgroups that share the listed discs, whose number only the GPU knows.
const DISC_WORKGROUPS: u32 = 1024;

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
}

impl Occlusion {
    pub fn new(device: &wgpu::Device, picture: [u32; 2]) -> Self {
        let tile_counts @ [columns, rows] = picture.map(|side| side.div_ceil(TILE));
        let uniform = BufferUsages::UNIFORM | BufferUsages::COPY_DST;
        let tile_bytes = 8 * u64::from(columns * rows);
        Self {
            last: buffer(device, "last view", size_of::<Last>() as u64, uniform),
            tiles: buffer(device, "depth tiles", tile_bytes, BufferUsages::STORAGE),
            tile_counts,
        }
    }

    /// The depths are drawn from `last`, and hide things in `view`. Both must be in perspective.
    pub fn set_up(&self, queue: &wgpu::Queue, last: &View, view: &View) {
        let last = Last {
            lens: Lens::of(last),
            eye_now: to_f32(view.eye - last.eye),
            padding: 0,
        };
        queue.write_buffer(&self.last, 0, bytemuck::bytes_of(&last));
    }

    /// Empties the `batches` that `depths` hide, and with them the hidden ones of `discs`.
    pub fn hide(
        &self,
        stage: &Stage,
        encoder: &mut CommandEncoder,
        depths: &TextureView,
        batches: &Batches,
        discs: Option<&List>,
    ) {
        if batches.count() == 0 {
            return;
        }
        let resources = [
            self.last.as_entire_binding(),
            wgpu::BindingResource::TextureView(depths),
            self.tiles.as_entire_binding(),
            batches.binding(0..batches.count()),
        ];
        let mut pass = stage.begin_compute_pass(encoder);
        pass.set_bind_group(1, &stage.pipelines.bind(Group::Occlusion, &resources), &[]);
        let run = |pass: &mut ComputePass, shader, [threads, rows]: [u32; 2]| {
            pass.set_pipeline(&stage.compute_pipeline(shader));
            pass.dispatch_workgroups(threads.div_ceil(THREADS), rows, 1);
        };
        run(&mut pass, Shader::Tiles, self.tile_counts);
        run(&mut pass, Shader::Hide, [batches.count() as u32, 1]);
        if let Some(discs) = discs {
            pass.set_bind_group(
                2,
                &stage.pipelines.bind(Group::List, &discs.bindings()),
                &[],
            );
            run(&mut pass, Shader::HideDiscs, [DISC_WORKGROUPS * THREADS, 1]);
        }
    }
}
