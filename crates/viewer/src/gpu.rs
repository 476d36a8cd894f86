//! Finds a graphics adapter.

use std::sync::{Arc, Mutex};

use wgpu::Features;

use crate::{Error, Result, lock};

/// A device that suits the renderer. A host with its own device needs none of this.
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

    /// Opens the best adapter of `instance` that can draw to `surface`, with those of `features` that it has.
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
            .map_err(|_| unavailable(&"no adapter was found"))?;
        let descriptor = wgpu::DeviceDescriptor {
            required_features: features & adapter.features(),
            required_limits: adapter.limits(),
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))
            .map_err(|error| unavailable(&error))?;
        let failure = Arc::new(Mutex::new(None));
        let (errors, losses) = (failure.clone(), failure.clone());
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
            .map_err(device_failure)?;
        self.check()
    }

    /// Fails if the device has run out of memory, been lost or refused a command since the last call.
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

/// Some rows of a texture with four bytes a pixel. This waits for the device.
pub(crate) fn read_rows(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    texture: &wgpu::Texture,
    rows: std::ops::Range<u32>,
) -> Result<Vec<u8>> {
    let row = texture.width() * 4;
    let padded = row.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
    let usage = wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ;
    let buffer = crate::draw::buffer(
        device,
        "pixels",
        u64::from(padded) * u64::from(texture.height()),
        usage,
    );
    let mut encoder = device.create_command_encoder(&Default::default());
    let layout = wgpu::TexelCopyBufferLayout {
        bytes_per_row: Some(padded),
        ..Default::default()
    };
    encoder.copy_texture_to_buffer(
        texture.as_image_copy(),
        wgpu::TexelCopyBufferInfo {
            buffer: &buffer,
            layout,
        },
        texture.size(),
    );
    queue.submit([encoder.finish()]);
    buffer.map_async(wgpu::MapMode::Read, .., drop);
    device
        .poll(wgpu::PollType::wait_indefinitely())
        .map_err(device_failure)?;
    let mapped = buffer.get_mapped_range(..).map_err(device_failure)?;
    let wanted = mapped
        .chunks(padded as usize)
        .skip(rows.start as usize)
        .take(rows.len());
    Ok(wanted
        .map(|bytes| &bytes[..row as usize])
        .collect::<Vec<_>>()
        .concat())
}

fn device_failure(error: impl std::fmt::Display) -> Error {
    Error::new(
        crate::ErrorKind::Io,
        "graphics",
        error,
        "Lower the budget or the picture's size, and try again.",
    )
}
