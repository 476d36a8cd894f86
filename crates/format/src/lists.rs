//! Builds a node's augmented list from its records. The extended format stores what this makes, and the
//! viewer makes the same from plain datasets.

use pc_core::{
    Aabb,
    augmented::{ExactPoint, ListInfo, MAX_LIST_POINTS, NodeShape, build},
};

use crate::{
    Attribute, Dataset, Metadata, Node, Result, ScalarType,
    attribute::{Schema, names},
    bytes::{get, position_of},
};

/// What a list carries beside position, colour and class.
#[derive(Debug, Clone, PartialEq, Default)]
pub enum Channel {
    /// Intensity and return number.
    #[default]
    Intensity,
    /// The number of the point's scan. A cloud without colour gets its intensity as grey.
    Scan,
    /// The first element of an attribute, with `low..=high` stretched over 16 bits.
    Attribute {
        /// The attribute's name.
        name: String,
        /// The value that becomes 0.
        low: f64,
        /// The value that becomes 65,535.
        high: f64,
    },
}

/// A field of a record, as a number that is stretched to fit an integer.
#[derive(Debug, Clone, Copy)]
struct Field {
    at: usize,
    scalar: ScalarType,
    factor: f64,
    addend: f64,
}

impl Field {
    fn raw((at, attribute): (usize, &Attribute)) -> Self {
        Self { at, scalar: attribute.scalar, factor: 1.0, addend: 0.0 }
    }

    /// Stretches the stored numbers `low..=high` over 16 bits.
    fn stretched(self, low: f64, high: f64) -> Self {
        let factor = if high == low { 0.0 } else { 65_535.0 / (high - low) };
        Self { factor, addend: 0.5 - low * factor, ..self }
    }

    #[inline]
    fn read(&self, record: &[u8]) -> f64 {
        self.scalar.read(record, self.at) * self.factor + self.addend
    }
}

/// The addend and factor that take the 16 bits of a list back to stored numbers.
pub fn intensity_scale(metadata: &Metadata) -> Option<(f64, f64)> {
    intensity_field(metadata)
        .filter(|f| f.factor != 0.0)
        .map(|f| (-f.addend.floor() / f.factor, 1.0 / f.factor))
}

fn intensity_field(metadata: &Metadata) -> Option<Field> {
    let (at, attribute) = metadata.attributes.locate(names::INTENSITY)?;
    let field = Field::raw((at, attribute));
    let fits = matches!(attribute.scalar, ScalarType::U8 | ScalarType::U16);
    Some(if fits { field } else { field.stretched(attribute.min[0], attribute.max[0]) })
}

/// The 8-bit colour of each record of a dataset.
#[derive(Debug, Clone, Copy)]
pub struct ColorReader {
    at: usize,
    /// How many bits to drop; `None` if each point must be judged alone.
    shift: Option<u8>,
}

impl ColorReader {
    /// The reader for a dataset that has colour.
    pub fn new(metadata: &Metadata) -> Option<Self> {
        let (at, rgb) = metadata
            .attributes
            .locate(names::RGB)
            .filter(|(_, a)| a.scalar == ScalarType::U16 && a.elements >= 3)?;
        // Many files keep 8-bit colour in the 16-bit fields. Only the brightest point can tell.
        let shift = if rgb.max.iter().any(|&max| max > 255.0) { 8 } else { 0 };
        Some(Self { at, shift: (!metadata.mixed_color_depth).then_some(shift) })
    }

    /// Red, green and blue.
    #[inline]
    pub fn read(&self, record: &[u8]) -> [u8; 3] {
        let rgb: [u16; 3] = get(record, self.at);
        let shift = self.shift.unwrap_or(if rgb[0] | rgb[1] | rgb[2] > 255 { 8 } else { 0 });
        rgb.map(|channel| (channel >> shift) as u8)
    }
}

/// A node's augmented list with exact positions, from which its children inherit.
#[derive(Debug, Clone)]
pub struct ExactList {
    /// Its description.
    pub info: ListInfo,
    /// Its points.
    pub points: Vec<ExactPoint>,
}

impl ExactList {
    /// What the child in `octant` inherits: the points, and the radius not to exceed.
    pub fn bequest(&self, octant: u8) -> (&[ExactPoint], f32) {
        (&self.points[self.info.octant(octant)], self.info.radius)
    }
}

/// Builds the lists of one dataset.
#[derive(Debug, Clone)]
pub struct ListBuilder {
    dataset: Dataset,
    color: Option<ColorReader>,
    grey: Option<Field>,
    value: Option<Field>,
    return_number: Option<Field>,
    class: Option<Field>,
}

impl ListBuilder {
    /// A builder of lists that carry `channel`.
    pub fn new(dataset: Dataset, channel: &Channel) -> Self {
        let metadata = dataset.metadata();
        let locate = |name: &str| metadata.attributes.locate(name);
        let value = match channel {
            Channel::Intensity => intensity_field(metadata),
            Channel::Scan => locate(names::SCAN).map(Field::raw),
            Channel::Attribute { name, low, high } => locate(name).map(|(at, a)| {
                let [low, high] = [low, high].map(|value| (value - a.offset[0]) / a.scale[0]);
                Field::raw((at, a)).stretched(low, high)
            }),
        };
        let [return_number, class] =
            [names::RETURN_NUMBER, names::CLASSIFICATION].map(|name| locate(name).map(Field::raw));
        let has_color =
            metadata.attribute(names::RGB).is_some_and(|rgb| rgb.max.iter().any(|&max| max > 0.0));
        let grey = locate(names::INTENSITY)
            .filter(|_| *channel == Channel::Scan && !has_color)
            .map(|(at, a)| Field::raw((at, a)).stretched(a.min[0], a.max[0]));
        Self {
            color: ColorReader::new(metadata).filter(|_| has_color),
            grey,
            value,
            return_number,
            class,
            dataset,
        }
    }

    /// Reads `node` and builds its list, given its parent's [`ExactList::bequest`].
    pub fn build(&self, node: &Node, bequest: Option<(&[ExactPoint], f32)>) -> Result<ExactList> {
        let inherited = bequest.map_or(&[][..], |(points, _)| points);
        // Only a pile of identical points makes a node too large, and thinning that changes no pixel.
        let keep_every = (node.point_count() as usize)
            .div_ceil(MAX_LIST_POINTS.saturating_sub(inherited.len()).max(1))
            .max(1);
        let mut points = inherited.to_vec();
        for part in self.dataset.read_in_parts(node) {
            points.extend(part?.records().step_by(keep_every).map(|record| self.point(record)));
        }
        let (metadata, cube) = (self.dataset.metadata(), self.dataset.node_bounds(node));
        let [min, max] =
            [cube.min, cube.max].map(|corner| (corner - metadata.grid.offset) / metadata.grid.scale);
        let shape = NodeShape {
            cube: Aabb::new(min, max),
            side: cube.size().max_element(),
            spacing: (node.child_mask() != 0).then(|| metadata.spacing_at(node.key().level())),
            parent_radius: bequest.map(|(_, radius)| radius),
        };
        let (info, points) = build(&points, &shape);
        Ok(ExactList { info, points })
    }

    #[inline]
    fn point(&self, record: &[u8]) -> ExactPoint {
        let read = |field: &Option<Field>| field.as_ref().map_or(0.0, |field| field.read(record));
        let [red, green, blue] =
            self.color.map_or_else(|| [(read(&self.grey) / 257.0) as u8; 3], |color| color.read(record));
        let fields = u32::from(read(&self.value) as u16)
            | u32::from(read(&self.return_number) as u8) << 16
            | u32::from(read(&self.class) as u8) << 24;
        ExactPoint { position: position_of(record), color: [red, green, blue, 0], fields }
    }
}
