//! Streams the scans' maps into an atlas of tiles, under a budget.
//!
//! Every scan keeps its coarsest level. What is left of the budget goes, level by level, to the scan
//! whose texels look largest from the camera. A thread decodes the images.

mod pyramid;

use std::{
    collections::BinaryHeap,
    f64::consts::FRAC_PI_2,
    ops::Range,
    sync::{Arc, mpsc},
};

use bytemuck::{Pod, Zeroable};
use pc_core::{DVec3, View};
use pc_format::internal::ScanMaps;

use self::pyramid::{TILE, Texel, level_count, tile_count};
use crate::{Cloud, RendererOptions, Result, draw::buffer};

/// Tiles along a layer of the atlas.
const LAYER_TILES: u32 = 16;
const TILE_TEXELS: usize = (TILE * TILE) as usize;
/// The most tiles to upload in a frame: 32 MiB.
const UPLOAD_CAP: usize = 1024;
/// As in `textured.wesl`.
const MAX_LEVELS: usize = 12;

/// `Scan` in `textured.wesl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct GpuScan {
    origin: [f32; 3],
    side: u32,
    /// The levels on the GPU; none for a scan without maps.
    levels: [u32; 2],
    step: f32,
    padding: u32,
    /// Where each level starts in the table of tiles.
    tables: [u32; MAX_LEVELS],
}

struct Scan {
    cloud: Cloud,
    maps: ScanMaps,
    /// Its place among the GPU's scans, and in the table of tiles.
    index: usize,
    tables: [u32; MAX_LEVELS],
    /// The slots of each level on the GPU, the coarsest first.
    slots: Vec<Vec<u32>>,
    has_failed: bool,
}

impl Scan {
    fn levels(&self) -> Range<u32> {
        let count = level_count(self.maps.side);
        count - self.slots.len() as u32..count
    }

    /// How many pixels a texel of `level` may span at most, roughly.
    fn texel_pixels(&self, level: u32, view: &View) -> f64 {
        let (reach, distance) = (self.maps.reach, view.eye.distance(self.maps.origin.into()));
        FRAC_PI_2 / f64::from(self.maps.side)
            * f64::from(1 << level)
            * reach
            * view.pixels_per_unit((distance - reach).max(0.0) + 0.1 * (reach + distance))
    }
}

/// A scan's levels on their way to the GPU.
struct Job {
    scan: usize,
    receiver: mpsc::Receiver<Result<Vec<Vec<Texel>>>>,
    /// Once they are decoded: the levels still to upload, the finest first.
    levels: Option<Vec<Vec<Texel>>>,
    /// The slots of the level that is being uploaded.
    slots: Vec<u32>,
}

pub(crate) struct Maps {
    queue: wgpu::Queue,
    atlas: wgpu::Texture,
    /// The atlas, the table of tiles, and the scans.
    pub resources: (wgpu::TextureView, wgpu::Buffer, wgpu::Buffer),
    /// For each cloud, the place of its scans among the GPU's.
    pub scans_of_cloud: Vec<Range<u32>>,
    scans: Vec<Scan>,
    capacity: usize,
    free: Vec<u32>,
    job: Option<Job>,
    wake: Option<Arc<dyn Fn() + Send + Sync>>,
}

impl Maps {
    pub fn new(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        clouds: &[Cloud],
        options: &RendererOptions,
    ) -> Self {
        let (mut scans, mut scans_of_cloud, mut tiles, mut places) = (Vec::new(), Vec::new(), 0, 0);
        for cloud in clouds {
            for maps in cloud.maps() {
                let mut tables = [0; MAX_LEVELS];
                for level in 0..level_count(maps.side) {
                    tables[level as usize] = tiles;
                    tiles += tile_count(maps.side, level) as u32;
                }
                scans.push(Scan {
                    cloud: cloud.clone(),
                    maps: maps.clone(),
                    index: (places + u32::from(maps.scan)) as usize,
                    tables,
                    slots: Vec::new(),
                    has_failed: false,
                });
            }
            let count = cloud
                .maps()
                .iter()
                .map(|maps| u32::from(maps.scan) + 1)
                .max()
                .unwrap_or(0);
            scans_of_cloud.push(places..places + count);
            places += count;
        }
        let per_layer = u64::from(LAYER_TILES.pow(2));
        let affordable =
            options.map_cache / (per_layer * (TILE_TEXELS * size_of::<Texel>()) as u64);
        let layers = u64::from(tiles)
            .div_ceil(per_layer)
            .min(affordable)
            .clamp(1, device.limits().max_texture_array_layers.into());
        let atlas = device.create_texture(&wgpu::TextureDescriptor {
            label: Some("maps"),
            size: wgpu::Extent3d {
                width: LAYER_TILES * TILE,
                height: LAYER_TILES * TILE,
                depth_or_array_layers: layers as u32,
            },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Rg32Uint,
            usage: wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST,
            view_formats: &[],
        });
        let view = atlas.create_view(&wgpu::TextureViewDescriptor {
            dimension: Some(wgpu::TextureViewDimension::D2Array),
            ..Default::default()
        });
        let storage = |label, bytes: u64| {
            buffer(
                device,
                label,
                bytes,
                wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_DST,
            )
        };
        let resources = (
            view,
            storage("tiles", 4 * u64::from(tiles + 1)),
            storage("scans", u64::from(places + 1) * size_of::<GpuScan>() as u64),
        );
        let capacity = (layers * per_layer) as usize;
        Self {
            queue: queue.clone(),
            atlas,
            resources,
            scans_of_cloud,
            scans,
            capacity,
            free: (0..capacity as u32).collect(),
            job: None,
            wake: options.wake.clone(),
        }
    }

    pub fn bytes(&self) -> u64 {
        (self.capacity * TILE_TEXELS * size_of::<Texel>()) as u64
    }

    pub fn is_loading(&self) -> bool {
        self.job.is_some()
    }

    /// Moves the maps a step toward what `view` deserves. Returns whether the picture changes.
    pub fn update(&mut self, view: &View, warnings: &mut Vec<String>) -> bool {
        let mut changed = self.upload(warnings);
        if self.job.is_none() {
            changed |= self.start(view);
        }
        let mut all = vec![
            GpuScan::zeroed();
            self.scans_of_cloud
                .last()
                .map_or(0, |places| places.end as usize)
        ];
        for scan in &self.scans {
            let (
                ScanMaps {
                    origin,
                    side,
                    steps,
                    ..
                },
                levels,
            ) = (&scan.maps, scan.levels());
            let (origin, step) = (
                (DVec3::from(*origin) - view.eye).as_vec3().into(),
                steps[0].max(steps[1]) as f32,
            );
            all[scan.index] = GpuScan {
                origin,
                side: *side,
                levels: [levels.start, levels.end],
                step,
                padding: 0,
                tables: scan.tables,
            };
        }
        self.queue
            .write_buffer(&self.resources.2, 0, bytemuck::cast_slice(&all));
        changed
    }

    /// Blocks until the thread has decoded what it is at.
    pub fn wait(&mut self, warnings: &mut Vec<String>) {
        if let Some(outcome) = self
            .job
            .as_ref()
            .filter(|job| job.levels.is_none())
            .map(|job| job.receiver.recv().ok())
        {
            self.receive(outcome, warnings);
        }
    }

    /// How many levels each scan deserves.
    fn plan(&self, view: &View) -> Vec<usize> {
        let (mut wanted, mut room) = (vec![0; self.scans.len()], self.capacity);
        let sound = (0..self.scans.len()).filter(|&index| !self.scans[index].has_failed);
        let mut candidates: BinaryHeap<(u64, usize)> =
            sound.map(|index| (u64::MAX, index)).collect();
        while let Some((_, index)) = candidates.pop() {
            let scan = &self.scans[index];
            let level = level_count(scan.maps.side) - 1 - wanted[index] as u32;
            let Some(left) = room.checked_sub(tile_count(scan.maps.side, level)) else {
                continue;
            };
            (room, wanted[index]) = (left, wanted[index] + 1);
            let pixels = scan.texel_pixels(level, view);
            candidates.extend((level > 0 && pixels > 1.0).then_some((pixels.to_bits(), index)));
        }
        wanted
    }

    /// Starts on the scan that lacks most, and makes room for it. Returns whether levels were dropped.
    fn start(&mut self, view: &View) -> bool {
        let wanted = self.plan(view);
        let lacking =
            (0..wanted.len()).filter(|&index| wanted[index] > self.scans[index].slots.len());
        let Some(index) =
            lacking.max_by_key(|&index| wanted[index] - self.scans[index].slots.len())
        else {
            return false;
        };
        let scan = &self.scans[index];
        let (cloud, maps, levels) = (
            scan.cloud.clone(),
            scan.maps.clone(),
            scan.levels().end - wanted[index] as u32..scan.levels().start,
        );
        let (needed, mut dropped) = (
            levels
                .clone()
                .map(|level| tile_count(maps.side, level))
                .sum(),
            false,
        );
        for (scan, &wanted) in self.scans.iter_mut().zip(&wanted) {
            while scan.slots.len() > wanted && self.free.len() < needed {
                self.free.extend(scan.slots.pop().unwrap_or_default());
                dropped = true;
            }
        }
        let ((sender, receiver), wake) = (mpsc::channel(), self.wake.clone());
        std::thread::spawn(move || {
            let _ = sender.send(pyramid::load(cloud.dataset(), &maps, levels));
            wake.iter().for_each(|wake| wake());
        });
        self.job = Some(Job {
            scan: index,
            receiver,
            levels: None,
            slots: Vec::new(),
        });
        dropped
    }

    fn receive(&mut self, outcome: Option<Result<Vec<Vec<Texel>>>>, warnings: &mut Vec<String>) {
        let Some(job) = &mut self.job else { return };
        match outcome {
            Some(Ok(levels)) => job.levels = Some(levels),
            failure => {
                let cause = failure
                    .and_then(Result::err)
                    .map_or("A map could not be decoded.".into(), |error| {
                        error.to_string()
                    });
                warnings.push(format!(
                    "{cause} Until then that scan has the colours of its points."
                ));
                self.scans[job.scan].has_failed = true;
                self.job = None;
            }
        }
    }

    /// Uploads some of what has been decoded. Returns whether anything was.
    fn upload(&mut self, warnings: &mut Vec<String>) -> bool {
        match self
            .job
            .as_ref()
            .filter(|job| job.levels.is_none())
            .map(|job| job.receiver.try_recv())
        {
            None | Some(Err(mpsc::TryRecvError::Empty)) => {}
            Some(outcome) => self.receive(outcome.ok(), warnings),
        }
        let Some(Job {
            scan,
            levels: Some(levels),
            slots,
            ..
        }) = &mut self.job
        else {
            return false;
        };
        let scan = &mut self.scans[*scan];
        for _ in 0..UPLOAD_CAP {
            let (Some(level), Some(&slot)) = (levels.last(), self.free.last()) else {
                break;
            };
            let origin = wgpu::Origin3d {
                x: slot % LAYER_TILES * TILE,
                y: slot / LAYER_TILES % LAYER_TILES * TILE,
                z: slot / LAYER_TILES.pow(2),
            };
            self.queue.write_texture(
                wgpu::TexelCopyTextureInfo {
                    origin,
                    ..self.atlas.as_image_copy()
                },
                bytemuck::cast_slice(&level[slots.len() * TILE_TEXELS..][..TILE_TEXELS]),
                wgpu::TexelCopyBufferLayout {
                    bytes_per_row: Some(TILE * size_of::<Texel>() as u32),
                    ..Default::default()
                },
                wgpu::Extent3d {
                    width: TILE,
                    height: TILE,
                    depth_or_array_layers: 1,
                },
            );
            slots.extend(self.free.pop());
            if slots.len() * TILE_TEXELS == level.len() {
                let start = scan.tables[scan.levels().start as usize - 1];
                self.queue.write_buffer(
                    &self.resources.1,
                    4 * u64::from(start),
                    bytemuck::cast_slice(slots),
                );
                scan.slots.push(std::mem::take(slots));
                levels.pop();
            }
        }
        if levels.is_empty() {
            self.job = None;
        }
        true
    }
}
