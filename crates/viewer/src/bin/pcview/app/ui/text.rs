//! Numbers and names as the interface shows them.

use std::path::Path;

use pcview::ColorMode;

use crate::source::Source;

/// The largest of 1, 2 and 5 times a power of ten that is at most `length`.
pub fn round_length(length: f64) -> f64 {
    let power = 10f64.powf(length.log10().floor());
    [5.0, 2.0]
        .into_iter()
        .find(|step| step * power <= length)
        .unwrap_or(1.0)
        * power
}

/// `number` with commas between its thousands.
pub fn grouped(number: u64) -> String {
    if number < 1000 {
        number.to_string()
    } else {
        format!("{},{:03}", grouped(number / 1000), number % 1000)
    }
}

pub fn short_name(path: &Path) -> String {
    let text = path.to_string_lossy();
    let mut parts = text
        .split('?')
        .next()
        .unwrap_or_default()
        .rsplit(['/', '\\'])
        .filter(|part| !["", ".", "metadata.json", "cloud.js"].contains(part));
    parts.next().unwrap_or(&text).into()
}

/// What a label calls some clouds.
pub fn names_of(sources: &[Source]) -> String {
    match sources {
        [] => String::new(),
        [only] => short_name(&only.location),
        [first, others @ ..] => {
            format!("{} and {} more", short_name(&first.location), others.len())
        }
    }
}

pub fn mode_name(mode: &ColorMode) -> String {
    match mode {
        ColorMode::Rgb => "Scanned colour".into(),
        ColorMode::ReturnNumber => "Return number".into(),
        ColorMode::Attribute(name) => name.clone(),
        other => format!("{other:?}"),
    }
}
