//! The program's warnings: the renderer's, with flags added to their remedies, and its own.

use std::fmt;

use pcview::{Renderer, WarningKind};
use serde_json::{Value, json};

#[derive(Clone, Copy)]
pub enum Cause {
    Renderer(WarningKind),
    Converter(pcconv::WarningCode),
    CrsMismatch,
    NoScanMaps,
    PointSizesCrossed,
    RangeUnused,
    NothingInView,
}

impl Cause {
    /// Scripts match these codes, so they never change. docs/json.md lists them.
    fn code(self) -> Value {
        let code = match self {
            Self::Renderer(kind) => kind.code(),
            Self::Converter(code) => return json!(code),
            Self::CrsMismatch => "crs_mismatch",
            Self::NoScanMaps => "no_scan_maps",
            Self::PointSizesCrossed => "point_sizes_crossed",
            Self::RangeUnused => "range_unused",
            Self::NothingInView => "nothing_in_view",
        };
        code.into()
    }
}

pub struct Warning {
    cause: Cause,
    pub text: String,
}

impl Warning {
    pub fn new(cause: Cause, text: impl Into<String>) -> Self {
        Self {
            cause,
            text: text.into(),
        }
    }
}

impl From<pcview::Warning> for Warning {
    /// Adds the flag or the command that mends the fault.
    fn from(warning: pcview::Warning) -> Self {
        let text = match warning.kind() {
            WarningKind::ExtendedFiles => format!("{warning} `pcconv augment` rebuilds them."),
            WarningKind::ScanMaps => format!("{warning} `pcconv --textures` makes maps."),
            WarningKind::GpuCacheFull => format!("{warning} See --gpu-cache and --budget."),
            WarningKind::DeviceReplaced => format!("{warning} F9 starts the graphics afresh."),
            _ => warning.to_string(),
        };
        Self::new(Cause::Renderer(warning.kind()), text)
    }
}

impl From<pcconv::Warning> for Warning {
    fn from(warning: pcconv::Warning) -> Self {
        Self::new(Cause::Converter(warning.code), warning.message)
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// The renderer's warnings since the last call.
pub fn take_warnings(renderer: &mut Renderer) -> Vec<Warning> {
    let warnings = renderer.take_typed_warnings();
    warnings.into_iter().map(Warning::from).collect()
}

/// Sets `warnings` and `warning_codes` of a JSON report. The two lists are in the same order.
pub fn add_to_report(warnings: &[Warning], report: &mut Value) {
    report["warnings"] = warnings.iter().map(Warning::to_string).collect();
    report["warning_codes"] = warnings
        .iter()
        .map(|warning| warning.cause.code())
        .collect();
}
