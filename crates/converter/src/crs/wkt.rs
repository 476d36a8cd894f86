//! Well-known text, versions 1 and 2.

use super::{
    Crs,
    units::{FOOT, US_FOOT},
};

/// Longer or deeper text is not a real CRS, and is not parsed.
const MAX_LENGTH: usize = 1 << 16;
const MAX_DEPTH: usize = 24;

/// `KEYWORD[item, item]`.
struct Element<'a> {
    keyword: &'a str,
    items: Vec<&'a str>,
}

fn element(text: &str) -> Option<Element<'_>> {
    let (keyword, body) = text.trim().split_once('[')?;
    let mut items = Vec::new();
    let mut start = 0;
    let mut depth = 0;
    let mut quoted = false;
    for (at, c) in body.char_indices() {
        match c {
            '"' => quoted = !quoted,
            _ if quoted => {}
            '[' if depth == MAX_DEPTH => return None,
            '[' => depth += 1,
            ']' if depth > 0 => depth -= 1,
            ',' | ']' if depth == 0 => {
                items.push(body[start..at].trim());
                start = at + 1;
                if c == ']' {
                    return Some(Element {
                        keyword: keyword.trim(),
                        items,
                    });
                }
            }
            _ => {}
        }
    }
    None
}

/// The first item of `text` with one of `keywords`.
fn child<'a>(text: &'a str, keywords: &[&str]) -> Option<&'a str> {
    element(text)?
        .items
        .into_iter()
        .find(|item| element(item).is_some_and(|element| keywords.contains(&element.keyword)))
}

/// The item at `index` of `text`, without its quotes.
fn item(text: &str, index: usize) -> Option<&str> {
    Some(element(text)?.items.get(index)?.trim_matches('"'))
}

fn epsg(text: &str) -> Option<u16> {
    let authority =
        child(text, &["AUTHORITY", "ID"]).filter(|authority| item(authority, 0) == Some("EPSG"))?;
    item(authority, 1)?
        .parse()
        .ok()
        .filter(|&code| code != 32767)
}

/// Metres in the unit of a system, which version 2 may state within the axis.
fn unit(system: &str) -> Option<f64> {
    let within = |text| child(text, &["UNIT", "LENGTHUNIT"]);
    let unit = within(system).or_else(|| within(child(system, &["AXIS"])?))?;
    let name = item(unit, 0)?.to_lowercase();
    let size = item(unit, 1)?.parse().ok().filter(|&size| size > 0.0)?;
    // Some writers name the foot, and leave its size at 1.
    Some(match size {
        1.0 if name.contains("foot") => {
            if name.contains("us") {
                US_FOOT
            } else {
                FOOT
            }
        }
        size => size,
    })
}

pub(super) fn parse(text: &str) -> Crs {
    let spelling = text.split_whitespace().collect();
    let Some(Element { keyword, items }) = element(text).filter(|_| text.len() <= MAX_LENGTH)
    else {
        return Crs {
            name: "unreadable WKT".into(),
            spelling,
            ..Crs::default()
        };
    };
    let horizontal = if keyword.starts_with("COMP") {
        items.get(1).copied().unwrap_or(text)
    } else {
        text
    };
    let vertical = child(text, &["VERT_CS", "VERTCS", "VERTCRS"]);
    let known = epsg(horizontal).and_then(Crs::from_epsg);
    let converted = || {
        pc_format::decoder_panics::contain("", || Ok(proj4wkt::wkt_to_projstring(horizontal).ok()))
            .ok()?
    };
    let name = item(horizontal, 0).unwrap_or_default();
    Crs {
        name: known
            .as_ref()
            .map_or(name.into(), |known| format!("{name} ({})", known.name)),
        epsg: known.as_ref().and_then(|known| known.epsg),
        proj: known.and_then(|known| known.proj).or_else(converted),
        vertical_epsg: vertical.and_then(epsg),
        height_unit: vertical.and_then(unit),
        wkt: Some(text.into()),
        spelling,
    }
}
