//! How the renderer leaves one device for another, and makes do with one that fails.

use std::time::Instant;

use super::Renderer;
use crate::{
    draw::Passes,
    fault::Fault,
    recovery::{Recovery, Response},
    warning::{Warning, WarningKind},
};

impl Renderer {
    /// Drops all that the renderer holds of its device. Direct3D 12 opens no new device while a
    /// lost one is held. Nothing is drawn until [`Self::move_to`] or [`Self::restart_on`].
    pub fn release_device(&mut self) {
        self.passes = None;
        self.scene = None;
        self.prepared = None;
    }

    /// Carries on with another device, because the last was lost. The clouds and the settings stay.
    ///
    /// When losses follow each other within two minutes, the second draws fewer points, the third
    /// also steps down to a simpler expansion, and the fourth stops the drawing of points.
    pub fn move_to(&mut self, device: &wgpu::Device, queue: &wgpu::Queue) {
        self.take_up(device, queue);
        let response = self.recovery.note_loss(Instant::now());
        let adapter = device.adapter_info().name;
        let outcome = match response {
            Response::CarryOn => format!("drawing goes on with {adapter}."),
            Response::LowerBudget | Response::Simplify => {
                format!(
                    "drawing goes on with {adapter}. As long frames can be the cause, at most {} points are drawn.",
                    self.recovery.budget(self.settings.budget)
                )
            }
            Response::StopDrawing => "as that keeps happening, no points are drawn. \
                 Save your work, and update the driver."
                .into(),
        };
        let message = format!("graphics: the device was lost, and {outcome}");
        self.warnings
            .push(Warning::new(WarningKind::DeviceReplaced, message));
        if response == Response::Simplify {
            self.fall_back(&Fault::lost("for the third time"));
        }
    }

    /// Starts afresh on a device, with all faults of the last one forgotten.
    pub fn restart_on(&mut self, device: &wgpu::Device, queue: &wgpu::Queue) {
        self.take_up(device, queue);
        self.recovery = Recovery::default();
    }

    fn take_up(&mut self, device: &wgpu::Device, queue: &wgpu::Queue) {
        self.release_device();
        self.passes = Some(Passes::new(device, queue, &self.options));
    }

    /// Rules out the expansion in use, unless it is the simplest.
    pub(super) fn fall_back(&mut self, fault: &Fault) {
        let failed = self.technique().expansion;
        if failed.simpler().is_none() {
            return;
        }
        self.recovery.rule_out(failed, fault);
        self.prepared = None;
        let message = format!(
            "graphics: {fault}, so the slower {} expansion takes the place of {}. {}",
            self.technique().expansion.name(),
            failed.name(),
            fault.remedy_after_fallback()
        );
        self.warnings
            .push(Warning::new(WarningKind::FellBack, message));
    }
}
