//! What glTF keeps of a point, and where in a vertex.

use std::sync::LazyLock;

use crate::{
    Attribute, Metadata, ScalarType,
    model::{bytes::put, color::ColorReader, names, schema::Schema},
};

/// glTF's colours are linear, and eight bits of those would band in the shadows.
static LINEAR: LazyLock<[u16; 256]> = LazyLock::new(|| {
    std::array::from_fn(|level| {
        let srgb = level as f64 / 255.0;
        let linear = match srgb {
            ..=0.04045 => srgb / 12.92,
            _ => ((srgb + 0.055) / 1.055).powf(2.4),
        };
        (linear * 65535.0).round() as u16
    })
});

pub(super) const POSITION_BYTES: usize = 12;
const COLOR_BYTES: usize = 8;
/// Every attribute of a vertex starts at a multiple of four bytes.
const PROPERTY_BYTES: usize = 4;

/// The type of a component, in glTF.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Component {
    U8 = 5121,
    U16 = 5123,
    F32 = 5126,
}

impl Component {
    /// Its name in a schema of metadata.
    pub fn name(self) -> &'static str {
        match self {
            Self::U8 => "UINT8",
            Self::U16 => "UINT16",
            Self::F32 => "FLOAT32",
        }
    }
}

/// An attribute that a viewer's shaders can use.
#[derive(Clone)]
pub(super) struct Property {
    pub name: &'static str,
    pub component: Component,
    attribute: Attribute,
    in_record: usize,
}

impl Property {
    fn find(metadata: &Metadata, name: &'static str) -> Option<Self> {
        let field = metadata.attributes.field(name)?;
        let attribute = field.attribute.clone();
        let is_scaled = attribute.scale[0] != 1.0 || attribute.offset[0] != 0.0;
        Some(Self {
            name,
            component: match attribute.scalar {
                ScalarType::U8 if !is_scaled => Component::U8,
                ScalarType::U16 if !is_scaled => Component::U16,
                _ => Component::F32,
            },
            attribute,
            in_record: field.offset,
        })
    }

    #[inline]
    fn stored(&self, record: &[u8]) -> f64 {
        self.attribute.scalar.read(record, self.in_record)
    }

    #[inline]
    fn bytes(&self, record: &[u8]) -> [u8; PROPERTY_BYTES] {
        let at = self.in_record;
        match self.component {
            Component::U8 => [record[at], 0, 0, 0],
            Component::U16 => [record[at], record[at + 1], 0, 0],
            Component::F32 => {
                let value =
                    self.stored(record) * self.attribute.scale[0] + self.attribute.offset[0];
                // glTF allows no NaN.
                let finite = Some(value as f32).filter(|value| value.is_finite());
                finite.unwrap_or(0.0).to_le_bytes()
            }
        }
    }
}

enum Color {
    Rgb(ColorReader),
    /// Viewers show nothing but colour by default.
    Intensity(Property),
}

impl Color {
    fn of(metadata: &Metadata) -> Option<Self> {
        let varies = |attribute: &Attribute| attribute.min != attribute.max;
        let has_rgb = metadata.attribute(names::RGB).is_some_and(varies);
        let intensity = Property::find(metadata, names::INTENSITY)
            .filter(|intensity| !has_rgb && varies(&intensity.attribute));
        let is_black = |rgb: &Attribute| rgb.max.iter().all(|&max| max == 0.0);
        let rgb = ColorReader::new(metadata)
            .filter(|_| !metadata.attribute(names::RGB).is_some_and(is_black));
        intensity.map(Self::Intensity).or(rgb.map(Self::Rgb))
    }

    #[inline]
    fn read(&self, record: &[u8]) -> [u8; 3] {
        match self {
            Self::Rgb(reader) => reader.read(record),
            Self::Intensity(intensity) => {
                let Attribute {
                    min,
                    max,
                    scale,
                    offset,
                    ..
                } = &intensity.attribute;
                let value = intensity.stored(record) * scale[0] + offset[0];
                // A few bright returns would leave a linear ramp dark.
                [(((value - min[0]) / (max[0] - min[0])).sqrt() * 255.0) as u8; 3]
            }
        }
    }
}

/// A position, then any colour, then the properties.
pub(super) struct VertexLayout {
    color: Option<Color>,
    pub properties: Vec<Property>,
}

impl VertexLayout {
    pub fn new(metadata: &Metadata) -> Self {
        let names = [names::INTENSITY, names::CLASSIFICATION].into_iter();
        Self {
            color: Color::of(metadata),
            properties: names
                .filter_map(|name| Property::find(metadata, name))
                .collect(),
        }
    }

    pub fn has_color(&self) -> bool {
        self.color.is_some()
    }

    pub fn offset_of_property(&self, index: usize) -> usize {
        POSITION_BYTES + usize::from(self.has_color()) * COLOR_BYTES + index * PROPERTY_BYTES
    }

    pub fn stride(&self) -> usize {
        self.offset_of_property(self.properties.len())
    }

    #[inline]
    pub fn fill(&self, vertex: &mut [u8], position: [f32; 3], record: &[u8]) {
        put(vertex, 0, position);
        if let Some(color) = &self.color {
            let linear = &*LINEAR;
            let [red, green, blue] = color.read(record).map(|level| linear[usize::from(level)]);
            put(vertex, POSITION_BYTES, [red, green, blue, u16::MAX]);
        }
        for (index, property) in self.properties.iter().enumerate() {
            put(
                vertex,
                self.offset_of_property(index),
                property.bytes(record),
            );
        }
    }
}
