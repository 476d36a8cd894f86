//! Values as people type them, for programs and bindings. An error says what to give instead.
//!
//! ```
//! assert_eq!(pcconv::parse::bytes("512M"), Ok(512 << 20));
//! assert_eq!(pcconv::parse::count("20M"), Ok(20_000_000));
//! assert!(pcconv::parse::bounds("0,0,90,90").is_ok_and(|bounds| bounds.max.x == 90.0));
//! ```

use pc_format::Aabb;

/// A number with an optional suffix K, M, G or T, each `base` times the last.
fn scaled(text: &str, base: f64) -> Option<u64> {
    let power = "KMGT"
        .find(text.chars().last()?.to_ascii_uppercase())
        .map_or(0, |index| index + 1);
    let number: f64 = text[..text.len() - usize::from(power > 0)]
        .trim()
        .replace('_', "")
        .parse()
        .ok()?;
    Some(number * base.powi(power as i32))
        .filter(|n| (1.0..1e19).contains(n))
        .map(|n| n.round() as u64)
}

/// A size in bytes.
pub fn bytes(text: &str) -> Result<u64, String> {
    scaled(text.trim_end_matches(['B', 'b', 'i']), 1024.0)
        .ok_or_else(|| "give a size such as 512M or 8G".into())
}

/// A number of points.
pub fn count(text: &str) -> Result<u64, String> {
    scaled(text, 1000.0).ok_or_else(|| "give a count such as 50000, 20M or 1e9".into())
}

/// A number above 0.
pub fn positive(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|&d: &f64| d > 0.0 && d.is_finite())
        .ok_or_else(|| "give a positive number".into())
}

/// Finite numbers with commas between.
pub fn numbers(text: &str) -> Option<Vec<f64>> {
    text.split(',')
        .map(|number| number.trim().parse().ok().filter(|n: &f64| n.abs() < 1e30))
        .collect()
}

/// A box as two opposite corners; without heights, it reaches all the way up and down.
pub fn bounds(text: &str) -> Result<Aabb, String> {
    match numbers(text).as_deref() {
        Some(&[x0, y0, z0, x1, y1, z1]) => {
            Ok(Aabb::around([[x0, y0, z0].into(), [x1, y1, z1].into()]))
        }
        Some(&[x0, y0, x1, y1]) => Ok(Aabb::around([
            [x0, y0, -1e30].into(),
            [x1, y1, 1e30].into(),
        ])),
        _ => Err("give two corners, as X0,Y0,Z0,X1,Y1,Z1 or X0,Y0,X1,Y1".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_and_counts_take_suffixes() {
        assert_eq!(
            [bytes("512M"), bytes("0.5GiB"), bytes("512mb")],
            [const { Ok(512 << 20) }; 3]
        );
        assert_eq!(
            [count("20M"), count("2e7"), count("20_000_000")],
            [const { Ok(20_000_000) }; 3]
        );
        assert!(
            ["", "M", "-1G", "nan", "é"]
                .iter()
                .all(|text| bytes(text).is_err())
        );
    }
}
