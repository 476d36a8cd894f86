//! Turns a colour mode into what the shader needs, and into a legend.

use pc_format::internal::{Channel, intensity_scale, names};

use crate::{Cloud, ColorMode, cloud::percentiles};

/// This share of the values at each end saturates, so that outliers do not flatten a ramp.
const TAIL: f64 = 0.01;

/// The ASPRS classes of LAS 1.4, with our colours.
const CLASSES: [(&str, [u8; 3]); 23] = [
    ("Never classified", [150, 150, 150]),
    ("Unclassified", [190, 190, 190]),
    ("Ground", [170, 125, 80]),
    ("Low vegetation", [175, 220, 110]),
    ("Medium vegetation", [100, 185, 80]),
    ("High vegetation", [40, 135, 60]),
    ("Building", [230, 95, 65]),
    ("Low noise", [230, 60, 200]),
    ("Model key point", [255, 215, 60]),
    ("Water", [60, 130, 230]),
    ("Rail", [135, 85, 160]),
    ("Road surface", [100, 105, 120]),
    ("Overlap", [240, 230, 140]),
    ("Wire guard", [255, 170, 60]),
    ("Wire conductor", [255, 240, 90]),
    ("Transmission tower", [200, 70, 110]),
    ("Wire connector", [120, 220, 220]),
    ("Bridge deck", [150, 160, 230]),
    ("High noise", [255, 110, 230]),
    ("Overhead structure", [210, 160, 120]),
    ("Ignored ground", [120, 95, 70]),
    ("Snow", [240, 248, 255]),
    ("Temporal exclusion", [95, 140, 140]),
];

/// The ASPRS name of a class.
pub fn class_name(class: u8) -> &'static str {
    CLASSES.get(usize::from(class)).map_or(
        if class < 64 {
            "Reserved"
        } else {
            "User defined"
        },
        |known| known.0,
    )
}

/// The colour of a class.
pub fn class_color(class: u8) -> [u8; 3] {
    CLASSES
        .get(usize::from(class))
        .map_or(cycle(class.into()), |known| known.1)
}

/// Colours for things that have no order.
fn cycle(index: usize) -> [u8; 3] {
    colorous::TABLEAU10[index % 10].into_array()
}

/// What the colours of a frame mean.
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
    /// For each cloud.
    pub sources: Vec<Source>,
    pub elevation: (f64, f64),
}

impl Coloring {
    pub fn new(asked: &ColorMode, is_textured: bool, clouds: &[Cloud]) -> Self {
        let mode = match asked {
            _ if is_textured => ColorMode::Rgb,
            ColorMode::Auto if clouds.iter().any(Cloud::has_color) => ColorMode::Rgb,
            ColorMode::Auto if clouds.iter().any(Cloud::has_intensity) => ColorMode::Intensity,
            ColorMode::Auto => ColorMode::Elevation,
            chosen => chosen.clone(),
        };
        let elevation = robust_range(
            clouds
                .iter()
                .flat_map(Cloud::bulk)
                .map(|point| point.z)
                .collect(),
        );
        // The darkest tenth of a ramp would vanish against the background.
        let ramp = |gradient: colorous::Gradient| {
            (28..284)
                .map(|i| gradient.eval_rational(i, 284).into_array())
                .collect()
        };
        let (mut channel, mut range) = (
            if is_textured {
                Channel::Scan
            } else {
                Channel::Intensity
            },
            None,
        );
        let (source, palette) = match &mode {
            ColorMode::Auto | ColorMode::Rgb => {
                (Source::Rgb, (0..=255).map(|grey| [grey; 3]).collect())
            }
            ColorMode::Intensity => (Source::Value, (0..=255).map(|grey| [grey; 3]).collect()),
            ColorMode::Elevation => {
                range = Some(elevation);
                (Source::Elevation, ramp(colorous::VIRIDIS))
            }
            ColorMode::Classification => (Source::Class, (0..=255).map(class_color).collect()),
            ColorMode::ReturnNumber => (
                Source::ReturnNumber,
                (0..256).map(|i| cycle(i + 9)).collect(),
            ),
            ColorMode::Level => (Source::Level, (0..256).map(cycle).collect()),
            ColorMode::Attribute(name) => {
                let (low, high) = robust_range(
                    clouds
                        .iter()
                        .flat_map(|cloud| cloud.sampled_values(name))
                        .collect(),
                );
                (channel, range) = (
                    Channel::Attribute {
                        name: name.clone(),
                        low,
                        high,
                    },
                    Some((low, high)),
                );
                (Source::Value, ramp(colorous::PLASMA))
            }
        };
        // Among coloured clouds, one without colour is drawn in greys.
        let source_of = |cloud: &Cloud| match (source, asked) {
            _ if is_textured && (cloud.has_color() || cloud.has_intensity()) => Source::Rgb,
            (Source::Rgb, ColorMode::Auto) | (Source::Value, ColorMode::Auto)
                if !cloud.has_color() && !cloud.has_intensity() =>
            {
                Source::Elevation
            }
            (Source::Rgb, _)
                if cloud.dataset().metadata().attribute(names::RGB).is_none()
                    || *asked == ColorMode::Auto && !cloud.has_color() =>
            {
                if cloud.has_intensity() {
                    Source::Value
                } else {
                    Source::Elevation
                }
            }
            _ => source,
        };
        Self {
            legend: Legend {
                mode,
                range,
                palette,
            },
            channel,
            sources: clouds.iter().map(source_of).collect(),
            elevation,
        }
    }

    /// Takes the intensity range of a frame, in the 16 bits of the lists.
    pub fn note_intensity(&mut self, (low, high): (f64, f64), clouds: &[Cloud]) {
        if self.legend.mode == ColorMode::Intensity {
            let (addend, factor) = clouds
                .iter()
                .find_map(|cloud| intensity_scale(cloud.dataset().metadata()))
                .unwrap_or((0.0, 1.0));
            self.legend.range = Some((low * factor + addend, high * factor + addend));
        }
    }
}

/// The range of nearly all `values`; of all, if those are alike; and never an empty one.
fn robust_range(values: Vec<f64>) -> (f64, f64) {
    let ranges = [TAIL, 0.0].map(|tail| percentiles(values.clone(), tail).unwrap_or((0.0, 1.0)));
    ranges
        .into_iter()
        .find(|(low, high)| low < high)
        .unwrap_or((ranges[1].0 - 0.5, ranges[1].0 + 0.5))
}
