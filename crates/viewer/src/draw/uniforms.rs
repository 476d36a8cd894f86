//! The frame's constants.

use bytemuck::{Pod, Zeroable};
use pc_core::{DVec3, View};

use crate::settings::Settings;

/// A view's axes, focal length and planes, as shaders' structures start.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Lens {
    right: [f32; 3],
    focal: f32,
    up: [f32; 3],
    near: f32,
    forward: [f32; 3],
    far: f32,
}

pub(super) fn to_f32(vector: DVec3) -> [f32; 3] {
    vector.as_vec3().to_array()
}

impl Lens {
    pub fn of(view: &View) -> Self {
        Self {
            right: to_f32(view.right),
            focal: view.focal as f32,
            up: to_f32(view.up),
            near: view.near as f32,
            forward: to_f32(view.forward),
            far: view.far as f32,
        }
    }
}

/// `Frame` in `frame.wesl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Uniforms {
    lens: Lens,
    clip_min: [f32; 3],
    perspective: f32,
    clip_max: [f32; 3],
    blend_depth: f32,
    size: [f32; 2],
    radius_limits: [f32; 2],
    border: u32,
    pub records_size: [u32; 2],
    eye_dome: f32,
    stray_radius: f32,
    padding: [u32; 3],
    hidden_classes: [u32; 8],
    palette: [[u8; 4]; 256],
}

const _: () = assert!(size_of::<Uniforms>() == 128 + 32 + 1024);

/// The widest border that records can have.
pub(super) const MAX_BORDER: u32 = 64;

/// The size of the records of a picture. Their rows are aligned for copying to a texture.
pub(super) fn records_size(picture: [u32; 2], border: u32) -> [u64; 2] {
    let [width, height] = picture.map(|side| u64::from(side) + 2 * u64::from(border));
    [width.next_multiple_of(32), height]
}

impl Uniforms {
    pub fn new(view: &View, settings: &Settings, palette: &[[u8; 3]]) -> Self {
        let radius_limits = settings.radius_limits();
        let mut hidden_classes = [0; 8];
        settings
            .hidden_classes
            .iter()
            .for_each(|&class| hidden_classes[usize::from(class / 32)] |= 1 << (class % 32));
        let border = radius_limits.max.ceil() as u32;
        Self {
            lens: Lens::of(view),
            clip_min: settings
                .clip
                .map_or([f32::MIN; 3], |clip| to_f32(clip.min - view.eye)),
            perspective: view.is_perspective.into(),
            clip_max: settings
                .clip
                .map_or([f32::MAX; 3], |clip| to_f32(clip.max - view.eye)),
            blend_depth: settings.blend_depth,
            size: view.size.as_vec2().into(),
            radius_limits: [radius_limits.min, radius_limits.max],
            border,
            records_size: records_size(view.size.as_uvec2().into(), border).map(|side| side as u32),
            eye_dome: settings.eye_dome,
            stray_radius: (radius_limits.min * settings.point_scale).min(radius_limits.max),
            padding: [0; 3],
            hidden_classes,
            palette: std::array::from_fn(|index| {
                [palette[index][0], palette[index][1], palette[index][2], 0]
            }),
        }
    }
}
