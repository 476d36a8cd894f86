//! DXF of release 12, which every CAD program reads. Each kind of feature is a layer.

use std::fmt::{Display, Write};

use pcview::{Aabb, DVec3};

use super::{Feature, Geometry, Sheet, rounded};

/// A polyline's flags.
const CLOSED: u8 = 1;
const IN_SPACE: u8 = 8;
/// The flag of such a polyline's vertices.
const VERTEX_IN_SPACE: u8 = 32;
/// The format's limit for a line of text.
const MOST_TEXT_BYTES: usize = 255;
/// Text is this share of the drawing's size high.
const TEXT_HEIGHT: f64 = 0.01;

#[derive(Default)]
struct Drawing {
    text: String,
}

impl Drawing {
    fn group(&mut self, code: u16, value: impl Display) {
        let _ = write!(self.text, "{code:>3}\r\n{value}\r\n");
    }

    /// Starts an entity at `point`.
    fn entity(&mut self, name: &str, layer: &str, point: DVec3) {
        self.group(0, name);
        self.group(8, layer);
        for (code, value) in [10, 20, 30].into_iter().zip(point.to_array()) {
            self.group(code, rounded(value));
        }
    }

    fn shape(&mut self, feature: &Feature) {
        let flags = match feature.geometry {
            Geometry::Point => return self.entity("POINT", feature.kind, feature.points[0]),
            Geometry::Line => IN_SPACE,
            Geometry::Polygon => IN_SPACE | CLOSED,
        };
        self.entity("POLYLINE", feature.kind, DVec3::ZERO);
        // Vertices follow.
        self.group(66, 1);
        self.group(70, flags);
        for &point in &feature.points {
            self.entity("VERTEX", feature.kind, point);
            self.group(70, VERTEX_IN_SPACE);
        }
        self.group(0, "SEQEND");
        self.group(8, feature.kind);
    }

    fn caption(&mut self, feature: &Feature, height: f64) {
        let mut at = feature.points.iter().sum::<DVec3>() / feature.points.len() as f64;
        let texts = [&feature.name, &feature.label, &feature.text];
        for line in texts
            .iter()
            .flat_map(|text| text.lines())
            .flat_map(escaped_lines)
        {
            self.entity("TEXT", feature.kind, at);
            self.group(40, rounded(height));
            self.group(1, line);
            at.y -= 1.5 * height;
        }
    }
}

pub fn text(sheet: &Sheet) -> String {
    let all = Aabb::around(
        sheet
            .features
            .iter()
            .flat_map(|feature| feature.points.clone()),
    );
    let text_height = (TEXT_HEIGHT * all.size().length()).max(0.02);
    let mut drawing = Drawing::default();
    drawing.group(0, "SECTION");
    drawing.group(2, "ENTITIES");
    for feature in &sheet.features {
        drawing.shape(feature);
        drawing.caption(feature, text_height);
    }
    drawing.group(0, "ENDSEC");
    drawing.group(0, "EOF");
    drawing.text
}

/// `line` in ASCII and without the format's control codes, in pieces that it allows.
fn escaped_lines(line: &str) -> Vec<String> {
    let escape = |unit: u16| match u8::try_from(unit).map(char::from) {
        Ok('%') if line.contains("%%") => "%%%".into(),
        Ok('^') => "^ ".into(),
        Ok(letter) if letter.is_control() => " ".into(),
        Ok(letter) if letter.is_ascii() && letter != '\\' => letter.to_string(),
        _ => format!("\\U+{unit:04X}"),
    };
    let mut lines: Vec<String> = Vec::new();
    for letter in line.encode_utf16().map(escape) {
        match lines.last_mut() {
            Some(last) if last.len() + letter.len() <= MOST_TEXT_BYTES => *last += &letter,
            _ => lines.push(letter),
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_within_the_limit() {
        assert_eq!(
            escaped_lines("5 m³ %%d\r\\P^J"),
            ["5 m\\U+00B3 %%%%%%d \\U+005CP^ J"]
        );
        let lengths: Vec<_> = escaped_lines(&"é".repeat(40))
            .iter()
            .map(String::len)
            .collect();
        assert_eq!(lengths, [252, 28]);
    }
}
