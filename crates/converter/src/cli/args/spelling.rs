//! How the library's messages name our flags.

use crate::Setting;

/// The flag or the command behind each setting that a message may refer to.
pub fn spelling(setting: Setting) -> Option<&'static str> {
    Some(match setting {
        Setting::Attributes => "--attributes",
        Setting::Augment => "pcconv augment",
        Setting::Bounds => "--box",
        Setting::Columns => "--columns",
        Setting::Convert => "pcconv INPUT OUT/",
        Setting::Encoding => "--encoding",
        Setting::Extended => "--extended",
        Setting::Format => "--format",
        Setting::Grids => "--grids",
        Setting::Level => "--level",
        Setting::Memory => "--memory",
        Setting::Method => "--method",
        Setting::Overwrite => "--overwrite",
        Setting::Page => "--generate-page",
        Setting::Parts => "--parts",
        Setting::Points => "--points",
        Setting::Polygon => "--polygon",
        Setting::Port => "--bind, --port",
        Setting::Projection => "--projection",
        Setting::Reproject => "--reproject",
        Setting::Resume => "--resume",
        Setting::Sbatch => "--sbatch",
        Setting::ScanPositions => "--scan-positions",
        Setting::SkipBad => "--skip-bad",
        Setting::SkipBadRows => "--skip-bad-rows",
        Setting::Spacing => "--spacing",
        Setting::TempDir => "--temp-dir",
        Setting::Textures => "--textures",
        Setting::Threads => "--threads",
        Setting::Up => "--up",
        Setting::Where => "--where",
        Setting::Work => "--work",
        _ => return None,
    })
}
