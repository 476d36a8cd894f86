//! The names that a condition may use.

use super::condition::{Operator, Value};
use crate::{
    Metadata, ScalarType,
    model::{
        bytes::get,
        meaning::FLAGS,
        names::{RGB, SCAN_ANGLE, SCAN_ANGLE_RANK},
        schema::{Field, Schema},
    },
};

const AXES: [&str; 3] = ["x", "y", "z"];
const CHANNELS: [&str; 3] = ["red", "green", "blue"];

/// One element of an attribute.
#[derive(Debug, Clone)]
pub(super) struct Element {
    at: usize,
    scalar: ScalarType,
    scale: f64,
    offset: f64,
    /// The stored number that stands for no value.
    no_data: Option<f64>,
    /// Its lowest and its highest value, if those are known.
    pub range: Option<[f64; 2]>,
}

impl Element {
    fn new(field: Field, index: usize, has_range: bool) -> Self {
        let attribute = field.attribute;
        let scale = attribute.scale[index];
        let offset = attribute.offset[index];
        let ends = [attribute.min[index], attribute.max[index]].map(|end| end * scale + offset);
        // Ranges pass over infinities.
        let has_range = has_range && attribute.scalar.integer_range().is_some();
        Self {
            at: field.offset + index * attribute.scalar.size(),
            scalar: attribute.scalar,
            scale,
            offset,
            no_data: attribute.no_data.get(index).copied(),
            range: has_range.then(|| [ends[0].min(ends[1]), ends[0].max(ends[1])]),
        }
    }

    pub fn value(&self, record: &[u8]) -> f64 {
        match self.scalar.read(record, self.at) {
            stored if Some(stored) == self.no_data => f64::NAN,
            stored => stored * self.scale + self.offset,
        }
    }

    fn is_scaled(&self) -> bool {
        self.scale != 1.0 || self.offset != 0.0
    }

    /// Whether it is an integer of 64 bits.
    pub fn is_long(&self) -> bool {
        matches!(self.scalar, ScalarType::I64 | ScalarType::U64) && !self.is_scaled()
    }

    /// The value of such an integer, unless it is missing.
    pub fn whole(&self, record: &[u8]) -> Option<i128> {
        (!self.value(record).is_nan()).then(|| match self.scalar {
            ScalarType::I64 => get::<i64>(record, self.at).into(),
            _ => get::<u64>(record, self.at).into(),
        })
    }

    /// Returns how near a value must come to `number` to be it. Whoever names the no-data value
    /// means it as a number.
    pub fn prepare_for(&mut self, number: f64) -> f64 {
        let tolerance = match self.scalar {
            ScalarType::F32 => number.abs() * f64::from(f32::EPSILON) / 2.0,
            _ if self.is_scaled() && self.scalar != ScalarType::F64 => self.scale.abs() * 1e-4,
            _ => 0.0,
        };
        let is_named =
            |stored: f64| (stored * self.scale + self.offset - number).abs() <= tolerance;
        if self.no_data.is_some_and(is_named) {
            self.no_data = None;
            self.range = None;
        }
        tolerance
    }
}

/// A name without its case, its spaces and its punctuation.
fn plain(name: &str) -> String {
    let kept = name.chars().filter(|letter| letter.is_alphanumeric());
    kept.flat_map(char::to_lowercase).collect()
}

fn attribute_named<'a>(name: &str, metadata: &'a Metadata) -> Result<Option<Field<'a>>, String> {
    let fields = || metadata.attributes.fields().skip(1);
    if let Some(field) = fields().find(|field| field.attribute.name == name) {
        return Ok(Some(field));
    }
    let mut alike = fields().filter(|field| plain(&field.attribute.name) == plain(name));
    match (alike.next(), alike.next()) {
        (_, Some(_)) => Err(format!(
            "'{name}' fits several attributes, so spell it exactly"
        )),
        (only, None) => Ok(only),
    }
}

/// In degrees. Of merged files, a point has one of LAS's two fields, and 0 in the other.
fn scan_angle(metadata: &Metadata) -> Option<Value> {
    let in_degrees = |name: &str| {
        let field = metadata.attributes.field(name)?;
        let mut element = Element::new(field, 0, false);
        element.scale *= field.attribute.degrees_a_unit()?;
        Some(Value::Element(element))
    };
    let fields = [SCAN_ANGLE, SCAN_ANGLE_RANK]
        .into_iter()
        .filter_map(in_degrees);
    fields.reduce(|new, old| Value::Arithmetic(Box::new([new, old]), Operator::Add))
}

/// The value that `name` stands for, or its element of this `index`; or why there is none.
pub(super) fn resolve(
    name: &str,
    index: Option<usize>,
    metadata: &Metadata,
) -> Result<Value, String> {
    let element =
        |field, index| Value::Element(Element::new(field, index, metadata.has_exact_ranges));
    let among = |names: [&str; 3]| names.iter().position(|own| name.eq_ignore_ascii_case(own));
    if let Some(axis) = among(AXES).filter(|_| index.is_none()) {
        return Ok(Value::Axis {
            axis,
            step: metadata.grid.scale[axis],
        });
    }
    let is_angle = [SCAN_ANGLE, SCAN_ANGLE_RANK]
        .iter()
        .any(|own| plain(own) == plain(name));
    if let Some(angle) = scan_angle(metadata).filter(|_| is_angle && index.is_none()) {
        return Ok(angle);
    }
    if let Some(field) = attribute_named(name, metadata)? {
        let last = field.attribute.elements - 1;
        return match index.or((last == 0).then_some(0)) {
            Some(index) if index <= last => Ok(element(field, index)),
            _ => Err(format!("'{name}' has the elements [0] to [{last}]")),
        };
    }
    let color = || {
        let channel = among(CHANNELS)?;
        let rgb = metadata
            .attributes
            .field(RGB)
            .filter(|rgb| channel < rgb.attribute.elements)?;
        Some(element(rgb, channel))
    };
    let bits = || {
        let flag = FLAGS.iter().find(|flag| plain(flag.name) == plain(name))?;
        Some(Value::Bits {
            at: metadata.attributes.field(flag.attribute)?.offset,
            mask: flag.mask,
        })
    };
    let value = color().or_else(bits).filter(|_| index.is_none());
    value.ok_or_else(|| format!("'{name}' is not an attribute"))
}

/// All names, as they can be typed.
pub(super) fn listed(metadata: &Metadata) -> String {
    let mut names: Vec<String> = AXES.map(Into::into).into();
    for attribute in &metadata.attributes[1..] {
        let name = &attribute.name;
        let bare = name.replace([' ', '-'], "_");
        let is_word = bare.starts_with(char::is_alphabetic)
            && bare.chars().all(|c| c.is_alphanumeric() || c == '_');
        match name.as_str() {
            RGB => names.extend(CHANNELS.map(Into::into)),
            _ if is_word => names.push(bare),
            _ => names.push(format!("\"{name}\"")),
        }
        let flags = FLAGS.iter().filter(|flag| flag.attribute == name);
        names.extend(flags.map(|flag| flag.name.into()));
    }
    names.join(", ")
}
