//! The component that a host embeds.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use pc_core::{Camera, DVec3, View, augmented::GpuPoint, frustum::Frustum};

use pc_format::internal::Channel;

use crate::{
    Cloud, ColorMode, Expansion, Legend, Settings, Splat,
    coloring::Coloring,
    draw::{Observer, Passes},
    frame::{Frame, Pool, Residency},
    framing::depth_bounds,
    maps::Maps,
    pacing::Pacer,
    stream::{Lists, Request, Stream},
};

/// What is fixed for a renderer's life. Start from `RendererOptions::default()`.
#[derive(Clone)]
#[non_exhaustive]
pub struct RendererOptions {
    /// The format of the colour target, which has one sample a pixel.
    pub color_format: wgpu::TextureFormat,
    /// The format of the depth target, if the host has one.
    pub depth_format: Option<wgpu::TextureFormat>,
    /// Whether the host's depth runs from 1 at the near plane to 0 at the far one.
    pub reversed_depth: bool,
    /// The most bytes of points to keep on the GPU. A point of the budget needs about 24.
    pub gpu_cache: u64,
    /// The most bytes of points to keep in main memory.
    pub cpu_cache: u64,
    /// The most bytes of textured splats' maps to keep on the GPU; at least 8 MiB are used.
    pub map_cache: u64,
    /// How many threads load nodes.
    pub loaders: usize,
    /// Called from another thread when there is something new to draw, to wake an idle event loop.
    pub wake: Option<Arc<dyn Fn() + Send + Sync>>,
}

impl Default for RendererOptions {
    fn default() -> Self {
        Self {
            color_format: wgpu::TextureFormat::Rgba8Unorm,
            depth_format: None,
            reversed_depth: false,
            gpu_cache: 1 << 30,
            cpu_cache: 256 << 20,
            map_cache: 1 << 30,
            loaders: std::thread::available_parallelism()
                .map_or(4, |cores| cores.get().clamp(4, 8)),
            wake: None,
        }
    }
}

/// The host's textures, of the size that the frame was prepared for.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Target<'a> {
    /// Receives the picture.
    pub color: &'a wgpu::TextureView,
    /// Points are tested against this and written to it. The host clears it.
    pub depth: Option<&'a wgpu::TextureView>,
}

impl<'a> Target<'a> {
    /// A colour target alone.
    pub fn new(color: &'a wgpu::TextureView) -> Self {
        Self { color, depth: None }
    }

    /// With a depth target, which [`RendererOptions::depth_format`] must have announced.
    #[must_use]
    pub fn with_depth(self, depth: &'a wgpu::TextureView) -> Self {
        Self {
            depth: Some(depth),
            ..self
        }
    }
}

/// What a prepared frame holds.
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
    /// Whether detail may be held back because the camera moves. Prepare again shortly, even if it stops.
    pub is_reduced: bool,
    /// Whether the picture differs from the last one drawn.
    pub changed: bool,
    /// The size of the GPU's buffers of points and maps.
    pub gpu_bytes: u64,
    /// The size of the cache in main memory.
    pub cpu_bytes: u64,
    /// The time that the traversal thread took for the cut.
    #[doc(hidden)]
    pub traversal_seconds: f64,
    /// The time that preparing took, uploads included.
    #[doc(hidden)]
    pub prepare_seconds: f64,
}

/// What has to start afresh when the clouds or the contents of their lists change.
struct Scene {
    stream: Stream,
    residency: Residency,
    /// Indices into the cut, rising.
    missing: Vec<usize>,
    events: u64,
    maps: Option<Maps>,
}

/// Streams clouds and draws them into a host's textures.
///
/// Each frame, call [`Self::prepare`] and then [`Self::draw`], and submit before preparing again.
pub struct Renderer {
    /// What to draw, and how. A change takes effect with the next [`Self::prepare`].
    pub settings: Settings,
    options: RendererOptions,
    clouds: Vec<Cloud>,
    /// With the mode that it was made for, and whether for textured splats.
    coloring: Option<((ColorMode, bool), Coloring)>,
    scene: Option<Scene>,
    passes: Passes,
    pacer: Pacer,
    /// What the passes were last set up for.
    prepared: Option<(View, Settings, Frame)>,
    /// Whether that frame skips what the one before hid.
    skips_occluded: bool,
    warnings: Vec<String>,
    has_warned_of_room: bool,
    has_warned_of_nan: bool,
}

fn has_nan<T: PartialEq>(value: &T) -> bool {
    value.ne(value)
}

impl Renderer {
    /// A renderer without clouds. See [`Gpu::OPTIONAL_FEATURES`](crate::Gpu::OPTIONAL_FEATURES) for
    /// what makes it faster.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, options: RendererOptions) -> Self {
        Self {
            settings: Settings::default(),
            passes: Passes::new(device, queue, &options),
            options,
            pacer: Pacer::default(),
            clouds: Vec::new(),
            coloring: None,
            scene: None,
            prepared: None,
            skips_occluded: false,
            warnings: Vec::new(),
            has_warned_of_room: false,
            has_warned_of_nan: false,
        }
    }

    /// Adds a cloud. All clouds share the budget, and are taken to be in the same coordinates.
    pub fn add_cloud(&mut self, cloud: Cloud) {
        self.warnings.extend_from_slice(cloud.warnings());
        self.clouds.push(cloud);
        (self.coloring, self.scene) = (None, None);
    }

    /// Removes the cloud at `index` of [`Self::clouds`], if there is one.
    pub fn remove_cloud(&mut self, index: usize) -> Option<Cloud> {
        (self.coloring, self.scene) = (None, None);
        (index < self.clouds.len()).then(|| self.clouds.remove(index))
    }

    /// The clouds, in the order in which they were added.
    pub fn clouds(&self) -> &[Cloud] {
        &self.clouds
    }

    /// What `camera` sees of the clouds in a picture of `size` pixels.
    pub fn view(&self, camera: &Camera, size: [u32; 2]) -> View {
        View::new(camera, size, &depth_bounds(&self.clouds, camera))
    }

    /// What the colours of the prepared frame mean.
    pub fn legend(&self) -> Option<&Legend> {
        self.coloring.as_ref().map(|(_, coloring)| &coloring.legend)
    }

    /// The splat kind and the expansion that the settings come to on this device.
    #[doc(hidden)]
    pub fn technique(&self) -> (Splat, Expansion) {
        let expansion = match self.settings.expansion {
            None | Some(Expansion::Compute) if self.passes.has_compute() => Expansion::Compute,
            Some(Expansion::Forward) => Expansion::Forward,
            _ => Expansion::Delayed,
        };
        let shows_maps = matches!(self.settings.color, ColorMode::Auto | ColorMode::Rgb)
            && self.clouds.iter().any(Cloud::has_maps);
        match self.settings.splat {
            None | Some(Splat::Textured) if shows_maps => (Splat::Textured, Expansion::Forward),
            None | Some(Splat::Textured) => (Splat::Blend, expansion),
            Some(splat) => (splat, expansion),
        }
    }

    /// Whether the device can hold a picture of `size` pixels. A larger one is left blank.
    pub fn can_draw(&self, size: [u32; 2]) -> bool {
        self.passes.can_draw(size)
    }

    /// What has gone wrong since the last call, each thing once. Drawing goes on regardless.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.warnings.extend(
            self.scene
                .iter()
                .flat_map(|scene| scene.stream.take_warnings()),
        );
        std::mem::take(&mut self.warnings)
    }

    /// Sets up a frame from what has been loaded so far, and asks for the rest. It never waits.
    pub fn prepare(&mut self, camera: &Camera, size: [u32; 2]) -> Status {
        let (started, view, technique) =
            (Instant::now(), self.view(camera, size), self.technique());
        if !self.can_prepare(camera, &view) {
            return Status {
                converged: true,
                ..Status::default()
            };
        }
        let look = (self.settings.color.clone(), technique.0 == Splat::Textured);
        let mut coloring = match self.coloring.take() {
            Some((made_for, coloring)) if made_for == look => coloring,
            before => {
                let coloring = Coloring::new(&look.0, look.1, &self.clouds);
                self.scene.take_if(|_| {
                    before.is_none_or(|(_, before)| before.channel != coloring.channel)
                });
                coloring
            }
        };
        let mut scene = self
            .scene
            .take()
            .unwrap_or_else(|| self.start_scene(&coloring));
        let margin = f64::from(self.settings.radius_limits()[1]);
        let mut lod = self.settings.lod();
        let is_moving = self.pacer.is_moving(camera, started);
        if is_moving {
            if self.settings.target_fps.is_some() {
                lod.budget = self.pacer.budget(lod.budget);
            }
            if look.1 {
                // Prune and scale: the maps keep the detail of a tenth of the points, three times as far apart.
                (lod.budget, lod.min_spacing) = (
                    lod.budget.min(self.settings.budget.div_ceil(10)),
                    lod.min_spacing * 10f64.sqrt(),
                );
            }
        }
        let mut status = self.stream(
            &mut scene,
            Request {
                view,
                lod,
                margin,
                clip: self.settings.clip,
            },
        );

        let frustum = Frustum::new(&view, margin, self.settings.clip);
        let mut frame = Frame::new(
            &scene.residency,
            &self.clouds,
            &view,
            &frustum,
            &coloring,
            &self.settings,
            scene.maps.as_ref(),
        );
        frame.prune(self.settings.budget);
        if let Some(maps) = &mut scene.maps {
            status.is_uploading |= maps.update(&view, &mut self.warnings);
            status.converged &= !maps.is_loading();
            status.gpu_bytes += maps.bytes();
        }
        coloring.note_intensity(frame.intensity, &self.clouds);
        (status.nodes, status.points, status.augmented_points) =
            (frame.nodes, frame.points, frame.augmented_points);
        status.depth = frame.depth;
        status.drawn_points = frame.runs.iter().map(|run| run.points.len() as u64).sum();
        let is_same = self.prepared.as_ref().is_some_and(|before| {
            (&before.0, &before.1, &before.2) == (&view, &self.settings, &frame)
        });
        if !is_same || status.is_uploading || self.skips_occluded && !is_moving {
            self.passes.set_up(
                &frame,
                &view,
                &self.settings,
                technique,
                &coloring.legend.palette,
            );
            self.skips_occluded = is_moving && self.passes.skip_occluded();
            self.prepared = Some((view, self.settings.clone(), frame));
        }
        status.is_reduced = self.skips_occluded || lod != self.settings.lod();
        status.converged &= !status.is_reduced;
        (self.scene, self.coloring) = (Some(scene), Some((look, coloring)));
        Status {
            changed: !self.passes.is_drawn,
            prepare_seconds: started.elapsed().as_secs_f64(),
            ..status
        }
    }

    /// Prepares frames until all that the view deserves has been loaded. This waits for the disk.
    pub fn converge(&mut self, camera: &Camera, size: [u32; 2]) -> Status {
        self.pacer.rest(camera);
        loop {
            let status = self.prepare(camera, size);
            self.passes.flush_uploads();
            match &mut self.scene {
                _ if status.converged => return status,
                _ if status.is_uploading => {}
                Some(Scene {
                    maps: Some(maps), ..
                }) if maps.is_loading() => maps.wait(&mut self.warnings),
                Some(scene) => scene.stream.wait(scene.events),
                _ => {}
            }
        }
    }

    /// Records the prepared frame. If it has not changed, the points are not drawn again: their last
    /// picture is only copied to the target.
    pub fn draw(&mut self, encoder: &mut wgpu::CommandEncoder, target: &Target) {
        self.draw_observed(encoder, target, &mut |_, _| {});
    }

    pub(crate) fn draw_observed(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        target: &Target,
        observer: Observer,
    ) {
        if let Some((_, _, frame)) = &self.prepared {
            self.passes.record(encoder, frame, target, observer);
        }
    }

    /// The surface that the last frame showed at `pixel`, or nearest to it within `reach` pixels, in
    /// world coordinates. That frame must have been submitted. This waits for the device.
    pub fn surface_at(&self, pixel: [u32; 2], reach: u32) -> Option<DVec3> {
        let ((view, ..), (pixel, depth)) = (
            self.prepared.as_ref()?,
            self.passes.depth_near(pixel, reach.min(1024))?,
        );
        Some(view.unproject(
            glam::UVec2::from(pixel).as_dvec2() + 0.5,
            view.near + f64::from(depth) * (view.far - view.near),
        ))
    }

    /// Tells how long the GPU took for the last frame that changed, for [`Settings::target_fps`].
    pub fn report_frame_time(&mut self, time: Duration) {
        if let (Some((.., frame)), Some(target_fps)) = (&self.prepared, self.settings.target_fps) {
            self.pacer.report(frame.points, time, target_fps);
        }
    }

    /// Makes the next [`Self::draw`] draw the points again, even if nothing has changed.
    pub fn invalidate(&mut self) {
        self.passes.is_drawn = false;
    }

    /// NaN never equals itself, so with one the frame would never settle.
    fn can_prepare(&mut self, camera: &Camera, view: &View) -> bool {
        let is_sound = !has_nan(camera) && !has_nan(view) && !has_nan(&self.settings);
        if !std::mem::replace(&mut self.has_warned_of_nan, !is_sound) && !is_sound {
            self.warnings.push(
                "the camera or the settings hold NaN, so the last frame stays. Check their numbers.".into(),
            );
        }
        is_sound
    }

    fn start_scene(&mut self, coloring: &Coloring) -> Scene {
        let lists = Lists::new(&self.clouds, &coloring.channel, self.options.cpu_cache);
        let pool = Pool::new(
            self.options.gpu_cache / size_of::<GpuPoint>() as u64,
            self.passes.largest_page(),
        );
        self.passes.drop_pages();
        self.prepared = None;
        let stream = Stream::start(lists, self.options.loaders, self.options.wake.clone());
        let maps =
            (coloring.channel == Channel::Scan).then(|| self.passes.start_maps(&self.clouds));
        Scene {
            stream,
            residency: Residency::new(pool),
            missing: Vec::new(),
            events: 0,
            maps,
        }
    }

    /// Takes up the newest cut, and uploads lists that have arrived.
    fn stream(&mut self, scene: &mut Scene, request: Request) -> Status {
        let Scene {
            stream,
            residency,
            missing,
            events,
            ..
        } = scene;
        let snapshot = stream.request(request);
        let (cut, cap) = (&snapshot.cut, self.settings.upload_cap);
        let ready_limit = cap.saturating_mul(2).clamp(1, 4_000_000) as usize;
        if !Arc::ptr_eq(cut, &residency.cut) {
            *missing = residency.adopt(cut.clone());
            stream.want(cut, missing, ready_limit);
        }
        let (mut uploaded_points, mut no_room_from, mut wants_changed) = (0, usize::MAX, false);
        for (index, list) in stream.collect(cut, missing, cap) {
            let before = missing.len();

            match residency.admit(index, list.info, missing) {
                Some(slot) => {
                    self.passes
                        .upload(&residency.pool, slot.page, slot.points.start, list.bytes())
                }
                None => no_room_from = no_room_from.min(index),
            }
            uploaded_points += list.info.len().max(1) as u64;
            wants_changed |= missing.len() > before;
        }
        if wants_changed || no_room_from < usize::MAX {
            missing.retain(|&index| index < no_room_from);
            missing.sort_unstable();
            stream.want(cut, missing, ready_limit);
        }
        if no_room_from < usize::MAX && !std::mem::replace(&mut self.has_warned_of_room, true) {
            let size = self.options.gpu_cache as f64 / f64::from(1 << 20);
            self.warnings.push(format!("the GPU cache of {size:.2} MiB cannot hold the budget, so less is drawn. Raise the cache or lower the budget."));
        }
        *events = snapshot.events;
        Status {
            uploaded_points,
            is_uploading: uploaded_points > 0,
            pending_nodes: missing.len() as u64,
            converged: snapshot.is_final && missing.is_empty(),
            gpu_bytes: residency
                .pool
                .page_sizes()
                .map(|points| u64::from(points) * size_of::<GpuPoint>() as u64)
                .sum(),
            cpu_bytes: stream.lists().cached_bytes(),
            traversal_seconds: cut.seconds,
            ..Status::default()
        }
    }
}
