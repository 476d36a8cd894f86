//! The texture array that holds the maps' tiles.

use super::pyramid::{TILE, Texel};

/// Tiles along a layer.
const LAYER_SIDE: u32 = 16;
const LAYER_TILES: u32 = LAYER_SIDE * LAYER_SIDE;
pub(super) const TILE_TEXELS: usize = (TILE * TILE) as usize;
const TILE_BYTES: u64 = (TILE_TEXELS * size_of::<Texel>()) as u64;

pub(super) struct Atlas {
    pub view: wgpu::TextureView,
    /// The number of tiles that it can hold.
    pub capacity: usize,
    pub free_slots: Vec<u32>,
}

impl Atlas {
    /// Room for `tiles`, or for as many as `budget_bytes` pays for, in at least one layer.
    pub fn new(device: &wgpu::Device, tiles: u32, budget_bytes: u64) -> Self {
        let affordable = budget_bytes / (u64::from(LAYER_TILES) * TILE_BYTES);
        let layers = u64::from(tiles.div_ceil(LAYER_TILES))
            .min(affordable)
            .clamp(1, device.limits().max_texture_array_layers.into()) as u32;
        let atlas = device.create_texture(&wgpu::TextureDescriptor {
            label: Some("maps"),
            size: wgpu::Extent3d {
                width: LAYER_SIDE * TILE,
                height: LAYER_SIDE * TILE,
                depth_or_array_layers: layers,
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
        let capacity = layers * LAYER_TILES;
        Self {
            view,
            capacity: capacity as usize,
            free_slots: (0..capacity).collect(),
        }
    }

    pub fn bytes(&self) -> u64 {
        self.capacity as u64 * TILE_BYTES
    }

    /// Uploads a tile into a free slot, if there is one.
    pub fn store(&mut self, queue: &wgpu::Queue, tile: &[Texel]) -> Option<u32> {
        let slot = self.free_slots.pop()?;
        let origin = wgpu::Origin3d {
            x: slot % LAYER_SIDE * TILE,
            y: slot / LAYER_SIDE % LAYER_SIDE * TILE,
            z: slot / LAYER_TILES,
        };
        queue.write_texture(
            wgpu::TexelCopyTextureInfo {
                origin,
                ..self.view.texture().as_image_copy()
            },
            bytemuck::cast_slice(tile),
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
        Some(slot)
    }
}
