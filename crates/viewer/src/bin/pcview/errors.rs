//! Words the libraries' errors in the program's terms.

use pc_format::Setting;

/// The flag or the command behind each setting that a message may refer to.
pub fn spelling(setting: Setting) -> Option<&'static str> {
    Some(match setting {
        Setting::Columns => "--columns",
        Setting::Reproject => "--reproject",
        Setting::Textures => "--textures",
        Setting::Where => "--where",
        Setting::Grids => "--grids",
        Setting::Up => "--up",
        Setting::SkipBadRows => "--skip-bad-rows",
        Setting::Attributes => "pcconv --attributes",
        Setting::Augment => "pcconv augment",
        Setting::Convert => "pcconv INPUT OUT/",
        Setting::Projection => "pcconv --projection",
        Setting::ScanPositions => "pcconv --scan-positions",
        Setting::SkipBad => "pcconv --skip-bad",
        Setting::TempDir => "PCVIEW_CACHE",
        _ => return None,
    })
}

/// The error with its causes, on one line.
pub fn describe(error: &anyhow::Error) -> String {
    let mut parts = Vec::new();
    for cause in error.chain() {
        if let Some(ours) = cause.downcast_ref::<pcview::Error>() {
            // Its message already tells of its source.
            parts.push(ours.worded(spelling));
            break;
        }
        parts.push(cause.to_string());
    }
    parts.join(": ")
}
