//! What to draw, and how. Most defaults are those of the UnityPIC paper's section 5.

use std::collections::BTreeSet;

use pc_core::{Aabb, lod::Lod};
use pc_format::{Clip, Filter};
use serde::{Deserialize, Serialize};

/// The shape of a point on screen.
///
/// ```
/// let mut settings = pcview::Settings::default();
/// settings.splat = Some(pcview::Splat::Paraboloid);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Splat {
    /// Discs, blended with those just behind them: smooth, and steady in motion.
    Blend,
    /// Squares that bulge toward the eye, so that neighbours meet as Voronoi cells.
    Paraboloid,
    /// Flat squares.
    Square,
    /// Oriented discs with the colours of their scan's maps. Without maps, or with a colour mode
    /// other than the scanned colour, this is [`Self::Blend`]. It has no delayed expansion, and takes
    /// the forward one in its place.
    Textured,
}

impl Splat {
    pub(crate) fn blends(self) -> bool {
        matches!(self, Self::Blend | Self::Textured)
    }
}

/// How points become splats.
///
/// ```
/// let mut settings = pcview::Settings::default();
/// settings.expansion = Some(pcview::Expansion::Forward);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Expansion {
    /// Every point is splatted. The reference, and the slowest.
    Forward,
    /// Points are first drawn as pixels, and only the front one of each pixel is splatted.
    Delayed,
    /// The same, in compute shaders. The fastest.
    Compute,
}

impl Expansion {
    /// The next that asks less of a device.
    pub(crate) fn simpler(self) -> Option<Self> {
        match self {
            Self::Compute => Some(Self::Delayed),
            Self::Delayed => Some(Self::Forward),
            Self::Forward => None,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Forward => "forward",
            Self::Delayed => "delayed",
            Self::Compute => "compute",
        }
    }
}

/// The splat and the expansion that the settings come to on a device.
///
/// ```
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// # let cloud = pcview::Cloud::open(folder)?;
/// # let size = [64, 64];
/// # let camera = pcview::overview(&[cloud.clone()], size);
/// # let mut headless = pcview::Headless::new(size, Default::default())?;
/// # headless.renderer.add_cloud(cloud);
/// // This cloud has no scan maps.
/// headless.renderer.settings.splat = Some(pcview::Splat::Textured);
/// assert_eq!(headless.renderer.technique().splat, pcview::Splat::Blend);
/// # Ok::<(), pcview::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Technique {
    /// The shape of a point.
    pub splat: Splat,
    /// How points become splats.
    pub expansion: Expansion,
}

/// What a point's colour shows.
///
/// ```
/// let mut settings = pcview::Settings::default();
/// settings.color = pcview::ColorMode::Attribute("gps-time".into());
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ColorMode {
    /// Colour if there is any, or else intensity, or else elevation. Where a whole region is black
    /// or white, such points show their intensity.
    #[default]
    Auto,
    /// The scanned colour.
    Rgb,
    /// Intensity, stretched over the mean ± 2σ of what is in view.
    Intensity,
    /// Height.
    Elevation,
    /// The ASPRS class.
    Classification,
    /// Which return of its pulse a point is.
    #[serde(alias = "return")]
    ReturnNumber,
    /// The level of the node that draws the point.
    Level,
    /// The first element of the attribute of this name.
    Attribute(String),
}

/// Everything that can change from frame to frame, the camera aside. Start from
/// `Settings::default()`.
///
/// ```
/// let mut settings = pcview::Settings::default();
/// settings.budget = 2_000_000;
/// settings.hidden_classes.insert(7);
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Settings {
    /// The most original points to draw; inherited copies do not count.
    pub budget: u64,
    /// Refining stops when a node's spacing spans no more pixels than this. 0 fills the budget.
    pub min_spacing: f64,
    /// The priority of a node at the picture's edge, relative to one in the middle.
    pub min_weight_xy: f64,
    /// The priority of a node at the far plane, relative to one at the near plane.
    pub min_weight_z: f64,
    /// The most points to send to the GPU in one frame; one node always goes.
    pub upload_cap: u64,
    /// While the camera moves, the budget falls as far as it takes to reach this frame rate. The
    /// host must call [`Renderer::report_frame_time`](crate::Renderer::report_frame_time).
    pub target_fps: Option<f32>,
    /// While the camera moves, [`Expansion::Compute`] skips the nodes that the last frame hid. What
    /// lies behind a thin gap may then show late, and at the latest when the camera rests.
    pub skip_occluded: bool,
    /// Once the camera rests and all has been loaded, [`Expansion::Compute`] averages the points that
    /// blend in each pixel. That one frame takes up to three times as long, and is less noisy.
    /// It needs a buffer of 16 bytes a pixel, and is left out where the device has none so large.
    pub average_at_rest: bool,
    /// The smallest splat, in logical pixels across. See [`Renderer::pixel_ratio`](crate::Renderer::pixel_ratio).
    pub min_point_size: f32,
    /// The largest splat, in logical pixels across, and at most 128 physical ones. With a limit,
    /// blended splats face the screen. Textured ones ignore it. The default is
    /// [`Self::AUTOMATIC_SIZE`], which is not a size to compute with.
    pub max_point_size: f32,
    /// A factor on every splat's size, before those limits.
    pub point_scale: f32,
    /// Splats blend with those up to their radius plus this share of their depth in front.
    pub blend_depth: f32,
    /// The shape of a point. By default [`Splat::Textured`].
    pub splat: Option<Splat>,
    /// By default, [`Expansion::Compute`] where there are compute shaders, and else delayed.
    pub expansion: Option<Expansion>,
    /// What colour shows.
    pub color: ColorMode,
    /// The values at the two ends of the ramp of intensity, elevation or an attribute. Without
    /// them, or unless the first is the lower, the ramp follows the bulk of the points.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub range: Option<[f64; 2]>,
    /// The strength of eye-dome lighting: 0 is off, 1 is usual.
    pub eye_dome: f32,
    /// Whether textured splats are lit by their normal maps.
    pub shade: bool,
    /// Only points inside this box are drawn.
    #[serde(with = "optional_box", alias = "box")]
    pub clip: Option<Aabb>,
    /// Only the points that these keep are drawn, as in [`Filter::clips`]. A change loads the points
    /// again.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub clips: Vec<Clip>,
    /// Only the points that meet it are drawn, as in [`Filter::condition`]. A change loads the points
    /// again.
    #[serde(rename = "where", skip_serializing_if = "Option::is_none")]
    pub condition: Option<String>,
    /// Points of these classes are not drawn.
    pub hidden_classes: BTreeSet<u8>,
    /// The colour target is cleared to this; with `None`, points are drawn over what it holds.
    pub background: Option<[u8; 3]>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            budget: 5_000_000,
            min_spacing: 1.0,
            min_weight_xy: 0.5,
            min_weight_z: 0.5,
            upload_cap: 400_000,
            target_fps: None,
            skip_occluded: true,
            average_at_rest: true,
            min_point_size: 2.0,
            max_point_size: Self::AUTOMATIC_SIZE,
            point_scale: 1.0,
            blend_depth: 0.01,
            splat: None,
            expansion: None,
            color: ColorMode::Auto,
            range: None,
            eye_dome: 0.0,
            shade: false,
            clip: None,
            clips: Vec::new(),
            condition: None,
            hidden_classes: BTreeSet::new(),
            background: Some([24, 27, 33]),
        }
    }
}

/// The least and greatest splat radius in pixels.
#[derive(Clone, Copy)]
pub(crate) struct RadiusLimits {
    pub min: f32,
    pub max: f32,
}

impl Settings {
    /// The [`max_point_size`](Self::max_point_size) that sets no limit. Blended splats then lie along
    /// their surface and grow until they meet their neighbours. Other splats, and those of
    /// foliage, keep to [`Self::USUAL_MAX_SIZE`].
    pub const AUTOMATIC_SIZE: f32 = f32::MAX;
    /// The UnityPIC paper's largest splat, in logical pixels across.
    pub const USUAL_MAX_SIZE: f32 = 24.0;

    /// The clips and the condition, as a query takes them.
    pub fn filter(&self) -> Filter {
        let mut filter = Filter::default();
        filter.clips.clone_from(&self.clips);
        filter.condition.clone_from(&self.condition);
        filter
    }

    /// A box around all that the clip box and the clips leave, if they confine it.
    pub fn clipped_bounds(&self) -> Option<Aabb> {
        let boxes = [self.clip, self.filter().bounds()].into_iter().flatten();
        boxes.reduce(|a, b| a.intersection(&b))
    }

    pub(crate) fn has_automatic_size(&self) -> bool {
        self.max_point_size >= Self::AUTOMATIC_SIZE
    }

    pub(crate) fn lod(&self) -> Lod {
        let mut lod = Lod::new(self.budget);
        lod.min_spacing = self.min_spacing;
        lod.min_weight_xy = self.min_weight_xy;
        lod.min_weight_z = self.min_weight_z;
        lod
    }

    /// With the sizes in the pixels of a screen that has `ratio` of them to a logical one, and
    /// with the limit of splats that face the screen.
    pub(crate) fn in_physical_pixels(&self, ratio: f32) -> Self {
        let max = if self.has_automatic_size() {
            Self::USUAL_MAX_SIZE
        } else {
            self.max_point_size
        };
        Self {
            min_point_size: self.min_point_size * ratio,
            max_point_size: max * ratio,
            ..self.clone()
        }
    }

    pub(crate) fn radius_limits(&self) -> RadiusLimits {
        let usable = |size: f32, least: f32| {
            if size >= least {
                size.min(128.0)
            } else {
                least
            }
        };
        let min = usable(self.min_point_size, 1.0);
        RadiusLimits {
            min: min / 2.0,
            max: usable(self.max_point_size, min) / 2.0,
        }
    }
}

/// A box as its two corners.
mod optional_box {
    use pc_core::Aabb;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<S: Serializer>(
        bounds: &Option<Aabb>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        bounds
            .map(|bounds| [bounds.min, bounds.max])
            .serialize(serializer)
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(deserializer: D) -> Result<Option<Aabb>, D::Error> {
        Ok(Option::<[[f64; 3]; 2]>::deserialize(deserializer)?
            .map(|[min, max]| Aabb::new(min, max)))
    }
}
