//! Errors, times and memory.

use anyhow::Result;
use flip_rs::RgbImage;

/// The mean difference of a colour channel, out of 255 (UnityPIC, equation 6).
pub fn mean_error(a: &[u8], b: &[u8]) -> f64 {
    // Alpha is 255 in both.
    a.iter()
        .zip(b)
        .map(|(a, b)| u64::from(a.abs_diff(*b)))
        .sum::<u64>() as f64
        / (a.len() / 4 * 3) as f64
}

/// The same over the pixels that points cover in either picture, as the background hides errors in
/// the mean.
pub fn covered_error(a: &[u8], b: &[u8], background: [u8; 3]) -> f64 {
    let pixels = a.chunks_exact(4).zip(b.chunks_exact(4));
    let covered = pixels.filter(|(a, b)| a[..3] != background || b[..3] != background);
    mean_error(a, b) * (a.len() / 4) as f64 / covered.count().max(1) as f64
}

/// The FLIP error (Andersson et al. 2020) between two pictures.
pub struct Flip {
    pub mean: f64,
    /// The picture of the errors, as RGBA bytes.
    pub map: Vec<u8>,
}

pub fn flip(reference: &[u8], test: &[u8], [width, height]: [u32; 2]) -> Result<Flip> {
    let image = |rgba: &[u8]| {
        RgbImage::new(
            width as usize,
            height as usize,
            rgba.chunks_exact(4)
                .flat_map(|p| [p[0], p[1], p[2]])
                .collect(),
        )
    };
    let errors = flip_rs::ldr_flip(&image(reference)?, &image(test)?, flip_rs::DEFAULT_PPD)?;
    let mean =
        errors.pixels().iter().copied().map(f64::from).sum::<f64>() / errors.pixels().len() as f64;
    let map = errors
        .colorize()?
        .pixels()
        .chunks_exact(3)
        .flat_map(|p| [p[0], p[1], p[2], 1.0].map(|c| (c * 255.0).round() as u8))
        .collect();
    Ok(Flip { mean, map })
}

/// The process's resident memory, where the system tells it. With software rendering it includes
/// the GPU's.
pub fn resident_mb() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: f64 = status
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:"))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn background_dilutes_the_mean_error_and_not_the_covered_one() {
        let picture = |first: [u8; 4]| [first, [9; 4], [9; 4], [9; 4]].concat();
        let [a, b] = [[21, 21, 21, 9], [9; 4]].map(picture);
        assert_eq!(
            (mean_error(&a, &b), covered_error(&a, &b, [9; 3])),
            (3.0, 12.0)
        );
    }
}
