//! Turns a colour mode into what the shader needs, and into a legend.

use pc_format::{
    extended::{Channel, IntensityScale},
    names,
};

use crate::{
    cloud::Cloud,
    interval::Interval,
    ramp,
    settings::{ColorMode, Settings},
};

/// The colour of a point that has no value for the attribute on show.
const NO_DATA_COLOR: [u8; 3] = [110, 110, 110];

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
    /// The colour; or the value, where the colour is black or white.
    RgbOrValue = 6,
}

/// A colour mode, resolved for some clouds.
pub(crate) struct Coloring {
    pub legend: Legend,
    pub channel: Channel,
    /// The source of each cloud's colours.
    pub sources: Vec<Source>,
    pub elevation: Interval,
    /// In the 16 bits of the lists, as is [`Self::usual_intensity`].
    chosen_intensity: Option<Interval>,
    usual_intensity: Interval,
    request: Request,
}

/// The settings that a colouring depends on.
#[derive(Clone, PartialEq)]
pub(crate) struct Request {
    mode: ColorMode,
    range: Option<Interval>,
    is_textured: bool,
}

impl Request {
    pub fn new(settings: &Settings, is_textured: bool) -> Self {
        let range = settings.range.map(|[low, high]| Interval { low, high });
        Self {
            mode: settings.color.clone(),
            range: range.filter(|range| range.low < range.high && range.length().is_finite()),
            is_textured,
        }
    }
}

impl Coloring {
    pub fn new(request: Request, clouds: &[Cloud]) -> Self {
        let mode = resolve_mode(&request, clouds);
        let heights = clouds.iter().flat_map(Cloud::bulk).map(|point| point.z);
        let chosen_heights = request.range.filter(|_| mode == ColorMode::Elevation);
        let elevation = chosen_heights.unwrap_or_else(|| ramp::fit(heights.collect()));
        let channel = channel_for(&mode, &request, clouds);
        let range = match &channel {
            Channel::Attribute { name, low, high } => {
                let factor = shown_factor(name, clouds);
                Some((low * factor, high * factor))
            }
            _ => (mode == ColorMode::Elevation).then_some((elevation.low, elevation.high)),
        };
        let sources = clouds
            .iter()
            .map(|cloud| source_for(cloud, &mode, &request));
        let chosen_intensity = request.range.filter(|_| mode == ColorMode::Intensity);
        Self {
            sources: sources.collect(),
            chosen_intensity: chosen_intensity.map(|range| in_list_terms(range, clouds)),
            usual_intensity: usual_intensity(clouds),
            legend: Legend {
                palette: palette_of(&mode, clouds),
                mode,
                range,
            },
            channel,
            elevation,
            request,
        }
    }

    pub fn is_made_for(&self, request: &Request) -> bool {
        self.request == *request
    }

    pub fn shows_intensity(&self) -> bool {
        let shows_value = |source: &Source| matches!(source, Source::Value | Source::RgbOrValue);
        self.channel == Channel::Intensity && self.sources.iter().any(shows_value)
    }

    /// The ramp for a frame whose mean ± 2σ of intensity is `in_view`. A few glints can inflate σ
    /// many times over, and then the range of the cloud's bulk serves better.
    pub fn intensity_ramp(&self, in_view: Interval) -> Interval {
        let is_inflated = in_view.length() > 2.0 * self.usual_intensity.length();
        match self.chosen_intensity {
            Some(chosen) => chosen,
            None if is_inflated => self.usual_intensity,
            None => in_view,
        }
    }

    /// Takes the intensity range of a frame, in the 16 bits of the lists.
    pub fn note_intensity(&mut self, Interval { low, high }: Interval, clouds: &[Cloud]) {
        if self.legend.mode == ColorMode::Intensity {
            let scale = intensity_scale(clouds);
            let original =
                |value: f64| scale.map_or(value, |scale| value * scale.factor + scale.addend);
            self.legend.range = Some((original(low), original(high)));
        }
    }
}

fn intensity_scale(clouds: &[Cloud]) -> Option<IntensityScale> {
    let scale = |cloud: &Cloud| IntensityScale::of(cloud.dataset().metadata());
    clouds.iter().find_map(scale)
}

/// A range of intensity, in the 16 bits of the lists.
fn in_list_terms(Interval { low, high }: Interval, clouds: &[Cloud]) -> Interval {
    let scale = intensity_scale(clouds);
    let listed = |value: f64| scale.map_or(value, |scale| (value - scale.addend) / scale.factor);
    Interval {
        low: listed(low),
        high: listed(high),
    }
}

/// Where the bulk of the intensities lie, in the 16 bits of the lists.
fn usual_intensity(clouds: &[Cloud]) -> Interval {
    let of_cloud = |cloud: &Cloud| {
        let range = ramp::fit(cloud.sampled_values(names::INTENSITY));
        in_list_terms(range, std::slice::from_ref(cloud))
    };
    let with_intensity = clouds.iter().filter(|cloud| cloud.has_intensity());
    let all = with_intensity.map(of_cloud).reduce(Interval::union);
    all.unwrap_or(Interval::ALL_16_BITS)
}

/// What takes the values of an attribute to those of the legend: scan angles are in degrees there.
fn shown_factor(name: &str, clouds: &[Cloud]) -> f64 {
    let degrees = |cloud: &Cloud| cloud.dataset().metadata().attribute(name)?.degrees_a_unit();
    clouds.iter().find_map(degrees).unwrap_or(1.0)
}

fn channel_for(mode: &ColorMode, request: &Request, clouds: &[Cloud]) -> Channel {
    match mode {
        ColorMode::Attribute(name) => {
            let values = clouds.iter().flat_map(|cloud| cloud.sampled_values(name));
            let factor = shown_factor(name, clouds);
            let chosen = request.range.map(|shown| Interval {
                low: shown.low / factor,
                high: shown.high / factor,
            });
            let range = chosen.unwrap_or_else(|| ramp::fit(values.collect()));
            Channel::Attribute {
                name: name.clone(),
                low: range.low,
                high: range.high,
            }
        }
        _ if request.is_textured => Channel::Scan,
        _ => Channel::Intensity,
    }
}

fn resolve_mode(request: &Request, clouds: &[Cloud]) -> ColorMode {
    match &request.mode {
        _ if request.is_textured => ColorMode::Rgb,
        ColorMode::Auto if clouds.iter().any(Cloud::has_color) => ColorMode::Rgb,
        ColorMode::Auto if clouds.iter().any(Cloud::has_intensity) => ColorMode::Intensity,
        ColorMode::Auto => ColorMode::Elevation,
        chosen => chosen.clone(),
    }
}

fn palette_of(mode: &ColorMode, clouds: &[Cloud]) -> Vec<[u8; 3]> {
    // The darkest tenth of a ramp would vanish against the background.
    let ramp = |gradient: colorous::Gradient| -> Vec<[u8; 3]> {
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
        ColorMode::Attribute(name) => {
            let attributes = clouds.iter().map(|cloud| cloud.dataset().metadata());
            let mut attributes = attributes.filter_map(|metadata| metadata.attribute(name));
            let mut palette = ramp(colorous::PLASMA);
            // The lists keep the first colour free for such points.
            if attributes.any(|attribute| !attribute.no_data.is_empty()) {
                palette[0] = NO_DATA_COLOR;
            }
            palette
        }
    }
}

/// Among coloured clouds, one without colour is drawn in greys.
fn source_for(cloud: &Cloud, mode: &ColorMode, request: &Request) -> Source {
    let is_auto = request.mode == ColorMode::Auto;
    let is_blank = !cloud.has_color() && !cloud.has_intensity();
    let lacks_rgb =
        cloud.dataset().metadata().attribute(names::RGB).is_none() || is_auto && !cloud.has_color();
    match mode {
        _ if request.is_textured && !is_blank => Source::Rgb,
        ColorMode::Rgb | ColorMode::Intensity if is_auto && is_blank => Source::Elevation,
        ColorMode::Rgb if lacks_rgb && cloud.has_intensity() => Source::Value,
        ColorMode::Rgb if lacks_rgb => Source::Elevation,
        ColorMode::Rgb if is_auto && cloud.has_blank_region() && cloud.has_intensity() => {
            Source::RgbOrValue
        }
        ColorMode::Auto | ColorMode::Rgb => Source::Rgb,
        ColorMode::Intensity | ColorMode::Attribute(_) => Source::Value,
        ColorMode::Elevation => Source::Elevation,
        ColorMode::Classification => Source::Class,
        ColorMode::ReturnNumber => Source::ReturnNumber,
        ColorMode::Level => Source::Level,
    }
}
