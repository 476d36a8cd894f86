//! What the commands print and write.

use std::{fmt::Display, io::Write, path::Path};

use anyhow::{Context, Result};

/// Prints a result. A reader that has gone, as `head` does, is not an error.
pub fn print(text: impl Display) {
    let _ = writeln!(std::io::stdout(), "{text}");
}

pub fn warn(warning: impl Display) {
    eprintln!("warning: {warning}");
}

fn cannot_be_written(path: &Path) -> String {
    format!(
        "{}: it cannot be written; check the path and the free space",
        path.display()
    )
}

/// Writes a file, whole or not at all.
pub fn save_text(path: &Path, text: &str) -> Result<()> {
    let mut draft = path.as_os_str().to_owned();
    draft.push(".part");
    let written = std::fs::write(&draft, text).and_then(|()| std::fs::rename(&draft, path));
    written
        .inspect_err(|_| _ = std::fs::remove_file(&draft))
        .with_context(|| cannot_be_written(path))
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
    write().with_context(|| cannot_be_written(path))
}
