//! The main figures of a report, as lines to read.

use serde_json::Value;

fn number(row: &Value, key: &str) -> f64 {
    row[key].as_f64().unwrap_or(f64::NAN)
}

fn series(row: &Value) -> &str {
    row["series"].as_str().unwrap_or_default()
}

fn expansion(view: &str, row: &Value) -> String {
    let at_rest = row.get("at_rest").map(|at_rest| {
        let [ms, error] = ["frame_ms", "covered_error"].map(|key| number(at_rest, key));
        format!("; at rest {ms:.0} ms, error {error:.2}")
    });
    format!(
        "{view}, {:.1}M points, {}: {:.0} ms, {:.1}x forward, error {:.2} on covered pixels{}",
        number(row, "points") / 1e6,
        series(row),
        number(row, "frame_ms"),
        number(row, "speed_up"),
        number(row, "covered_error"),
        at_rest.unwrap_or_default(),
    )
}

fn field(row: &Value) -> String {
    format!(
        "{} field: {:.2}% holes, false texture {:.2}",
        series(row),
        number(row, "holes_percent"),
        number(row, "false_texture"),
    )
}

fn textured(row: &Value) -> String {
    format!(
        "textured, view {}, 1/{} of the points: {:.2}x the error and {:.2}x the time of flat splats",
        row["view"],
        row["divisor"],
        number(row, "error_ratio"),
        number(row, "time_ratio"),
    )
}

pub fn lines(report: &Value) -> Vec<String> {
    let rows = |pointer| {
        let rows = report.pointer(pointer).and_then(Value::as_array);
        rows.into_iter().flatten()
    };
    let mut lines = Vec::new();
    lines.extend(rows("/expansion/rows").map(|row| expansion("overview", row)));
    lines.extend(
        rows("/street/rows").map(|row| expansion(&format!("street {}", row["place"]), row)),
    );
    lines.extend(rows("/field/rows").map(field));
    lines.extend(report.get("streaming").map(|streaming| {
        let error = number(streaming, "largest_covered_error");
        format!("streaming, paced by frames: largest error {error:.2} on covered pixels")
    }));
    lines.extend(rows("/textured/ratios").map(textured));
    lines
}
