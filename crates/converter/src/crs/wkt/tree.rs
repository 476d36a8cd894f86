//! The syntax of WKT: `KEYWORD["text", 1.5, OTHER[...]]`.

/// Longer or deeper text is not a real CRS, and is not parsed.
const MAX_LENGTH: usize = 1 << 16;
const MAX_DEPTH: usize = 24;

pub(super) struct Element {
    /// In capitals.
    pub keyword: String,
    /// Its texts, numbers and bare words, in order.
    pub values: Vec<String>,
    pub children: Vec<Element>,
}

/// The elements of `text`. Esri puts a vertical system beside a horizontal one.
pub(super) fn parse(text: &str) -> Option<Vec<Element>> {
    let mut rest = (text.len() <= MAX_LENGTH).then_some(text)?;
    let list = items(&mut rest, 0)?;
    Some(list.children).filter(|elements| !elements.is_empty())
}

/// Reads items up to the bracket that closes their list, or up to the end of the outermost.
fn items(rest: &mut &str, depth: usize) -> Option<Element> {
    let mut list = Element {
        keyword: String::new(),
        values: Vec::new(),
        children: Vec::new(),
    };
    loop {
        *rest = rest.trim_start_matches(|c: char| c == ',' || c.is_whitespace());
        match rest.chars().next() {
            None => return (depth == 0).then_some(list),
            Some(']' | ')') => {
                *rest = &rest[1..];
                return Some(list);
            }
            Some('"') => list.values.push(quoted(rest)?),
            Some(_) => {
                let end = rest
                    .find([',', '[', ']', '(', ')', '"'])
                    .unwrap_or(rest.len());
                let word = rest[..end].trim();
                *rest = &rest[end..];
                let Some(inside) = rest.strip_prefix(['[', '(']) else {
                    list.values.push(word.into());
                    continue;
                };
                *rest = (depth < MAX_DEPTH).then_some(inside)?;
                list.children.push(Element {
                    keyword: word.to_ascii_uppercase(),
                    ..items(rest, depth + 1)?
                });
            }
        }
    }
}

/// A doubled quote stands for one.
fn quoted(rest: &mut &str) -> Option<String> {
    let mut parts = Vec::new();
    while let Some(inside) = rest.strip_prefix('"') {
        let (part, after) = inside.split_once('"')?;
        parts.push(part);
        *rest = after;
    }
    Some(parts.join("\""))
}

impl Element {
    pub fn is(&self, keywords: &[&str]) -> bool {
        keywords.contains(&self.keyword.as_str())
    }

    pub fn all(&self, keywords: &'static [&str]) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(|child| child.is(keywords))
    }

    pub fn child(&self, keywords: &'static [&str]) -> Option<&Self> {
        self.all(keywords).next()
    }

    pub fn text(&self, index: usize) -> &str {
        self.values.get(index).map_or("", String::as_str)
    }

    pub fn name(&self) -> &str {
        self.text(0)
    }

    pub fn number(&self, index: usize) -> Option<f64> {
        self.text(index)
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
    }

    pub fn epsg(&self) -> Option<u32> {
        let mut ids = self.all(&["AUTHORITY", "ID"]);
        let id = ids.find(|id| id.name().eq_ignore_ascii_case("EPSG"))?;
        id.text(1).parse().ok().filter(|&code| code != 32767)
    }

    /// Its unit, which version 2 may state within the first axis.
    fn unit(&self, keywords: &'static [&str]) -> Option<&Self> {
        self.child(keywords)
            .or_else(|| self.child(&["AXIS"])?.child(keywords))
    }

    /// Metres in its unit of length.
    pub fn metres(&self) -> Option<f64> {
        use crate::crs::units::{FOOT, US_FOOT, exact};
        let unit = self.unit(&["UNIT", "LENGTHUNIT"])?;
        let name = unit.name().to_lowercase();
        let is_foot = name.contains("foot") || name.contains("feet");
        // Some writers name the foot, and leave its size at 1.
        Some(match unit.number(1).filter(|&size| size > 0.0)? {
            1.0 if is_foot && name.contains("us") => US_FOOT,
            1.0 if is_foot => FOOT,
            size => exact(size),
        })
    }

    /// Degrees in its unit of angle.
    pub fn degrees(&self) -> Option<f64> {
        let radians = self.unit(&["UNIT", "ANGLEUNIT"])?.number(1)?;
        let degrees = (radians > 0.0).then(|| radians.to_degrees())?;
        let usual = [1.0, 0.9]
            .into_iter()
            .find(|usual| (degrees / usual - 1.0).abs() < 1e-5);
        Some(usual.unwrap_or(degrees))
    }
}
