//! What the columns of a file without a header hold.

use pc_format::names::{INTENSITY, NORMALS};

use crate::input::table::CHANNELS;

/// The names of the columns of `rows`, if only one usual layout fits them. Otherwise, why not.
/// PTS and PTX put intensity before colour; other files put it on either side.
pub(super) fn guess(
    rows: &[Vec<Option<f64>>],
    width: usize,
    is_pts: bool,
) -> Result<Vec<String>, String> {
    let rows: Vec<Vec<f64>> = rows
        .iter()
        .filter(|row| row.len() == width)
        .filter_map(|row| row.iter().copied().collect())
        .collect();
    if rows.is_empty() {
        return Err(format!(
            "its {width} columns have no names, and are not all numbers"
        ));
    }
    let all = |columns: std::ops::Range<usize>, test: &dyn Fn(f64) -> bool| {
        rows.iter()
            .all(|row| row[columns.clone()].iter().all(|&v| test(v)))
    };
    let is_whole = |first: usize, most: f64| {
        all(first..first + 3, &|v| {
            v.fract() == 0.0 && (0.0..=most).contains(&v)
        })
    };
    let is_normal = |first: usize| {
        let lengths = || {
            rows.iter()
                .map(|row| row[first..first + 3].iter().map(|v| v * v).sum::<f64>())
        };
        lengths().all(|squared| (squared - 1.0).abs() < 0.05 || squared == 0.0)
            && lengths().any(|squared| squared > 0.0)
    };
    let is_color = |first: usize| {
        is_whole(first, 65_535.0) || all(first..first + 3, &|v| (0.0..=1.0).contains(&v))
    };
    let counts_up = rows.len() > 1
        && rows.windows(2).all(|pair| pair[1][0] > pair[0][0])
        && all(0..1, &|v| v.fract() == 0.0);
    let has_fractions = |columns| !all(columns, &|v| v.fract() == 0.0);
    let is_alone_whole = rows.len() > 1 && !has_fractions(0..1) && has_fractions(1..2);
    if width > 3 && (is_alone_whole || counts_up && has_fractions(1..4)) {
        return Err("its first column may number the points, or may be x".into());
    }
    let intensity = &[INTENSITY][..];
    let color = &CHANNELS[..];
    let normal = &NORMALS[..];
    let extras: &[&[&str]] = match width {
        3 => &[],
        4 => &[intensity],
        6 if is_normal(3) => &[normal],
        6 if is_color(3) => &[color],
        7 if is_pts && is_color(4)
            || is_whole(4, 255.0) && !is_whole(3, 255.0)
            || is_whole(4, 65_535.0) && !is_whole(3, 65_535.0) =>
        {
            &[intensity, color]
        }
        7 if is_whole(3, 255.0) && !is_whole(4, 255.0)
            || is_whole(3, 65_535.0) && !is_whole(4, 65_535.0) =>
        {
            &[color, intensity]
        }
        7 if is_normal(4) => &[intensity, normal],
        9 if is_color(3) && is_normal(6) => &[color, normal],
        9 if is_normal(3) && is_color(6) => &[normal, color],
        10 if is_color(4) && is_normal(7) && (is_pts || !is_color(3)) => {
            &[intensity, color, normal]
        }
        _ => {
            return Err(format!(
                "its {width} columns have no names, and their order is not clear"
            ));
        }
    };
    Ok(["x", "y", "z"]
        .iter()
        .chain(extras.iter().copied().flatten())
        .map(|&name| name.into())
        .collect())
}
