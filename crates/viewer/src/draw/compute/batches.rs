//! The frame's points, cut into the batches that workgroups take.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::{
    frame::{Frame, Run, Style},
    resources::GrowingBuffer,
};

/// The number of points in a workgroup.
const BATCH_POINTS: u32 = 4096;
/// Batches that start a binding are a multiple of this many, for its alignment.
const BATCH_ALIGNMENT: usize = 16;
/// Workgroups that every device takes in one dispatch, rounded down to that alignment.
const MAX_WORKGROUPS: usize = 65_520;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Batch {
    first_point: u32,
    end: u32,
    draw: u32,
    padding: u32,
}

fn batches_of(run: &Run) -> impl Iterator<Item = Batch> {
    let starts = run.points.clone().step_by(BATCH_POINTS as usize);
    starts.map(|first_point| Batch {
        first_point,
        end: run.points.end.min(first_point + BATCH_POINTS),
        draw: run.draw,
        padding: 0,
    })
}

/// Batches of one style and one page that are dispatched together.
pub(super) struct Dispatch {
    pub style: Style,
    pub page: usize,
    pub batches: Range<usize>,
}

pub(super) struct Batches {
    buffer: GrowingBuffer,
    dispatches: Vec<Dispatch>,
}

impl Batches {
    pub fn new(device: &wgpu::Device) -> Self {
        Self {
            buffer: GrowingBuffer::new(device, 0),
            dispatches: Vec::new(),
        }
    }

    pub fn set_up(&mut self, device: &wgpu::Device, queue: &wgpu::Queue, frame: &Frame) {
        let pages = frame.runs.iter().map(|run| run.page + 1).max().unwrap_or(0);
        let expected = frame.runs.len() + frame.augmented_points as usize / BATCH_POINTS as usize;
        let mut batches = Vec::with_capacity(expected);
        self.dispatches.clear();
        for style in [Style::Surfels, Style::Plain, Style::Textured] {
            for page in 0..pages {
                let first = batches.len();
                let runs = frame.runs_of(style).filter(|run| run.page == page);
                batches.extend(runs.flat_map(batches_of));
                let starts = (first..batches.len()).step_by(MAX_WORKGROUPS);
                self.dispatches.extend(starts.map(|start| Dispatch {
                    style,
                    page,
                    batches: start..batches.len().min(start + MAX_WORKGROUPS),
                }));
                let aligned = batches.len().next_multiple_of(BATCH_ALIGNMENT);
                batches.resize(aligned, Batch::zeroed());
            }
        }
        self.buffer
            .write(device, queue, bytemuck::cast_slice(&batches));
    }

    pub fn dispatches_of(&self, style: Style) -> impl Iterator<Item = &Dispatch> {
        let all = self.dispatches.iter();
        all.filter(move |dispatch| dispatch.style == style)
    }

    pub fn has(&self, style: Style) -> bool {
        self.dispatches_of(style).next().is_some()
    }

    pub fn count(&self) -> usize {
        self.dispatches.last().map_or(0, |last| last.batches.end)
    }

    /// `batches` must not be empty.
    pub fn binding(&self, batches: Range<usize>) -> wgpu::BindingResource<'_> {
        let bytes = |count: usize| (count * size_of::<Batch>()) as u64;
        wgpu::BindingResource::Buffer(wgpu::BufferBinding {
            buffer: &self.buffer.buffer,
            offset: bytes(batches.start),
            size: wgpu::BufferSize::new(bytes(batches.len())),
        })
    }
}
