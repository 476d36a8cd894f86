//! A list of attributes, seen as the layout of a record.

use super::{
    attribute::{Attribute, ScalarType},
    names,
};

/// The most bytes that a point may have.
pub const MAX_RECORD_SIZE: usize = 4096;
/// The most attributes that a point may have.
pub const MAX_ATTRIBUTES: usize = 1024;

/// An attribute with its place in the record.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Field<'a> {
    /// Its first byte.
    pub offset: usize,
    /// What is stored there.
    pub attribute: &'a Attribute,
}

impl Field<'_> {
    /// Its bytes in `record`.
    #[inline]
    pub fn bytes<'r>(&self, record: &'r [u8]) -> &'r [u8] {
        &record[self.offset..self.offset + self.attribute.size()]
    }

    /// The value of `element` in `record`, with its scale and offset applied.
    #[inline]
    pub fn value(&self, record: &[u8], element: usize) -> f64 {
        let Attribute {
            scalar,
            scale,
            offset,
            ..
        } = self.attribute;
        scalar.read(record, self.offset + element * scalar.size()) * scale[element]
            + offset[element]
    }

    /// Whether `element` has no value in `record`: it is NaN, or the attribute's `no_data`.
    #[inline]
    pub fn is_missing(&self, record: &[u8], element: usize) -> bool {
        let scalar = self.attribute.scalar;
        let stored = scalar.read(record, self.offset + element * scalar.size());
        stored.is_nan() || self.attribute.no_data.get(element) == Some(&stored)
    }

    /// Appends the value of `element` to `text`, with every stored digit.
    pub fn print(&self, record: &[u8], element: usize, text: &mut String) {
        let scalar = self.attribute.scalar;
        if self.attribute.is_scaled() {
            // Fifteen digits drop the noise that the product leaves in the last two.
            let value = self.value(record, element);
            text.push_str(&format!("{value:.14e}").parse().unwrap_or(value).to_string());
        } else {
            scalar.print(record, self.offset + element * scalar.size(), text);
        }
    }
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for [super::Attribute] {}
}

/// A list of attributes, seen as the layout of a record.
///
/// ```
/// use pc_format::{Attribute, ScalarType, record::Schema};
/// let attributes = [Attribute::position(), Attribute::new("intensity", ScalarType::U16, 1)];
/// assert_eq!(attributes.stride(), 14);
///
/// let record = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 44, 1];
/// let intensity = attributes.field("intensity").ok_or("no intensity")?;
/// assert_eq!(intensity.value(&record, 0), 300.0);
/// # Ok::<(), &str>(())
/// ```
pub trait Schema: sealed::Sealed {
    /// Bytes a point.
    fn stride(&self) -> usize;

    /// Each attribute with its place in the record.
    fn fields(&self) -> impl Iterator<Item = Field<'_>>;

    /// The attribute called `name`.
    fn field(&self, name: &str) -> Option<Field<'_>> {
        self.fields().find(|field| field.attribute.name == name)
    }

    /// The names in quotes, for messages.
    fn listed(&self) -> String {
        self.fields()
            .map(|field| format!("'{}'", field.attribute.name))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// `name`, with a number added if a client would take it for another attribute.
    fn unused_name(&self, name: &str) -> String {
        // Potree's loaders decode these by name, whatever their declared type.
        const RESERVED: [&str; 6] = [
            "rgb",
            "rgba",
            "RGBA",
            "POSITION_CARTESIAN",
            "INDICES",
            "NORMAL",
        ];
        let name = if name.is_empty() { "unnamed" } else { name };
        std::iter::once(name.to_owned())
            .chain((2..).map(|number| format!("{name} {number}")))
            .find(|name| self.field(name).is_none() && !RESERVED.contains(&name.as_str()))
            .unwrap_or_default()
    }

    /// Whether `other` has the same names and forms, in the same order.
    fn is_layout_of(&self, other: &[Attribute]) -> bool;

    /// Why a dataset cannot have these attributes, if it cannot.
    fn fault(&self) -> Option<String>;
}

impl Schema for [Attribute] {
    fn stride(&self) -> usize {
        self.iter().map(Attribute::size).sum()
    }

    fn fields(&self) -> impl Iterator<Item = Field<'_>> {
        self.iter().scan(0, |next, attribute| {
            let offset = *next;
            *next += attribute.size();
            Some(Field { offset, attribute })
        })
    }

    fn is_layout_of(&self, other: &[Attribute]) -> bool {
        self.len() == other.len()
            && self
                .iter()
                .zip(other)
                .all(|(ours, theirs)| ours.name == theirs.name && ours.has_form_of(theirs))
    }

    fn fault(&self) -> Option<String> {
        if self.len() > MAX_ATTRIBUTES {
            return Some(format!(
                "{} attributes are past the limit of {MAX_ATTRIBUTES}",
                self.len()
            ));
        }
        if !self.first().is_some_and(is_position) {
            return Some("the first attribute must be 'position', three int32".into());
        }
        for (index, attribute) in self.iter().enumerate() {
            let Attribute {
                name,
                elements,
                min,
                max,
                scale,
                offset,
                ..
            } = attribute;
            if *elements == 0
                || ![0, *elements].contains(&attribute.no_data.len())
                || [min, max, scale, offset]
                    .iter()
                    .any(|list| list.len() != *elements)
            {
                return Some(format!("attribute '{name}' has a wrong number of elements"));
            }
            if self[..index].iter().any(|other| other.name == *name) {
                return Some(format!("two attributes are called '{name}'"));
            }
        }
        (self.stride() > MAX_RECORD_SIZE).then(|| {
            format!(
                "{} bytes a point are past the limit of {MAX_RECORD_SIZE}",
                self.stride()
            )
        })
    }
}

fn is_position(attribute: &Attribute) -> bool {
    attribute.name == names::POSITION
        && attribute.scalar == ScalarType::I32
        && attribute.elements == 3
}
