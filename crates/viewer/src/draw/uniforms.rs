//! The frame's constants.

use bytemuck::{Pod, Zeroable};
use pc_core::{DVec3, View};

use crate::Settings;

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

pub(super) fn short(vector: DVec3) -> [f32; 3] {
    vector.as_vec3().to_array()
}

impl Lens {
    pub fn of(view: &View) -> Self {
        let ([right, up, forward], [focal, near, far]) = (
            [view.right, view.up, view.forward].map(short),
            [view.focal, view.near, view.far].map(|number| number as f32),
        );
        Self {
            right,
            focal,
            up,
            near,
            forward,
            far,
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
    hidden_classes: [u32; 8],
    palette: [[u8; 4]; 256],
}

const _: () = assert!(size_of::<Uniforms>() == 112 + 32 + 1024);

/// The widest border that records can have.
pub(super) const MAX_BORDER: u32 = 64;

impl Uniforms {
    pub fn new(view: &View, settings: &Settings, palette: &[[u8; 3]]) -> Self {
        let (radius_limits, mut hidden_classes) = (settings.radius_limits(), [0; 8]);
        settings
            .hidden_classes
            .iter()
            .for_each(|&class| hidden_classes[usize::from(class / 32)] |= 1 << (class % 32));
        let border = radius_limits[1].ceil() as u32;
        Self {
            lens: Lens::of(view),
            clip_min: settings
                .clip
                .map_or([f32::MIN; 3], |clip| short(clip.min - view.eye)),
            perspective: view.is_perspective.into(),
            clip_max: settings
                .clip
                .map_or([f32::MAX; 3], |clip| short(clip.max - view.eye)),
            blend_depth: settings.blend_depth,
            size: view.size.as_vec2().into(),
            radius_limits,
            border,
            records_size: (view.size.as_uvec2() + 2 * border).into(),
            eye_dome: settings.eye_dome,
            hidden_classes,
            palette: std::array::from_fn(|index| {
                [palette[index][0], palette[index][1], palette[index][2], 0]
            }),
        }
    }
}
