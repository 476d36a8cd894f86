//! Finds a graphics adapter.

use std::sync::{Arc, Mutex};

use wgpu::Features;

use crate::{
    Error, Result,
    resources::{device_failure, read_rows},
    sync::lock,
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
    failure: Arc<Mutex<Option<String>>>,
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
        let unavailable = |cause: &dyn std::fmt::Display| {
            let remedy = "Install your graphics card's Vulkan driver, or software rendering \
                          (Debian and Ubuntu: apt install mesa-vulkan-drivers libvulkan1).";
            Error::unsupported("graphics", cause, remedy)
        };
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
        let failure = Arc::new(Mutex::new(None));
        let errors = failure.clone();
        let losses = failure.clone();
        device.on_uncaptured_error(Arc::new(move |error| {
            _ = lock(&errors).get_or_insert(error.to_string())
        }));
        device.set_device_lost_callback(move |_, message| {
            *lock(&losses) = Some(format!("the device was lost: {message}"))
        });
        Ok(Self {
            adapter,
            device,
            queue,
            failure,
        })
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
        self.device
            .poll(wgpu::PollType::wait_indefinitely())
            .map_err(|error| device_failure(&error).with_source(error))?;
        self.check()
    }

    /// Fails if the device has run out of memory, been lost or refused a command since the last
    /// call.
    pub fn check(&self) -> Result<()> {
        lock(&self.failure)
            .take()
            .map_or(Ok(()), |failure| Err(device_failure(failure)))
    }

    /// The pixels of a texture with four bytes each, row by row from the top.
    pub fn read_pixels(&self, texture: &wgpu::Texture) -> Result<Vec<u8>> {
        let pixels = read_rows(&self.device, &self.queue, texture, 0..texture.height());
        self.check().and(pixels)
    }
}
