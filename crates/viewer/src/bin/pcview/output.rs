//! What the commands print and write.

use std::{fmt::Display, io::Write, path::Path};

use anyhow::{Context, Result};
use pcview::{Renderer, WarningKind};

/// Prints a result. A reader that has gone, as `head` does, is not an error.
pub fn print(text: impl Display) {
    let _ = writeln!(std::io::stdout(), "{text}");
}

pub fn warn(warning: impl Display) {
    eprintln!("warning: {warning}");
}

/// The renderer's new warnings, each with the flag or the command that mends it.
pub fn take_warnings(renderer: &mut Renderer) -> Vec<String> {
    let warnings = renderer.take_typed_warnings().into_iter();
    warnings
        .map(|warning| match warning.kind() {
            WarningKind::ExtendedFiles => format!("{warning} `pcconv augment` rebuilds them."),
            WarningKind::ScanMaps => format!("{warning} `pcconv --textures` makes maps."),
            WarningKind::GpuCacheFull => format!("{warning} See --gpu-cache and --budget."),
            _ => warning.to_string(),
        })
        .collect()
}

/// Writes RGBA pixels as an opaque PNG.
pub fn save_png(path: &Path, [width, height]: [u32; 2], rgba: &[u8]) -> Result<()> {
    let rgb: Vec<u8> = rgba
        .chunks_exact(4)
        .flat_map(|pixel| &pixel[..3])
        .copied()
        .collect();
    let write = || -> Result<()> {
        std::fs::create_dir_all(Path::new(".").join(path.with_file_name("")))?;
        Ok(image::save_buffer_with_format(
            path,
            &rgb,
            width,
            height,
            image::ColorType::Rgb8,
            image::ImageFormat::Png,
        )?)
    };
    write().with_context(|| {
        format!(
            "{}: it cannot be written; check the path and the free space",
            path.display()
        )
    })
}
