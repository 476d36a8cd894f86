//! The window and its events. It draws only when something has changed, so an idle viewer sleeps.

use std::{
    panic::{self, AssertUnwindSafe},
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, anyhow};
use pcview::Gpu;
use winit::{
    application::ApplicationHandler,
    dpi::LogicalSize,
    event::{StartCause, WindowEvent},
    event_loop::{ActiveEventLoop, ControlFlow, EventLoop, EventLoopProxy},
    window::{Window, WindowId},
};

use super::graphics::{Acquired, Graphics, Textures};

/// A driver that is being reset has no device for a while.
const REOPENING_PAUSE: Duration = Duration::from_secs(1);

/// What a window shows.
pub trait Application {
    fn show(&mut self, ui: &mut egui::Ui, painter: &mut egui_wgpu::Renderer);
    /// Whether the user has asked for a new device.
    fn wants_new_device(&self) -> bool;
    /// Drops all that it holds of the device.
    fn release_device(&mut self);
    fn move_to(&mut self, gpu: &Gpu);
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
    /// `None` while there is no device.
    graphics: Option<Graphics>,
    textures: Textures,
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
        let graphics = Graphics::open(event_loop, &window, &Textures::default())?;
        let context = egui_context(self.proxy.clone());
        let largest_texture = Some(graphics.largest_texture() as usize);
        Ok(OpenWindow {
            app: start(&graphics.gpu, &context),
            input: egui_winit::State::new(
                context,
                egui::ViewportId::ROOT,
                &window,
                Some(window.scale_factor() as f32),
                None,
                largest_texture,
            ),
            title: String::new(),
            graphics: Some(graphics),
            textures: Textures::default(),
            window,
        })
    }

    fn fail(&mut self, event_loop: &ActiveEventLoop, error: anyhow::Error) {
        self.failure = Some(error);
        event_loop.exit();
    }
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
            WindowEvent::RedrawRequested => match open.redraw(event_loop) {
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
    /// The application outlives any number of devices.
    fn redraw(&mut self, event_loop: &ActiveEventLoop) -> Result<()> {
        if let Some(graphics) = self
            .graphics
            .as_ref()
            .filter(|_| self.app.wants_new_device())
        {
            // A device counts as lost only once its queue is empty.
            let _ = graphics.gpu.wait();
            graphics.gpu.device.destroy();
        }
        self.graphics.take_if(|graphics| graphics.gpu.is_lost());
        let Some(mut graphics) = self.graphics.take().or_else(|| self.reopen(event_loop)) else {
            return Ok(());
        };
        // wgpu and egui panic if the device goes in the middle of a frame.
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| self.draw_frame(&mut graphics)));
        if graphics.gpu.is_lost() {
            self.window.request_redraw();
            return Ok(());
        }
        if self.app.wants_new_device() {
            self.window.request_redraw();
        }
        self.graphics = Some(graphics);
        outcome.unwrap_or_else(|payload| panic::resume_unwind(payload))
    }

    fn reopen(&mut self, event_loop: &ActiveEventLoop) -> Option<Graphics> {
        self.app.release_device();
        match Graphics::open(event_loop, &self.window, &self.textures) {
            Ok(graphics) => {
                self.app.move_to(&graphics.gpu);
                Some(graphics)
            }
            Err(error) => {
                self.set_title(format!("pcview: waiting for a graphics device ({error})"));
                event_loop
                    .set_control_flow(ControlFlow::WaitUntil(Instant::now() + REOPENING_PAUSE));
                None
            }
        }
    }

    fn set_title(&mut self, title: String) {
        if self.title != title {
            self.window.set_title(&title);
            self.title = title;
        }
    }

    fn draw_frame(&mut self, graphics: &mut Graphics) -> Result<()> {
        let context = self.input.egui_ctx().clone();
        let texture = match graphics.acquire()? {
            Acquired::Texture(texture) => texture,
            Acquired::Hidden => return Ok(()),
            Acquired::NotYet => {
                context.request_repaint_after(Duration::from_millis(50));
                return Ok(());
            }
        };
        let mut output = context.run_ui(self.input.take_egui_input(&self.window), |ui| {
            self.app.show(ui, &mut graphics.painter)
        });
        self.input
            .handle_platform_output(&self.window, output.platform_output);
        self.set_title(self.app.title());

        let changes: Vec<_> = output.textures_delta.set.drain().collect();
        let freed: Vec<_> = output.textures_delta.free.drain().collect();
        let deltas = || {
            changes
                .iter()
                .flat_map(|(id, deltas)| deltas.iter().map(|delta| (*id, delta)))
        };
        deltas().for_each(|(id, delta)| self.textures.note(id, delta));
        freed.iter().for_each(|&id| self.textures.forget(id));
        if graphics.gpu.is_lost() {
            return Ok(());
        }
        deltas().for_each(|(id, delta)| graphics.update_texture(id, delta));
        let shapes = context.tessellate(output.shapes, output.pixels_per_point);
        graphics.paint(texture, &shapes, output.pixels_per_point);
        freed
            .iter()
            .for_each(|id| graphics.painter.free_texture(id));
        Ok(())
    }
}
