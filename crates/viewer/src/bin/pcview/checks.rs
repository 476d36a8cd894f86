//! Checks the settings against the clouds that they are for, and against the picture.

use anyhow::bail;
use pc_format::{names, record::Schema};
use pcview::{Cloud, ColorMode, Renderer, Settings, Splat, Status};

use crate::warning::{Cause, Warning};

/// The attribute that `mode` shows, if it needs one.
pub fn attribute_of(mode: &ColorMode) -> Option<&str> {
    match mode {
        ColorMode::Rgb => Some(names::RGB),
        ColorMode::Intensity => Some(names::INTENSITY),
        ColorMode::Classification => Some(names::CLASSIFICATION),
        ColorMode::ReturnNumber => Some(names::RETURN_NUMBER),
        ColorMode::Attribute(name) => Some(name),
        _ => None,
    }
}

/// Fails if none of `clouds` has what `settings` show. Returns warnings.
pub fn check_settings(settings: &Settings, clouds: &[Cloud]) -> anyhow::Result<Vec<Warning>> {
    let mut warnings = Vec::new();
    if let Some(cloud) = clouds
        .first()
        .filter(|_| settings.splat == Some(Splat::Textured) && !clouds.iter().any(Cloud::has_maps))
    {
        let text = format!(
            "{}: it has no maps, so its points keep their own colours; \
             pcconv --textures makes them",
            cloud.dataset().name()
        );
        warnings.push(Warning::new(Cause::NoScanMaps, text));
    }
    if settings.min_point_size > settings.max_point_size {
        let text = format!(
            "the smallest splat exceeds the largest, so all are {} pixels",
            settings.min_point_size
        );
        warnings.push(Warning::new(Cause::PointSizesCrossed, text));
    }
    check_condition(settings, clouds)?;
    let lacks = |name: &&str| {
        clouds
            .iter()
            .all(|cloud| cloud.dataset().metadata().attribute(name).is_none())
    };
    if let (Some(name), Some(cloud)) = (attribute_of(&settings.color).filter(lacks), clouds.first())
    {
        let place = cloud.dataset().name();
        let known = cloud.dataset().metadata().attributes[1..].listed();
        bail!(
            "{place}: it has no attribute '{name}' to colour by. \
             Choose elevation, level, or one of {known}."
        );
    }
    Ok(warnings)
}

/// Fails if the condition suits none of `clouds`.
pub fn check_condition(settings: &Settings, clouds: &[Cloud]) -> pcview::Result<()> {
    let filter = settings.filter();
    let outcomes = clouds
        .iter()
        .map(|cloud| filter.sieve(cloud.dataset().metadata()).map(drop));
    outcomes.reduce(Result::or).unwrap_or(Ok(()))
}

/// Warns of flags that did not do what the user must have meant.
pub fn check_frame(renderer: &Renderer, status: &Status) -> Vec<Warning> {
    let mut warnings = Vec::new();
    if status.drawn_points == 0 {
        let text = "no points are in view; check --eye, --target and --box";
        warnings.push(Warning::new(Cause::NothingInView, text));
    }
    let has_ramp = renderer
        .legend()
        .is_none_or(|legend| legend.range.is_some());
    if renderer.settings.range.is_some() && !has_ramp {
        let text = "--range was ignored, as these colours have no ramp; give --color too";
        warnings.push(Warning::new(Cause::RangeUnused, text));
    }
    warnings
}
