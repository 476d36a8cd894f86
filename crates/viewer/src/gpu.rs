//! Finds a graphics adapter.

use std::sync::{Arc, Mutex};

use wgpu::Features;

use crate::{
    Error, Result,
    fault::{Fault, poll},
    resources::read_texture,
    sync::lock,
};

const DRIVER_ADVICE: &str = if cfg!(target_os = "macos") {
    "It needs a Mac with Metal, so update macOS."
} else if cfg!(windows) {
    "Install your graphics card's driver from its maker. It must have DirectX 12 or Vulkan."
} else {
    "Install your graphics card's Vulkan driver, or software rendering (Debian and Ubuntu: \
     apt install mesa-vulkan-drivers libvulkan1; Fedora: dnf install mesa-vulkan-drivers)."
};

/// A device that suits the renderer. A host with its own device needs none of this.
///
/// ```
/// let gpu = pcview::Gpu::headless(pcview::Gpu::OPTIONAL_FEATURES)?;
/// println!("drawing on {}", gpu.describe());
/// # Ok::<(), pcview::Error>(())
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Gpu {
    /// The adapter.
    pub adapter: wgpu::Adapter,
    /// The device.
    pub device: wgpu::Device,
    /// Its queue.
    pub queue: wgpu::Queue,
    /// What has gone wrong on the device since it was last asked. wgpu would otherwise panic.
    fault: Arc<Mutex<Option<Fault>>>,
}

impl Gpu {
    /// What the renderer makes use of if a device has it. It needs none of them.
    pub const OPTIONAL_FEATURES: Features = Features::SHADER_INT64
        .union(Features::SHADER_INT64_ATOMIC_MIN_MAX)
        .union(Features::FLOAT32_BLENDABLE);

    /// Opens the best adapter of `instance` that can draw to `surface`, with those of `features`
    /// that it has.
    pub fn open(
        instance: &wgpu::Instance,
        surface: Option<&wgpu::Surface>,
        features: Features,
    ) -> Result<Self> {
        let unavailable =
            |cause: &dyn std::fmt::Display| Error::unsupported("graphics", cause, DRIVER_ADVICE);
        let power_preference =
            wgpu::PowerPreference::from_env().unwrap_or(wgpu::PowerPreference::HighPerformance);
        let request = wgpu::RequestAdapterOptions {
            power_preference,
            compatible_surface: surface,
            ..Default::default()
        };
        let adapter = pollster::block_on(instance.request_adapter(&request))
            .map_err(|error| unavailable(&"no adapter was found").with_source(error))?;
        let descriptor = wgpu::DeviceDescriptor {
            required_features: features & adapter.features(),
            required_limits: adapter.limits(),
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))
            .map_err(|error| unavailable(&error).with_source(error))?;
        Ok(Self::watching(adapter, device, queue))
    }

    /// A device that the caller has opened. This takes over its handlers of errors and of loss.
    pub fn watching(adapter: wgpu::Adapter, device: wgpu::Device, queue: wgpu::Queue) -> Self {
        let fault = Arc::new(Mutex::new(None));
        let errors = fault.clone();
        let losses = fault.clone();
        device.on_uncaptured_error(Arc::new(move |error| {
            _ = lock(&errors).get_or_insert(Fault::from(&error))
        }));
        device
            .set_device_lost_callback(move |_, reason| *lock(&losses) = Some(Fault::Lost(reason)));
        Self {
            adapter,
            device,
            queue,
            fault,
        }
    }

    /// Opens the best adapter, for drawing without a window.
    pub fn headless(features: Features) -> Result<Self> {
        Self::open(
            &wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env()),
            None,
            features,
        )
    }

    /// The adapter's name and interface, and whether it is software.
    pub fn describe(&self) -> String {
        let info = self.adapter.get_info();
        let note = if info.device_type == wgpu::DeviceType::Cpu {
            ", software rendering"
        } else {
            ""
        };
        format!("{} ({:?}{note})", info.name, info.backend)
    }

    /// Waits until all submitted work is done.
    pub fn wait(&self) -> Result<()> {
        poll(&self.device, wgpu::PollType::wait_indefinitely())?;
        self.check()
    }

    /// Fails if the device has been lost; or has run out of memory or refused a command since the last
    /// call.
    pub fn check(&self) -> Result<()> {
        let mut fault = lock(&self.fault);
        let outcome = fault.as_ref().map_or(Ok(()), |fault| Err(fault.error()));
        fault.take_if(|fault| !matches!(fault, Fault::Lost(_)));
        outcome
    }

    /// Whether the device will never work again, as after a driver's reset. Open another, and call
    /// [`Renderer::move_to`](crate::Renderer::move_to).
    pub fn is_lost(&self) -> bool {
        // A loss is reported from within this call.
        let _ = poll(&self.device, wgpu::PollType::Poll);
        matches!(*lock(&self.fault), Some(Fault::Lost(_)))
    }

    /// The pixels of a texture with four bytes each, row by row from the top.
    pub fn read_pixels(&self, texture: &wgpu::Texture) -> Result<Vec<u8>> {
        let pixels = read_texture(&self.device, &self.queue, texture);
        self.check().and(pixels)
    }
}
