//! The component that a host embeds.

mod devices;

use std::time::{Duration, Instant};

use pc_core::{Camera, DVec3, View, frustum::Frustum, lod::Lod};
use pc_format::{Filter, extended::Channel};

use crate::{
    cloud::Cloud,
    coloring::{self, Coloring, Legend},
    draw::{Observer, Passes},
    fault::Fault,
    frame::{Frame, FrameInputs, POINT_BYTES, Pool, Style},
    framing::depth_bounds,
    options::{RendererOptions, Target},
    pacing::Pacer,
    recovery::{Load, Recovery, Response},
    scene::Scene,
    settings::{ColorMode, Expansion, Settings, Splat, Technique},
    status::Status,
    stream::{Lists, Replacement, Request, Stream},
    warning::{Warning, WarningKind},
};

/// What the passes were last set up for.
#[derive(PartialEq)]
struct Prepared {
    view: View,
    /// As this frame has them: in physical pixels, and averaging only if it is the frame at rest.
    settings: Settings,
    technique: Technique,
    frame: Frame,
}

/// Streams clouds and draws them into a host's textures.
///
/// Each frame, call [`Self::prepare`] and then [`Self::draw`], and submit before preparing again.
///
/// ```
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// let gpu = pcview::Gpu::headless(pcview::Gpu::OPTIONAL_FEATURES)?;
/// let mut renderer = pcview::Renderer::new(&gpu.device, &gpu.queue, Default::default());
/// renderer.add_cloud(pcview::Cloud::open(folder)?);
/// let camera = pcview::overview(renderer.clouds(), [640, 480]);
/// assert!(renderer.converge(&camera, [640, 480]).points > 0);
/// # Ok::<(), pcview::Error>(())
/// ```
pub struct Renderer {
    /// What to draw, and how. A change takes effect with the next [`Self::prepare`].
    pub settings: Settings,
    /// The picture's pixels for each logical one, such as 2 on a HiDPI screen. It starts as 1.
    pub pixel_ratio: f32,
    options: RendererOptions,
    recovery: Recovery,
    clouds: Vec<Cloud>,
    coloring: Option<Coloring>,
    scene: Option<Scene>,
    /// What the scene's lists were selected by.
    filter: Filter,
    /// `None` while there is no device.
    pub(crate) passes: Option<Passes>,
    pacer: Pacer,
    prepared: Option<Prepared>,
    /// Whether that frame skips what the one before hid.
    skips_occluded: bool,
    warnings: Vec<Warning>,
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
            passes: Some(Passes::new(device, queue, &options)),
            pixel_ratio: 1.0,
            options,
            recovery: Recovery::default(),
            pacer: Pacer::default(),
            clouds: Vec::new(),
            coloring: None,
            scene: None,
            filter: Filter::default(),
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
        self.coloring = None;
        self.scene = None;
    }

    /// Removes the cloud at `index` of [`Self::clouds`], if there is one.
    pub fn remove_cloud(&mut self, index: usize) -> Option<Cloud> {
        self.coloring = None;
        self.scene = None;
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
        self.coloring.as_ref().map(|coloring| &coloring.legend)
    }

    /// The splat kind and the expansion that the settings come to on this device.
    pub fn technique(&self) -> Technique {
        let has_compute = self.passes.as_ref().is_some_and(Passes::has_compute);
        let wanted = match self.settings.expansion {
            None | Some(Expansion::Compute) if has_compute => Expansion::Compute,
            Some(Expansion::Forward) => Expansion::Forward,
            _ => Expansion::Delayed,
        };
        let mut choices = std::iter::successors(Some(wanted), |expansion| expansion.simpler());
        let expansion = choices
            .find(|&choice| self.recovery.allows(choice))
            .unwrap_or(Expansion::Forward);
        let shows_maps = matches!(self.settings.color, ColorMode::Auto | ColorMode::Rgb)
            && self.clouds.iter().any(Cloud::has_maps);
        match self.settings.splat {
            None | Some(Splat::Textured) if shows_maps => Technique {
                splat: Splat::Textured,
                expansion: match expansion {
                    Expansion::Delayed => Expansion::Forward,
                    other => other,
                },
            },
            None | Some(Splat::Textured) => Technique {
                splat: Splat::Blend,
                expansion,
            },
            Some(splat) => Technique { splat, expansion },
        }
    }

    /// Whether the device can hold a picture of `size` pixels. A larger one is left blank.
    pub fn can_draw(&self, size: [u32; 2]) -> bool {
        self.passes
            .as_ref()
            .is_some_and(|passes| passes.can_draw(size))
    }

    /// What has gone wrong since the last call, each thing once. Drawing goes on regardless.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.take_typed_warnings()
            .iter()
            .map(Warning::to_string)
            .collect()
    }

    /// As [`Self::take_warnings`], each with its kind and code. Call one or the other.
    pub fn take_typed_warnings(&mut self) -> Vec<Warning> {
        self.warnings.extend(
            self.scene
                .iter()
                .flat_map(|scene| scene.stream.take_warnings()),
        );
        std::mem::take(&mut self.warnings)
    }

    /// Sets up a frame from what has been loaded so far, and asks for the rest. It never waits.
    pub fn prepare(&mut self, camera: &Camera, size: [u32; 2]) -> Status {
        self.take_up_replacements();
        self.take_up_filter();
        let view = self.view(camera, size);
        if !self.can_prepare(camera, &view) {
            return Status {
                converged: true,
                ..Status::default()
            };
        }
        let budget = self.settings.budget;
        self.recovery.note_load(Load { size, budget });
        let is_moving = self.pacer.is_moving(camera, Instant::now());
        loop {
            // A frame is built for one technique, so a fallback starts it again.
            match self.prepare_frame(&view, is_moving) {
                Ok(status) => return status,
                Err(fault) => self.fall_back(&fault),
            }
        }
    }

    fn prepare_frame(&mut self, view: &View, is_moving: bool) -> Result<Status, Fault> {
        let is_textured = self.technique().splat == Splat::Textured;
        let mut coloring = self.take_coloring(is_textured);
        let Some(mut scene) = self.scene.take().or_else(|| self.start_scene(&coloring)) else {
            return Ok(Status::default());
        };

        let lod = if is_moving {
            self.moving_lod(is_textured)
        } else {
            self.drawn_settings().lod()
        };
        let mut status = self.stream(&mut scene, view, lod);
        let frame = self.build_frame(&scene, view, &coloring);
        coloring.note_intensity(frame.intensity, &self.clouds);
        frame.count_into(&mut status);
        status.converged &= !scene.ask_for_surfels(&frame);
        self.scene = Some(scene);
        self.coloring = Some(coloring);

        let mut settings = self.drawn_settings();
        let Technique { splat, expansion } = self.technique();
        let has_flat_splats = frame.points_of(Style::Textured) < status.drawn_points;
        let wants_average = settings.average_at_rest
            && splat.blends()
            && has_flat_splats
            && expansion == Expansion::Compute;
        settings.average_at_rest = wants_average && status.converged && !is_moving;

        let next = Prepared {
            view: *view,
            settings,
            technique: self.technique(),
            frame,
        };
        let must_draw_skipped = self.skips_occluded && !is_moving;
        if self.prepared.as_ref() != Some(&next) || status.is_uploading || must_draw_skipped {
            self.set_up_passes(next, is_moving)?;
        }

        status.is_reduced =
            self.skips_occluded || lod != self.drawn_settings().lod() || wants_average && is_moving;
        status.converged &= !status.is_reduced;
        status.changed = self.passes.as_ref().is_some_and(|passes| !passes.is_drawn);
        Ok(status)
    }

    /// Prepares frames until all that the view deserves has been loaded. This waits for the disk.
    pub fn converge(&mut self, camera: &Camera, size: [u32; 2]) -> Status {
        self.pacer.rest(camera);
        loop {
            let status = self.prepare(camera, size);
            self.passes.iter().for_each(Passes::flush_uploads);
            if status.converged {
                return status;
            }
            if let Some(scene) = &mut self.scene
                && !status.is_uploading
            {
                scene.wait(&mut self.warnings);
            }
        }
    }

    /// Records the prepared frame. If it has not changed, the points are not drawn again: their
    /// last picture is only copied to the target.
    pub fn draw(&mut self, encoder: &mut wgpu::CommandEncoder, target: &Target) {
        self.draw_observed(encoder, target, &mut |_, _| {});
    }

    pub(crate) fn draw_observed(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        target: &Target,
        observer: Observer,
    ) {
        if let (Some(Prepared { frame, .. }), Some(passes)) = (&self.prepared, &mut self.passes) {
            passes.record(encoder, frame, target, observer);
        }
    }

    /// The surface that the last frame showed at `pixel`, or nearest to it within `reach` pixels,
    /// in world coordinates. That frame must have been submitted. This waits for the device.
    pub fn surface_at(&self, pixel: [u32; 2], reach: u32) -> Option<DVec3> {
        let view = &self.prepared.as_ref()?.view;
        let drawn = self
            .passes
            .as_ref()?
            .drawn_pixel_near(pixel, reach.min(1024))?;
        Some(drawn.position(view))
    }

    /// Tells how long the GPU took for the last frame that changed, for [`Settings::target_fps`].
    pub fn report_frame_time(&mut self, time: Duration) {
        // An averaged frame says nothing of what a moving camera can afford.
        if let Some(Prepared {
            frame, settings, ..
        }) = &self.prepared
            && let Some(target_fps) = settings.target_fps
            && !settings.average_at_rest
        {
            self.pacer.report(frame.points, time, target_fps);
        }
    }

    /// Makes the next [`Self::draw`] draw the points again, even if nothing has changed.
    pub fn invalidate(&mut self) {
        if let Some(passes) = &mut self.passes {
            passes.is_drawn = false;
        }
    }

    /// Starts again with the new version of each cloud that was replaced on its server.
    fn take_up_replacements(&mut self) {
        let replacements = self
            .scene
            .iter()
            .flat_map(|scene| scene.stream.replacements());
        for Replacement { index, cloud } in replacements.collect::<Vec<_>>() {
            let name = cloud.dataset().name();
            let message =
                format!("{name}: it was replaced on the server, and has been loaded again.");
            self.warnings
                .push(Warning::new(WarningKind::Reloaded, message));
            self.warnings.extend_from_slice(cloud.warnings());
            self.clouds[index] = cloud;
            self.coloring = None;
            self.scene = None;
        }
    }

    fn take_up_filter(&mut self) {
        let filter = self.settings.filter();
        if filter != self.filter {
            self.filter = filter;
            self.scene = None;
        }
    }

    /// NaN never equals itself, so with one the frame would never settle.
    fn can_prepare(&mut self, camera: &Camera, view: &View) -> bool {
        let is_valid = !has_nan(camera) && !has_nan(view) && !has_nan(&self.drawn_settings());
        if !is_valid && !self.has_warned_of_nan {
            let message = "the camera or the settings contain NaN, so the last frame stays. \
                           Check their values.";
            self.warnings
                .push(Warning::new(WarningKind::NotANumber, message));
        }
        self.has_warned_of_nan = !is_valid;
        is_valid && self.passes.is_some() && self.recovery.response() != Response::StopDrawing
    }

    /// The colouring that the settings ask for. If it needs other lists, the scene is dropped.
    fn take_coloring(&mut self, is_textured: bool) -> Coloring {
        let request = coloring::Request::new(&self.settings, is_textured);
        match self.coloring.take() {
            Some(last) if last.is_made_for(&request) => last,
            last => {
                let coloring = Coloring::new(request, &self.clouds);
                if last.is_none_or(|last| last.channel != coloring.channel) {
                    self.scene = None;
                }
                coloring
            }
        }
    }

    fn start_scene(&mut self, coloring: &Coloring) -> Option<Scene> {
        let passes = self.passes.as_mut()?;
        passes.drop_pages();
        self.prepared = None;
        let lists = Lists::new(
            &self.clouds,
            &coloring.channel,
            &self.filter,
            self.options.cpu_cache,
            &mut self.warnings,
        );
        let stream = Stream::start(lists, self.options.loaders, self.options.wake.clone());
        let pool = Pool::new(self.options.gpu_cache / POINT_BYTES, passes.largest_page());
        let maps = (coloring.channel == Channel::Scan).then(|| passes.start_maps(&self.clouds));
        Some(Scene::new(stream, pool, maps))
    }

    /// The level of detail for a moving camera.
    fn moving_lod(&self, is_textured: bool) -> Lod {
        let mut lod = self.drawn_settings().lod();
        if self.settings.target_fps.is_some() {
            lod.budget = self.pacer.budget(lod.budget);
        }
        if is_textured {
            // Prune and scale: the maps keep the detail with a tenth of the points.
            lod.budget = lod.budget.min(self.settings.budget.div_ceil(10));
            lod.min_spacing *= 10f64.sqrt();
        }
        lod
    }

    /// Delayed expansion stays as in the paper, with splats that face the screen.
    fn follows_surfaces(&self) -> bool {
        let Technique { splat, expansion } = self.technique();
        self.settings.has_automatic_size() && splat.blends() && expansion != Expansion::Delayed
    }

    fn drawn_settings(&self) -> Settings {
        Settings {
            budget: self.recovery.budget(self.settings.budget),
            ..self.settings.in_physical_pixels(self.pixel_ratio)
        }
    }

    /// How many pixels outside the picture a splat can reach in from.
    fn margin(&self) -> f64 {
        self.drawn_settings().radius_limits().max.into()
    }

    /// Moves the points and the maps on the GPU a step toward what `view` deserves.
    fn stream(&mut self, scene: &mut Scene, view: &View, lod: Lod) -> Status {
        let request = Request {
            view: *view,
            lod,
            margin: self.margin(),
            clip: self.settings.clipped_bounds(),
        };
        scene.hide_classes(&self.settings.hidden_classes);
        let Some(passes) = &mut self.passes else {
            return Status::default();
        };
        let mut status = scene.advance(request, self.settings.upload_cap, passes);
        if scene.has_overflowed && !self.has_warned_of_room {
            self.has_warned_of_room = true;
            let size = self.options.gpu_cache as f64 / f64::from(1 << 20);
            let message = format!(
                "the GPU cache of {size:.2} MiB cannot hold the budget, so less is drawn. \
                 Raise the cache or lower the budget."
            );
            self.warnings
                .push(Warning::new(WarningKind::GpuCacheFull, message));
        }
        if let Some(maps) = &mut scene.maps {
            status.is_uploading |= maps.update(view, &mut self.warnings);
            status.converged &= !maps.is_loading();
            status.gpu_bytes += maps.bytes();
        }
        status
    }

    fn build_frame(&self, scene: &Scene, view: &View, coloring: &Coloring) -> Frame {
        Frame::new(&FrameInputs {
            residency: &scene.residency,
            is_loading: scene.is_loading(),
            surfels: self.follows_surfaces().then_some(&scene.surfels),
            clouds: &self.clouds,
            view,
            frustum: &Frustum::new(view, self.margin(), self.settings.clipped_bounds()),
            coloring,
            settings: &self.drawn_settings(),
            scans_of_cloud: scene.maps.as_ref().map(|maps| &maps.scans_of_cloud[..]),
        })
    }

    fn set_up_passes(&mut self, next: Prepared, is_moving: bool) -> Result<(), Fault> {
        let (Some(passes), Some(coloring)) = (&mut self.passes, &self.coloring) else {
            return Ok(());
        };
        let Prepared {
            frame,
            view,
            settings,
            technique,
        } = &next;
        let set_up = |passes: &mut Passes| {
            passes.set_up(frame, view, settings, *technique, &coloring.legend.palette)
        };
        if technique.expansion.simpler().is_some() {
            passes.rehearse(frame, set_up)?;
        } else {
            // With nothing left to try, a fault is the host's to report.
            set_up(passes);
        }
        self.skips_occluded = is_moving && passes.skip_occluded();
        self.prepared = Some(next);
        Ok(())
    }
}
