//! Streams the scans' maps into an atlas of tiles, under a budget.
//!
//! A thread decodes the images of one scan at a time.

mod atlas;
mod plan;
mod pyramid;

use std::{collections::BTreeMap, f64::consts::FRAC_PI_2, ops::Range, sync::mpsc};

use bytemuck::{Pod, Zeroable};
use pc_core::{DVec3, View};
use pc_format::maps::ScanMaps;

use self::{
    atlas::{Atlas, TILE_TEXELS},
    plan::{Demand, Levels, plan},
    pyramid::{Tiles, level_count, tile_count},
};
use crate::{
    Result,
    cloud::Cloud,
    options::RendererOptions,
    resources::buffer,
    sync::Wake,
    warning::{Warning, WarningKind},
};

/// The most tiles to upload in a frame: 32 MiB.
const UPLOAD_CAP: usize = 1024;
/// As in `maps.wesl`.
const MAX_LEVELS: usize = 12;

/// `Scan` in `maps.wesl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct GpuScan {
    origin: [f32; 3],
    side: u32,
    /// A bit for each level on the GPU; none for a scan without maps.
    levels: u32,
    step: f32,
    padding: [u32; 2],
    /// Where each level starts in the table of tiles.
    tables: [u32; MAX_LEVELS],
}

struct Scan {
    cloud: Cloud,
    maps: ScanMaps,
    /// Its place among the GPU's scans, and in the table of tiles.
    index: usize,
    tables: [u32; MAX_LEVELS],
    /// The slots of each level on the GPU.
    slots: BTreeMap<u32, Vec<u32>>,
    has_failed: bool,
}

impl Scan {
    fn demand(&self, view: &View) -> Option<Demand> {
        let ScanMaps { side, reach, .. } = self.maps;
        let distance = view.eye.distance(self.maps.origin.into());
        let nearest = (distance - reach).max(0.0) + 0.1 * (reach + distance);
        let texel_pixels = FRAC_PI_2 / f64::from(side) * reach * view.pixels_per_unit(nearest);
        (!self.has_failed).then_some(Demand { side, texel_pixels })
    }

    fn lacking(&self, wanted: &Levels) -> Levels {
        let wanted = wanted.iter().copied();
        wanted
            .filter(|level| !self.slots.contains_key(level))
            .collect()
    }
}

/// A scan's levels on their way to the GPU.
struct Job {
    scan: usize,
    receiver: mpsc::Receiver<Result<Vec<Tiles>>>,
    /// Once they are decoded: the levels still to upload, the finest first.
    levels: Option<Vec<Tiles>>,
    /// The slots of the level that is being uploaded.
    slots: Vec<u32>,
}

pub(crate) struct Maps {
    queue: wgpu::Queue,
    atlas: Atlas,
    /// The atlas slot of each tile.
    tile_table: wgpu::Buffer,
    gpu_scans: wgpu::Buffer,
    /// For each cloud, the place of its scans among the GPU's.
    pub scans_of_cloud: Vec<Range<u32>>,
    scans: Vec<Scan>,

    job: Option<Job>,
    wake: Option<Wake>,
}

impl Maps {
    pub fn new(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        clouds: &[Cloud],
        options: &RendererOptions,
    ) -> Self {
        let mut scans = Vec::new();
        let mut scans_of_cloud = Vec::new();
        let mut tiles = 0;
        let mut places = 0;
        for cloud in clouds {
            for maps in cloud.maps() {
                scans.push(Scan {
                    cloud: cloud.clone(),
                    maps: maps.clone(),
                    index: (places + u32::from(maps.scan)) as usize,
                    tables: reserve_tables(maps.side, &mut tiles),
                    slots: BTreeMap::new(),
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
        let storage = |label, bytes: u64| {
            buffer(
                device,
                label,
                bytes,
                wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_DST,
            )
        };
        Self {
            queue: queue.clone(),
            atlas: Atlas::new(device, tiles, options.map_cache),
            tile_table: storage("tiles", 4 * u64::from(tiles + 1)),
            gpu_scans: storage("scans", u64::from(places + 1) * size_of::<GpuScan>() as u64),
            scans_of_cloud,
            scans,
            job: None,
            wake: options.wake.clone(),
        }
    }

    pub fn bytes(&self) -> u64 {
        self.atlas.bytes()
    }

    pub fn bindings(&self) -> [wgpu::BindingResource<'_>; 3] {
        [
            wgpu::BindingResource::TextureView(&self.atlas.view),
            self.tile_table.as_entire_binding(),
            self.gpu_scans.as_entire_binding(),
        ]
    }

    pub fn is_loading(&self) -> bool {
        self.job.is_some()
    }

    /// Moves the maps a step toward what `view` deserves. Returns whether the picture changes.
    pub fn update(&mut self, view: &View, warnings: &mut Vec<Warning>) -> bool {
        let mut changed = self.upload(warnings);
        if self.job.is_none() {
            changed |= self.start(view);
        }
        self.write_scans(view);
        changed
    }

    fn write_scans(&self, view: &View) {
        let mut all = vec![
            GpuScan::zeroed();
            self.scans_of_cloud
                .last()
                .map_or(0, |places| places.end as usize)
        ];
        for scan in &self.scans {
            let ScanMaps {
                origin,
                side,
                steps,
                ..
            } = &scan.maps;
            let origin = (DVec3::from(*origin) - view.eye).as_vec3().into();
            let step = steps[0].max(steps[1]) as f32;
            all[scan.index] = GpuScan {
                origin,
                side: *side,
                levels: scan.slots.keys().map(|level| 1 << level).sum(),
                step,
                padding: [0; 2],
                tables: scan.tables,
            };
        }
        self.queue
            .write_buffer(&self.gpu_scans, 0, bytemuck::cast_slice(&all));
    }

    /// Blocks until the thread has decoded its current scan.
    pub fn wait(&mut self, warnings: &mut Vec<Warning>) {
        if let Some(outcome) = self
            .job
            .as_ref()
            .filter(|job| job.levels.is_none())
            .map(|job| job.receiver.recv().ok())
        {
            self.receive(outcome, warnings);
        }
    }

    /// Starts on the scan that lacks most, and makes room for it. Returns whether levels were
    /// dropped.
    fn start(&mut self, view: &View) -> bool {
        let demands: Vec<_> = self.scans.iter().map(|scan| scan.demand(view)).collect();
        let wanted = plan(&demands, self.atlas.capacity);
        let lacking = self
            .scans
            .iter()
            .zip(&wanted)
            .map(|(scan, wanted)| scan.lacking(wanted));
        let most = lacking.enumerate().max_by_key(|(_, levels)| levels.len());
        let Some((index, levels)) = most.filter(|(_, levels)| !levels.is_empty()) else {
            return false;
        };
        let cloud = self.scans[index].cloud.clone();
        let maps = self.scans[index].maps.clone();
        let needed = levels
            .iter()
            .map(|&level| tile_count(maps.side, level))
            .sum();
        let dropped = self.make_room(needed, &wanted);
        let (sender, receiver) = mpsc::channel();
        let wake = self.wake.clone();
        std::thread::spawn(move || {
            let _ = sender.send(pyramid::load(cloud.dataset(), &maps, &levels));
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

    /// Drops levels that are not `wanted` until `needed` slots are free. Returns whether it did.
    fn make_room(&mut self, needed: usize, wanted: &[Levels]) -> bool {
        let free = &mut self.atlas.free_slots;
        let before = free.len();
        for (scan, wanted) in self.scans.iter_mut().zip(wanted) {
            scan.slots.retain(|level, slots| {
                let stays = wanted.contains(level) || free.len() >= needed;
                if !stays {
                    free.append(slots);
                }
                stays
            });
        }
        free.len() > before
    }

    fn receive(&mut self, outcome: Option<Result<Vec<Tiles>>>, warnings: &mut Vec<Warning>) {
        let Some(job) = &mut self.job else { return };
        match outcome {
            Some(Ok(levels)) => job.levels = Some(levels),
            failure => {
                let cause = failure
                    .and_then(Result::err)
                    .map_or("A map could not be decoded.".into(), |error| {
                        error.to_string()
                    });
                let message =
                    format!("{cause} Until then that scan has the colours of its points.");
                warnings.push(Warning::new(WarningKind::ScanMaps, message));
                self.scans[job.scan].has_failed = true;
                self.job = None;
            }
        }
    }

    /// Uploads some of what has been decoded. Returns whether anything was.
    fn upload(&mut self, warnings: &mut Vec<Warning>) -> bool {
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
            let Some(Tiles { level, texels }) = levels.last() else {
                break;
            };
            let tile = &texels[slots.len() * TILE_TEXELS..][..TILE_TEXELS];
            let Some(slot) = self.atlas.store(&self.queue, tile) else {
                break;
            };
            slots.push(slot);
            if slots.len() * TILE_TEXELS == texels.len() {
                let start = scan.tables[*level as usize];
                self.queue.write_buffer(
                    &self.tile_table,
                    4 * u64::from(start),
                    bytemuck::cast_slice(slots),
                );
                scan.slots.insert(*level, std::mem::take(slots));
                levels.pop();
            }
        }
        if levels.is_empty() {
            self.job = None;
        }
        true
    }
}

/// Takes each level's place in the table of tiles, of which `used` entries are taken so far.
fn reserve_tables(side: u32, used: &mut u32) -> [u32; MAX_LEVELS] {
    let mut starts = [0; MAX_LEVELS];
    for level in 0..level_count(side) {
        starts[level as usize] = *used;
        *used += tile_count(side, level) as u32;
    }
    starts
}
