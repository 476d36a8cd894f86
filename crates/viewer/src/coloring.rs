//! Turns a colour mode into what the shader needs, and into a legend.

use pc_format::{
    extended::{Channel, IntensityScale},
    names,
};

use crate::{cloud::Cloud, interval::Interval, settings::ColorMode};

/// This share of the values at each end saturates, so that outliers do not flatten a ramp.
const TAIL: f64 = 0.01;

/// The colours of the ASPRS classes of LAS 1.4.
const CLASS_COLORS: [[u8; 3]; 23] = [
    [150, 150, 150], // Never classified
    [190, 190, 190], // Unclassified
    [170, 125, 80],  // Ground
    [175, 220, 110], // Low vegetation
    [100, 185, 80],  // Medium vegetation
    [40, 135, 60],   // High vegetation
    [230, 95, 65],   // Building
    [230, 60, 200],  // Low noise
    [255, 215, 60],  // Model key point
    [60, 130, 230],  // Water
    [135, 85, 160],  // Rail
    [100, 105, 120], // Road surface
    [240, 230, 140], // Overlap
    [255, 170, 60],  // Wire guard
    [255, 240, 90],  // Wire conductor
    [200, 70, 110],  // Transmission tower
    [120, 220, 220], // Wire connector
    [150, 160, 230], // Bridge deck
    [255, 110, 230], // High noise
    [210, 160, 120], // Overhead structure
    [120, 95, 70],   // Ignored ground
    [240, 248, 255], // Snow
    [95, 140, 140],  // Temporal exclusion
];

/// The colour that [`ColorMode::Classification`] gives a class.
///
/// ```
/// const GROUND: u8 = 2;
/// assert_eq!(pcview::class_color(GROUND), [170, 125, 80]);
/// ```
pub fn class_color(class: u8) -> [u8; 3] {
    CLASS_COLORS
        .get(usize::from(class))
        .copied()
        .unwrap_or(cycle(class.into()))
}

/// Colours for things that have no order.
fn cycle(index: usize) -> [u8; 3] {
    colorous::TABLEAU10[index % 10].into_array()
}

/// What the colours of a frame mean.
///
/// ```
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// # let cloud = pcview::Cloud::open(folder)?;
/// # let size = [64, 64];
/// # let camera = pcview::overview(&[cloud.clone()], size);
/// # let mut headless = pcview::Headless::new(size, Default::default())?;
/// # headless.renderer.add_cloud(cloud);
/// headless.renderer.settings.color = pcview::ColorMode::Elevation;
/// headless.renderer.prepare(&camera, size);
/// let (lowest, highest) = headless.renderer.legend().unwrap().range.unwrap();
/// assert!(lowest < highest);
/// # Ok::<(), pcview::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Legend {
    /// The mode in force; never [`ColorMode::Auto`].
    pub mode: ColorMode,
    /// For a ramp, the values at its two ends. Otherwise `palette` is indexed by the value itself.
    pub range: Option<(f64, f64)>,
    /// 256 colours.
    pub palette: Vec<[u8; 3]>,
}

/// Where the shader finds a point's colour. The numbers are those in `points.wesl`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Source {
    Rgb = 0,
    Value = 1,
    Elevation = 2,
    Class = 3,
    ReturnNumber = 4,
    Level = 5,
}

/// A colour mode, resolved for some clouds.
pub(crate) struct Coloring {
    pub legend: Legend,
    pub channel: Channel,
    /// The source of each cloud's colours.
    pub sources: Vec<Source>,
    pub elevation: Interval,
    asked: ColorMode,
    is_textured: bool,
}

impl Coloring {
    pub fn new(asked: &ColorMode, is_textured: bool, clouds: &[Cloud]) -> Self {
        let mode = resolve_mode(asked, is_textured, clouds);
        let elevation = robust_range(
            clouds
                .iter()
                .flat_map(Cloud::bulk)
                .map(|point| point.z)
                .collect(),
        );
        let mut channel = if is_textured {
            Channel::Scan
        } else {
            Channel::Intensity
        };
        let range = match &mode {
            ColorMode::Elevation => Some((elevation.low, elevation.high)),
            ColorMode::Attribute(name) => {
                let values = clouds.iter().flat_map(|cloud| cloud.sampled_values(name));
                let Interval { low, high } = robust_range(values.collect());
                channel = Channel::Attribute {
                    name: name.clone(),
                    low,
                    high,
                };
                Some((low, high))
            }
            _ => None,
        };
        Self {
            sources: clouds
                .iter()
                .map(|cloud| source_for(cloud, &mode, asked, is_textured))
                .collect(),
            legend: Legend {
                palette: palette_of(&mode),
                mode,
                range,
            },
            channel,
            elevation,
            asked: asked.clone(),
            is_textured,
        }
    }

    pub fn is_made_for(&self, asked: &ColorMode, is_textured: bool) -> bool {
        self.asked == *asked && self.is_textured == is_textured
    }

    /// Takes the intensity range of a frame, in the 16 bits of the lists.
    pub fn note_intensity(&mut self, Interval { low, high }: Interval, clouds: &[Cloud]) {
        if self.legend.mode == ColorMode::Intensity {
            let scale = clouds
                .iter()
                .find_map(|cloud| IntensityScale::of(cloud.dataset().metadata()));
            let original =
                |value: f64| scale.map_or(value, |scale| value * scale.factor + scale.addend);
            self.legend.range = Some((original(low), original(high)));
        }
    }
}

fn resolve_mode(asked: &ColorMode, is_textured: bool, clouds: &[Cloud]) -> ColorMode {
    match asked {
        _ if is_textured => ColorMode::Rgb,
        ColorMode::Auto if clouds.iter().any(Cloud::has_color) => ColorMode::Rgb,
        ColorMode::Auto if clouds.iter().any(Cloud::has_intensity) => ColorMode::Intensity,
        ColorMode::Auto => ColorMode::Elevation,
        chosen => chosen.clone(),
    }
}

fn palette_of(mode: &ColorMode) -> Vec<[u8; 3]> {
    // The darkest tenth of a ramp would vanish against the background.
    let ramp = |gradient: colorous::Gradient| {
        (28..284)
            .map(|i| gradient.eval_rational(i, 284).into_array())
            .collect()
    };
    match mode {
        ColorMode::Auto | ColorMode::Rgb | ColorMode::Intensity => {
            (0..=255).map(|grey| [grey; 3]).collect()
        }
        ColorMode::Elevation => ramp(colorous::VIRIDIS),
        ColorMode::Classification => (0..=255).map(class_color).collect(),
        ColorMode::ReturnNumber => (0..256).map(|i| cycle(i + 9)).collect(),
        ColorMode::Level => (0..256).map(cycle).collect(),
        ColorMode::Attribute(_) => ramp(colorous::PLASMA),
    }
}

/// Among coloured clouds, one without colour is drawn in greys.
fn source_for(cloud: &Cloud, mode: &ColorMode, asked: &ColorMode, is_textured: bool) -> Source {
    let is_auto = *asked == ColorMode::Auto;
    let is_blank = !cloud.has_color() && !cloud.has_intensity();
    let lacks_rgb =
        cloud.dataset().metadata().attribute(names::RGB).is_none() || is_auto && !cloud.has_color();
    match mode {
        _ if is_textured && !is_blank => Source::Rgb,
        ColorMode::Rgb | ColorMode::Intensity if is_auto && is_blank => Source::Elevation,
        ColorMode::Rgb if lacks_rgb && cloud.has_intensity() => Source::Value,
        ColorMode::Rgb if lacks_rgb => Source::Elevation,
        ColorMode::Auto | ColorMode::Rgb => Source::Rgb,
        ColorMode::Intensity | ColorMode::Attribute(_) => Source::Value,
        ColorMode::Elevation => Source::Elevation,
        ColorMode::Classification => Source::Class,
        ColorMode::ReturnNumber => Source::ReturnNumber,
        ColorMode::Level => Source::Level,
    }
}

/// The range of nearly all `values`, or of all if those are alike. It is never empty.
fn robust_range(values: Vec<f64>) -> Interval {
    let trimmed = |tail| {
        Interval::trimmed(values.clone(), tail).unwrap_or(Interval {
            low: 0.0,
            high: 1.0,
        })
    };
    let whole = trimmed(0.0);
    [trimmed(TAIL), whole]
        .into_iter()
        .find(|range| range.low < range.high)
        .unwrap_or(Interval::around(whole.low, 0.5))
}
