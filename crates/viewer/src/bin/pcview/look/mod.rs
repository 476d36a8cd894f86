//! The flags for the camera and the settings, which every command takes.

mod camera;

use std::path::{Path, PathBuf};

use anyhow::bail;
use clap::{Args, ValueEnum};
use pcconv::parse::{bytes, count, positive};
use pcview::{
    Aabb, Clip, Cloud, ColorMode, Expansion, Keep, Polygon, Region, RendererOptions, Settings,
    Splat,
};

use crate::{
    checks::check_settings,
    placement::Placement,
    saved::Document,
    source::{RawScans, Source, monitor_with},
    values::{color, numbers, range, size, within},
    warning::Warning,
};

/// The camera and the settings.
#[derive(Args, Clone, Default)]
pub struct Look {
    /// The picture's size in pixels [default: 1920x1080; 1280x800 for a window]
    #[arg(long, value_name = "WxH", value_parser = size, help_heading = "Camera")]
    pub size: Option<[u32; 2]>,
    /// Start from the views saved in this file; other flags change them
    #[arg(long, value_name = "FILE", help_heading = "Camera")]
    view: Option<PathBuf>,
    /// Which of its views [default: what was on screen]
    #[arg(long, value_name = "NAME", requires = "view", help_heading = "Camera")]
    view_name: Option<String>,
    /// Where the camera is, in world coordinates with Z up [default: framing the points]
    #[arg(
        long,
        value_name = "X,Y,Z",
        value_parser = numbers::<3>,
        allow_hyphen_values = true,
        help_heading = "Camera"
    )]
    pub eye: Option<[f64; 3]>,
    /// What it looks at [default: the middle of the points]
    #[arg(
        long,
        value_name = "X,Y,Z",
        value_parser = numbers::<3>,
        allow_hyphen_values = true,
        help_heading = "Camera"
    )]
    target: Option<[f64; 3]>,
    /// The vertical field of view [default: 60]
    #[arg(long, value_name = "DEG", value_parser = within::<1, 179>, help_heading = "Camera")]
    fov: Option<f64>,
    /// How the world is flattened [default: perspective]
    #[arg(long, value_enum, help_heading = "Camera")]
    projection: Option<ProjectionName>,

    /// rgb, intensity, elevation, classification, return, level, or an attribute's name
    #[arg(long, value_name = "MODE", help_heading = "Appearance")]
    color: Option<String>,
    /// The values at the ends of the colour ramp [default: those of the bulk of the points]
    #[arg(
        long,
        value_name = "LOW,HIGH",
        value_parser = range,
        allow_hyphen_values = true,
        help_heading = "Appearance"
    )]
    range: Option<[f64; 2]>,
    /// Eye-dome lighting [default: on in a window, otherwise off]
    #[arg(long, visible_alias = "edl", help_heading = "Appearance")]
    eye_dome: bool,
    /// No eye-dome lighting
    #[arg(
        long,
        visible_alias = "no-edl",
        overrides_with = "eye_dome",
        help_heading = "Appearance"
    )]
    no_eye_dome: bool,
    /// The shape of a point [default: textured if there are maps, or else blend]
    #[arg(long, value_enum, help_heading = "Appearance")]
    splat: Option<SplatName>,
    /// Light textured splats by their normal maps
    #[arg(long, help_heading = "Appearance")]
    shade: bool,
    /// A factor on the size of splats [default: 1]
    #[arg(long, value_name = "F", value_parser = positive, help_heading = "Appearance")]
    point_scale: Option<f64>,
    /// The smallest splat [default: 2]
    #[arg(long, value_name = "PX", value_parser = within::<1, 128>, help_heading = "Appearance")]
    min_point_size: Option<f64>,
    /// The largest flat splat; with a limit, splats face the screen [default: as large as closes the
    /// surface]
    #[arg(long, value_name = "PX", value_parser = within::<1, 128>, help_heading = "Appearance")]
    max_point_size: Option<f64>,
    /// Splats blend over their radius plus this share of their depth [default: 0.01]
    #[arg(long, value_name = "F", value_parser = within::<0, 1>, help_heading = "Appearance")]
    blend_depth: Option<f64>,
    /// Draw only what is inside this box
    #[arg(
        long,
        visible_alias = "clip",
        value_name = "X0,Y0,Z0,X1,Y1,Z1",
        value_parser = pcconv::parse::bounds,
        allow_hyphen_values = true,
        help_heading = "Appearance"
    )]
    r#box: Option<Aabb>,
    /// Draw only what is inside the polygons of this GeoJSON file
    #[arg(long, value_name = "FILE", help_heading = "Appearance")]
    polygon: Option<PathBuf>,
    /// Draw only the points that meet a condition, such as 'classification in (2, 6)'
    #[arg(
        long,
        value_name = "CONDITION",
        allow_hyphen_values = true,
        help_heading = "Appearance"
    )]
    r#where: Option<String>,
    /// Leave out the points of these classes
    #[arg(
        long,
        visible_alias = "hide-classes",
        value_name = "N,N",
        value_delimiter = ',',
        help_heading = "Appearance"
    )]
    hidden_classes: Vec<u8>,
    /// The colour behind the points [default: 24,27,33]
    #[arg(long, value_name = "R,G,B", value_parser = color, help_heading = "Appearance")]
    background: Option<[u8; 3]>,

    /// The most original points to draw; inherited copies do not count [default: 5M]
    #[arg(long, value_name = "N", value_parser = count, help_heading = "Streaming")]
    budget: Option<u64>,
    /// Stop refining below this projected spacing; 0 fills the budget [default: 1]
    #[arg(long, value_name = "PX", value_parser = within::<0, 100_000>, help_heading = "Streaming")]
    min_spacing: Option<f64>,
    /// Lower the budget while the camera moves, to reach this frame rate
    #[arg(long, value_name = "FPS", value_parser = within::<1, 1000>, help_heading = "Streaming")]
    target_fps: Option<f64>,
    /// Draw occluded nodes even while the camera moves
    #[arg(long, visible_alias = "draw-occluded", help_heading = "Streaming")]
    no_skip_occluded: bool,
    /// Show only the front point of each pixel, even at rest
    #[arg(long, alias = "no-averaging", help_heading = "Streaming")]
    no_average_at_rest: bool,
    /// How points become splats [default: compute]
    #[arg(long, value_enum, help_heading = "Streaming")]
    expansion: Option<ExpansionName>,
    /// The priority of nodes at the picture's edge [default: 0.5]
    #[arg(long, value_name = "W", value_parser = within::<0, 1>, help_heading = "Streaming")]
    min_weight_xy: Option<f64>,
    /// The priority of nodes at the far plane [default: 0.5]
    #[arg(long, value_name = "W", value_parser = within::<0, 1>, help_heading = "Streaming")]
    min_weight_z: Option<f64>,
    /// The most points to upload in a frame [default: 400K]
    #[arg(long, value_name = "N", value_parser = count, help_heading = "Streaming")]
    upload_cap: Option<u64>,
    /// The most points to keep on the GPU, in bytes [default: 1G, or what the budget needs]
    #[arg(long, value_name = "SIZE", value_parser = bytes, help_heading = "Streaming")]
    gpu_cache: Option<u64>,
    /// The most points to keep in main memory, in bytes [default: 256M]
    #[arg(long, value_name = "SIZE", value_parser = bytes, help_heading = "Streaming")]
    cpu_cache: Option<u64>,
    /// The most maps to keep on the GPU, in bytes [default: 1G]
    #[arg(long, value_name = "SIZE", value_parser = bytes, help_heading = "Streaming")]
    map_cache: Option<u64>,

    #[command(flatten)]
    raw: RawScans,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ProjectionName {
    Perspective,
    #[value(alias = "ortho")]
    Orthographic,
}

#[derive(Clone, Copy, ValueEnum)]
enum SplatName {
    Blend,
    Paraboloid,
    Square,
    Textured,
}

#[derive(Clone, Copy, ValueEnum)]
enum ExpansionName {
    Forward,
    Delayed,
    Compute,
}

impl Look {
    /// The file of `--view`, with the chosen view first.
    pub fn document(&self) -> anyhow::Result<Option<Document>> {
        let Some(path) = &self.view else {
            return Ok(None);
        };
        let mut document = Document::read(path)?;
        if let Some(name) = &self.view_name {
            let Some(view) = document
                .views
                .iter()
                .find(|view| view.name == *name)
                .cloned()
            else {
                let names: Vec<_> = document
                    .views
                    .iter()
                    .map(|view| format!("'{}'", view.name))
                    .collect();
                let remedy = if names.is_empty() {
                    "Save one from the viewer".into()
                } else {
                    format!("Choose from {}", names.join(", "))
                };
                bail!("{}: it has no view '{name}'. {remedy}.", path.display());
            };
            document.views[0] = view;
        }
        Ok(Some(document))
    }

    /// A copy with only the flags that affect how clouds are opened.
    pub fn without_view(&self) -> Self {
        Self {
            raw: self.raw.clone(),
            ..Self::default()
        }
    }

    /// A saved source, with the changes that the command line names.
    pub fn changed(&self, saved: &Source) -> Source {
        Source {
            location: saved.location.clone(),
            raw: self.raw.clone().or(&saved.raw),
        }
    }

    /// `path`, to be converted as the command line says.
    pub fn source(&self, path: &Path) -> Source {
        Source {
            location: path.into(),
            raw: self.raw.clone(),
        }
    }

    pub fn options(&self, budget: u64) -> RendererOptions {
        let mut options = RendererOptions::default();
        options.gpu_cache = self
            .gpu_cache
            .unwrap_or(options.gpu_cache.max(budget.saturating_mul(40)));
        options.cpu_cache = self.cpu_cache.unwrap_or(options.cpu_cache);
        options.map_cache = self.map_cache.unwrap_or(options.map_cache);
        options
    }

    /// Changes the settings that the command line names.
    pub fn apply(&self, settings: &mut Settings) {
        fn set<T>(setting: &mut T, value: Option<T>) {
            value.into_iter().for_each(|value| *setting = value);
        }
        let to_f32 = |value: Option<f64>| value.map(|value| value as f32);
        set(&mut settings.budget, self.budget);
        set(&mut settings.min_spacing, self.min_spacing);
        set(&mut settings.min_weight_xy, self.min_weight_xy);
        set(&mut settings.min_weight_z, self.min_weight_z);
        set(&mut settings.upload_cap, self.upload_cap);
        set(&mut settings.point_scale, to_f32(self.point_scale));
        set(&mut settings.min_point_size, to_f32(self.min_point_size));
        set(&mut settings.max_point_size, to_f32(self.max_point_size));
        set(&mut settings.blend_depth, to_f32(self.blend_depth));
        set(
            &mut settings.eye_dome,
            self.eye_dome
                .then_some(1.0)
                .or(self.no_eye_dome.then_some(0.0)),
        );
        if let Some(mode) = self.color.as_deref().map(color_mode) {
            change_color(settings, mode);
        }
        settings.range = self.range.or(settings.range);
        settings.target_fps = to_f32(self.target_fps).or(settings.target_fps);
        settings.shade |= self.shade;
        settings.skip_occluded &= !self.no_skip_occluded;
        settings.average_at_rest &= !self.no_average_at_rest;
        settings.clip = self.r#box.or(settings.clip);
        settings.condition = self.r#where.clone().or(settings.condition.take());
        settings.hidden_classes.extend(&self.hidden_classes);
        settings.background = self.background.or(settings.background);
        let splat = self.splat.map(|name| match name {
            SplatName::Blend => Splat::Blend,
            SplatName::Paraboloid => Splat::Paraboloid,
            SplatName::Square => Splat::Square,
            SplatName::Textured => Splat::Textured,
        });
        let expansion = self.expansion.map(|name| match name {
            ExpansionName::Forward => Expansion::Forward,
            ExpansionName::Delayed => Expansion::Delayed,
            ExpansionName::Compute => Expansion::Compute,
        });
        settings.splat = splat.or(settings.splat);
        settings.expansion = expansion.or(settings.expansion);
    }

    /// Adds `--polygon`, which needs the clouds' CRS, and checks the settings against the clouds.
    pub fn complete(
        &self,
        settings: &mut Settings,
        clouds: &[Cloud],
    ) -> anyhow::Result<Vec<Warning>> {
        if let Some(file) = &self.polygon {
            // It words the refusal of a file that has no polygons.
            Polygon::open(file)?;
            let monitor = monitor_with(crate::output::warn);
            let shapes = Placement::new(clouds, &self.raw.grids).read_shapes(file, &monitor)?;
            let region = Region::Polygon(Polygon::new(shapes.polygons)?);
            let clip = Clip::new(region, Keep::Inside);
            settings.clips.retain(|other| *other != clip);
            settings.clips.push(clip);
        }
        check_settings(settings, clouds)
    }
}

/// A ramp's range belongs to the values that it was set for.
pub fn change_color(settings: &mut Settings, mode: ColorMode) {
    if settings.color != mode {
        settings.range = None;
    }
    settings.color = mode;
}

fn color_mode(name: &str) -> ColorMode {
    match name {
        "auto" => ColorMode::Auto,
        "rgb" => ColorMode::Rgb,
        "intensity" => ColorMode::Intensity,
        "elevation" => ColorMode::Elevation,
        "classification" => ColorMode::Classification,
        "return" | "return-number" | "return_number" | "return number" => ColorMode::ReturnNumber,
        "level" => ColorMode::Level,
        attribute => ColorMode::Attribute(attribute.into()),
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn every_saved_setting_has_a_flag_of_its_name() {
        let mut settings = Settings::default();
        settings.range = Some([0.0, 1.0]);
        settings.condition = Some("z > 0".into());
        let saved = serde_json::to_value(settings).unwrap();
        let command = crate::args::Cli::command();
        let flags: Vec<_> = command
            .get_arguments()
            .filter_map(|arg| arg.get_long())
            .collect();
        // Programs read the box by this key.
        for key in saved
            .as_object()
            .unwrap()
            .keys()
            .filter(|&key| key != "clip")
        {
            let name = key.replace('_', "-");
            assert!(
                flags.contains(&&*name) || flags.contains(&&*format!("no-{name}")),
                "{key}"
            );
        }
        let boxed: Settings = serde_json::from_str(r#"{"box": [[0, 0, 0], [1, 1, 1]]}"#).unwrap();
        assert!(boxed.clip.is_some() && flags.contains(&"box"));
    }
}
