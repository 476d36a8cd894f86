//! A table with a row for each corner. Only a feature's first row has its text and figures, so that a column
//! can be summed.

use pcconv::csv_cell;

use super::{Feature, Figures, Sheet, rounded};

const COLUMNS: [&str; 9] = [
    "number", "kind", "name", "text", "corner", "x", "y", "z", "unit",
];

pub fn text(sheet: &Sheet) -> String {
    let figures = Figures::default().by_name().map(|(name, _)| name);
    let mut text = [&COLUMNS[..], &figures].concat().join(",") + "\n";
    for (feature, number) in sheet.features.iter().zip(1..) {
        for corner in 0..feature.points.len() {
            text += &(row(feature, number, corner, sheet.unit).join(",") + "\n");
        }
    }
    // Excel takes a file for UTF-8 only if it has this mark.
    if text.is_ascii() {
        text
    } else {
        format!("\u{feff}{text}")
    }
}

fn row(feature: &Feature, number: usize, corner: usize, unit: &str) -> Vec<String> {
    let mut cells = vec![number.to_string()];
    let text = if corner == 0 { &feature.text } else { "" };
    cells.extend([feature.kind, &feature.name, text].map(csv_cell));
    cells.push((corner + 1).to_string());
    cells.extend(
        feature.points[corner]
            .to_array()
            .map(|value| rounded(value).to_string()),
    );
    cells.push(unit.into());
    let figures = if corner == 0 {
        feature.figures
    } else {
        Figures::default()
    };
    let cell = |value: Option<f64>| value.map(|value| format!("{value:.4}")).unwrap_or_default();
    cells.extend(figures.by_name().map(|(_, value)| cell(value)));
    cells
}
