//! The window and its surface. It draws only when something has changed, so an idle viewer sleeps.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, anyhow};
use pcview::Gpu;
use wgpu::CurrentSurfaceTexture;
use winit::{
    application::ApplicationHandler,
    dpi::LogicalSize,
    event::{StartCause, WindowEvent},
    event_loop::{ActiveEventLoop, ControlFlow, EventLoop, EventLoopProxy},
    window::{Window, WindowId},
};

/// What a window shows.
pub trait Application {
    fn show(&mut self, ui: &mut egui::Ui, painter: &mut egui_wgpu::Renderer);
    fn title(&self) -> String;
    fn wants_to_quit(&self) -> bool;
}

/// Makes the application, once there is a device.
type Start = Box<dyn FnOnce(&Gpu, &egui::Context) -> Box<dyn Application>>;

pub fn run(size: [u32; 2], start: Start) -> Result<()> {
    let event_loop = EventLoop::with_user_event().build().map_err(|_| {
        anyhow!(
            "display: no window can be opened. Set DISPLAY or WAYLAND_DISPLAY, \
             or draw without one: pcview render PATH -o OUT.png"
        )
    })?;
    let mut shell = Shell {
        size,
        start: Some(start),
        proxy: event_loop.create_proxy(),
        open: None,
        failure: None,
    };
    event_loop.run_app(&mut shell)?;
    shell.failure.map_or(Ok(()), Err)
}

struct Shell {
    size: [u32; 2],
    start: Option<Start>,
    /// Other threads ask for a frame through this, with the time at which it is due.
    proxy: EventLoopProxy<Instant>,
    open: Option<OpenWindow>,
    failure: Option<anyhow::Error>,
}

struct OpenWindow {
    app: Box<dyn Application>,
    input: egui_winit::State,
    painter: egui_wgpu::Renderer,
    surface: wgpu::Surface<'static>,
    config: wgpu::SurfaceConfiguration,
    is_configured: bool,
    gpu: Gpu,
    instance: wgpu::Instance,
    window: Arc<Window>,
    title: String,
}

impl Shell {
    fn open(&self, event_loop: &ActiveEventLoop, start: Start) -> Result<OpenWindow> {
        let attributes = Window::default_attributes()
            .with_title("pcview")
            .with_inner_size(LogicalSize::new(self.size[0], self.size[1]));
        let window = Arc::new(
            event_loop
                .create_window(attributes)
                .context("display: no window can be opened")?,
        );
        let instance =
            wgpu::Instance::new(wgpu::InstanceDescriptor::new_with_display_handle_from_env(
                Box::new(event_loop.owned_display_handle()),
            ));
        let surface = instance.create_surface(window.clone());
        // Without a driver there is no surface either, and the adapter's message says what to
        // install.
        let gpu = Gpu::open(&instance, surface.as_ref().ok(), Gpu::OPTIONAL_FEATURES)?;
        let surface = surface.context("display: the window cannot be drawn to")?;

        let config = surface_config(&surface, &gpu.adapter)?;
        let context = egui_context(self.proxy.clone());
        let largest_texture = Some(gpu.device.limits().max_texture_dimension_2d as usize);
        Ok(OpenWindow {
            app: start(&gpu, &context),
            input: egui_winit::State::new(
                context,
                egui::ViewportId::ROOT,
                &window,
                Some(window.scale_factor() as f32),
                None,
                largest_texture,
            ),
            painter: egui_wgpu::Renderer::new(
                &gpu.device,
                config.format,
                egui_wgpu::RendererOptions {
                    dithering: false,
                    ..Default::default()
                },
            ),
            title: String::new(),
            is_configured: false,
            surface,
            config,
            gpu,
            instance,
            window,
        })
    }

    fn fail(&mut self, event_loop: &ActiveEventLoop, error: anyhow::Error) {
        self.failure = Some(error);
        event_loop.exit();
    }
}

fn surface_config(
    surface: &wgpu::Surface,
    adapter: &wgpu::Adapter,
) -> Result<wgpu::SurfaceConfiguration> {
    let mut config = surface
        .get_default_config(adapter, 1, 1)
        .context("display: the adapter cannot draw to the window")?;
    let is_plain = |format: &wgpu::TextureFormat| {
        matches!(
            format,
            wgpu::TextureFormat::Rgba8Unorm | wgpu::TextureFormat::Bgra8Unorm
        )
    };
    config.format = surface
        .get_capabilities(adapter)
        .formats
        .into_iter()
        .find(is_plain)
        .unwrap_or(config.format);
    config.present_mode = wgpu::PresentMode::AutoVsync;
    Ok(config)
}

/// A context whose requests for a frame wake the event loop.
fn egui_context(proxy: EventLoopProxy<Instant>) -> egui::Context {
    let context = egui::Context::default();
    context.set_theme(egui::Theme::Dark);
    context.set_request_repaint_callback(move |request| {
        _ = Instant::now()
            .checked_add(request.delay)
            .map(|due| proxy.send_event(due))
    });
    context
}

impl ApplicationHandler<Instant> for Shell {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        match self.start.take().map(|start| self.open(event_loop, start)) {
            Some(Ok(open)) => self.open = Some(open),
            Some(Err(error)) => self.fail(event_loop, error),
            None => {}
        }
    }

    fn new_events(&mut self, event_loop: &ActiveEventLoop, cause: StartCause) {
        if let (StartCause::ResumeTimeReached { .. }, Some(open)) = (cause, &self.open) {
            event_loop.set_control_flow(ControlFlow::Wait);
            open.window.request_redraw();
        }
    }

    fn user_event(&mut self, event_loop: &ActiveEventLoop, due: Instant) {
        match (event_loop.control_flow(), &self.open) {
            (_, Some(open)) if due <= Instant::now() => open.window.request_redraw(),
            (ControlFlow::WaitUntil(earlier), _) if earlier < due => {}
            _ => event_loop.set_control_flow(ControlFlow::WaitUntil(due)),
        }
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(open) = &mut self.open else { return };
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => event_loop.exit(),
            WindowEvent::RedrawRequested => match open.redraw() {
                Ok(()) if open.app.wants_to_quit() => event_loop.exit(),
                Ok(()) => {}
                Err(error) => self.fail(event_loop, error),
            },
            event if open.input.on_window_event(&open.window, &event).repaint => {
                open.window.request_redraw()
            }
            _ => {}
        }
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        // The surface and the clipboard must go before the display's connection does.
        self.open = None;
    }
}

impl OpenWindow {
    /// The texture to draw this frame into, if there is one now.
    fn acquire(&mut self) -> Result<Option<wgpu::SurfaceTexture>> {
        let size = self.window.inner_size();
        let largest = self.gpu.device.limits().max_texture_dimension_2d;
        if size.width == 0 || size.height == 0 || self.window.is_minimized() == Some(true) {
            return Ok(None);
        }
        let width = size.width.min(largest);
        let height = size.height.min(largest);
        if !self.is_configured || width != self.config.width || height != self.config.height {
            self.is_configured = true;
            self.config.width = width;
            self.config.height = height;
            self.surface.configure(&self.gpu.device, &self.config);
        }
        match self.surface.get_current_texture() {
            CurrentSurfaceTexture::Success(texture)
            | CurrentSurfaceTexture::Suboptimal(texture) => {
                return Ok(Some(texture));
            }
            // Becoming visible again brings an event of its own.
            CurrentSurfaceTexture::Occluded => return Ok(None),
            CurrentSurfaceTexture::Lost => {
                self.surface = self
                    .instance
                    .create_surface(self.window.clone())
                    .context("display: the window was lost")?
            }
            _ => {}
        }
        self.is_configured = false;
        self.input
            .egui_ctx()
            .request_repaint_after(Duration::from_millis(50));
        Ok(None)
    }

    fn paint(
        &mut self,
        texture: &wgpu::Texture,
        shapes: &[egui::ClippedPrimitive],
        pixels_per_point: f32,
    ) {
        let Gpu { device, queue, .. } = &self.gpu;
        let screen = egui_wgpu::ScreenDescriptor {
            size_in_pixels: [self.config.width, self.config.height],
            pixels_per_point,
        };
        let mut encoder = device.create_command_encoder(&Default::default());
        let uploads = self
            .painter
            .update_buffers(device, queue, &mut encoder, shapes, &screen);
        let view = &texture.create_view(&Default::default());
        let color_attachments = &[Some(wgpu::RenderPassColorAttachment {
            view,
            depth_slice: None,
            resolve_target: None,
            ops: Default::default(),
        })];
        let pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments,
            ..Default::default()
        });
        self.painter
            .render(&mut pass.forget_lifetime(), shapes, &screen);
        queue.submit(uploads.into_iter().chain([encoder.finish()]));
    }

    fn redraw(&mut self) -> Result<()> {
        let Some(texture) = self.acquire()? else {
            return Ok(());
        };
        let context = self.input.egui_ctx().clone();
        let Gpu { device, queue, .. } = &self.gpu;
        let mut output = context.run_ui(self.input.take_egui_input(&self.window), |ui| {
            self.app.show(ui, &mut self.painter)
        });
        self.input
            .handle_platform_output(&self.window, output.platform_output);
        if self.title != self.app.title() {
            self.title = self.app.title();
            self.window.set_title(&self.title);
        }

        for (id, deltas) in output.textures_delta.set.drain() {
            deltas
                .iter()
                .for_each(|delta| self.painter.update_texture(device, queue, id, delta));
        }
        let shapes = context.tessellate(output.shapes, output.pixels_per_point);
        self.paint(&texture.texture, &shapes, output.pixels_per_point);
        self.window.pre_present_notify();
        self.gpu.queue.present(texture);
        output
            .textures_delta
            .free
            .drain()
            .for_each(|id| self.painter.free_texture(&id));
        Ok(())
    }
}
