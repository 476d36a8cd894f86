//! Settles on one CRS for all inputs.

use crate::{Error, Monitor, Result, Setting, WarningCode, crs::Crs, input::Source};

/// The CRS that the caller says the inputs have.
pub(super) fn stated(text: &str) -> Result<Option<Crs>> {
    match Crs::parse(text) {
        Some(crs) if !crs.is_understood() => {
            let remedy = "Give a known EPSG:N, a PROJ string (+proj=...), WKT, or '' for none.";
            let cause = format!("'{}' is not understood", crs.name);
            Err(Error::request("the inputs' CRS", cause, remedy).with_setting(Setting::Projection))
        }
        crs => Ok(crs),
    }
}

/// The one CRS of `sources`. Those without one take the others'.
pub(super) fn common(sources: &[Source]) -> Result<Option<Crs>> {
    let mut distinct: Vec<(&Source, &Crs)> = Vec::new();
    for (source, crs) in sources
        .iter()
        .filter_map(|source| Some((source, source.crs.as_ref()?)))
    {
        if distinct.iter().any(|(_, known)| *known == crs) {
            continue;
        }
        if let Some((other, known)) = distinct.iter().find(|(_, known)| !known.means(crs)) {
            let cause = format!(
                "its CRS, {}, differs from that of {}, {}",
                crs.full_name(),
                other.path.display(),
                known.full_name()
            );
            return Err(
                Error::request(source.path.display(), cause, "Reproject them into one.")
                    .with_setting(Setting::Reproject)
                    .advise("If they are in fact the same, state which it is.")
                    .with_setting(Setting::Projection),
            );
        }
        distinct.push((source, crs));
    }
    let vagueness = |crs: &&Crs| {
        [
            !crs.is_understood(),
            crs.epsg.is_none(),
            crs.height_unit.is_none(),
        ]
    };
    Ok(distinct
        .into_iter()
        .map(|(_, crs)| crs)
        .min_by_key(vagueness)
        .cloned())
}

/// Warns if a viewer, which takes all three axes to have one unit, would show the cloud out of
/// shape.
pub(super) fn warn_of_distortion(crs: &Crs, source: &Source, monitor: &Monitor) {
    let warner = monitor.about(source.path.display());
    if crs.is_geographic() {
        let message = "x and y are longitude and latitude, so the cloud will look like a \
         needle; reproject it to utm to get metres";
        warner.advise(
            WarningCode::GeographicCoordinates,
            message,
            &[Setting::Reproject],
        );
    }
    if crs.has_two_units() {
        let message = "heights are in another unit than x and y, so the cloud will look \
         stretched; reproject it to bring them to one";
        warner.advise(WarningCode::MixedUnits, message, &[Setting::Reproject]);
    }
}

/// Warns if Potree's metadata cannot name `crs`.
pub(super) fn warn_if_not_understood(crs: &Crs, sources: &[Source], monitor: &Monitor) {
    let Some(source) = sources
        .iter()
        .find(|source| !crs.is_understood() && source.crs.as_ref() == Some(crs))
    else {
        return;
    };
    let message = format!(
        "its CRS, {}, has no PROJ form. Its records are kept, but a Potree \
         dataset names no CRS unless one is stated",
        crs.name
    );
    monitor.about(source.path.display()).advise(
        WarningCode::CrsNotStated,
        message,
        &[Setting::Projection],
    );
}
