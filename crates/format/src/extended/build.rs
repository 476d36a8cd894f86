//! Builds a node's augmented list from its records. The extended format stores what this makes, and
//! the viewer makes the same from plain datasets.

use pc_core::{
    Aabb,
    augmented::{self, ExactPoint, GpuPoint, ListInfo, MAX_LIST_POINTS, NodeShape},
};

use super::AugmentedList;
use crate::{
    Dataset, Filter, Grid, Metadata, Node, Result, ScalarType, Sieve,
    model::{
        bytes::position_of,
        color::ColorReader,
        names,
        schema::{Field, Schema},
    },
    storage::Bytes,
};

/// What a list carries in its 16 bits of intensity.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub enum Channel {
    /// The intensity, as the extended files have it.
    #[default]
    Intensity,
    /// The number of the point's scan. A cloud without colour gets its intensity as grey.
    Scan,
    /// The first element of an attribute, with `low..=high` stretched over 16 bits. If it has a
    /// no-data value, that becomes 0, and the others at least 257.
    Attribute {
        /// The attribute's name.
        name: String,
        /// The value that becomes 0.
        low: f64,
        /// The value that becomes 65,535.
        high: f64,
    },
}

impl Channel {
    /// Those that it is read from.
    fn attributes(&self) -> Vec<&str> {
        match self {
            Self::Intensity => vec![names::INTENSITY],
            Self::Scan => vec![names::SCAN, names::INTENSITY],
            Self::Attribute { name, .. } => vec![name],
        }
    }
}

/// A field of a record, as a number that is stretched to fit an integer.
#[derive(Debug, Clone, Copy)]
struct Number {
    offset: usize,
    scalar: ScalarType,
    factor: f64,
    addend: f64,
    /// The stored number that becomes 0, which all others then stay clear of.
    no_data: Option<f64>,
}

impl Number {
    fn raw(field: Field) -> Self {
        Self {
            offset: field.offset,
            scalar: field.attribute.scalar,
            factor: 1.0,
            addend: 0.0,
            no_data: None,
        }
    }

    /// Stretches the stored numbers `low..=high` over 16 bits.
    fn stretched(field: Field, low: f64, high: f64) -> Self {
        let factor = if high == low {
            0.0
        } else {
            65_535.0 / (high - low)
        };
        Self {
            factor,
            addend: 0.5 - low * factor,
            ..Self::raw(field)
        }
    }

    fn over_its_range(field: Field) -> Self {
        Self::stretched(field, field.attribute.min[0], field.attribute.max[0])
    }

    fn of_channel(metadata: &Metadata, channel: &Channel) -> Option<Self> {
        let attributes = &metadata.attributes;
        Some(match channel {
            Channel::Intensity => {
                let field = attributes.field(names::INTENSITY)?;
                let fits = matches!(field.attribute.scalar, ScalarType::U8 | ScalarType::U16);
                if fits {
                    Self::raw(field)
                } else {
                    Self::over_its_range(field)
                }
            }
            Channel::Scan => Self::raw(attributes.field(names::SCAN)?),
            Channel::Attribute { name, low, high } => {
                let field = attributes.field(name)?;
                let stored =
                    |value: &f64| (value - field.attribute.offset[0]) / field.attribute.scale[0];
                Self {
                    no_data: field.attribute.no_data.first().copied(),
                    ..Self::stretched(field, stored(low), stored(high))
                }
            }
        })
    }

    #[inline]
    fn read(&self, record: &[u8]) -> f64 {
        let stored = self.scalar.read(record, self.offset);
        let number = stored * self.factor + self.addend;
        match self.no_data {
            None => number,
            Some(no_data) if stored == no_data => 0.0,
            Some(_) => number.max(257.0),
        }
    }
}

/// Takes a list's 16 bits of intensity back to the dataset's numbers: times `factor`, plus
/// `addend`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct IntensityScale {
    /// 1 if the dataset's intensity is `u8` or `u16`.
    pub factor: f64,
    /// 0 in that case.
    pub addend: f64,
}

impl IntensityScale {
    /// The scale of a dataset that has more than one intensity.
    pub fn of(metadata: &Metadata) -> Option<Self> {
        let number = Number::of_channel(metadata, &Channel::Intensity)
            .filter(|number| number.factor != 0.0)?;
        Some(Self {
            factor: 1.0 / number.factor,
            addend: -number.addend.floor() / number.factor,
        })
    }
}

/// What a child takes over from its parent's list.
#[derive(Debug, Clone)]
pub struct Inherited {
    points: Vec<ExactPoint>,
    /// The splat radius that the child's must not exceed.
    radius: f32,
}

impl Inherited {
    /// The number of inherited points.
    pub fn point_count(&self) -> usize {
        self.points.len()
    }
}

/// A list that has just been built. It has exact positions, from which its children inherit.
#[derive(Debug, Clone)]
pub struct ExactList {
    info: ListInfo,
    points: Vec<ExactPoint>,
    grid: Grid,
}

/// Lets packed points be seen as bytes without a copy.
struct Packed(Vec<GpuPoint>);

impl AsRef<[u8]> for Packed {
    fn as_ref(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }
}

impl ExactList {
    /// Its description.
    pub fn info(&self) -> &ListInfo {
        &self.info
    }

    /// Its points, by octant.
    pub fn points(&self) -> &[ExactPoint] {
        &self.points
    }

    /// What the child in `octant` inherits.
    ///
    /// # Panics
    /// If `octant` is over 7.
    pub fn inherited(&self, octant: u8) -> Inherited {
        Inherited {
            points: self.points[self.info.octant(octant)].to_vec(),
            radius: self.info.radius,
        }
    }

    /// The list as it is drawn.
    pub fn pack(&self) -> AugmentedList {
        AugmentedList::new(
            self.info,
            Bytes::new(Packed(augmented::pack(&self.info, &self.points))),
            self.grid,
        )
    }
}

/// Builds the lists of one dataset, from the root down. It is usable from many threads.
///
/// ```
/// use pc_format::{Dataset, extended::{Channel, ListBuilder}};
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// let dataset = Dataset::open(folder)?;
/// let builder = ListBuilder::new(dataset.clone(), &Channel::Intensity);
/// let root = builder.build(&dataset.root(), None)?;
/// for child in dataset.children(&dataset.root())? {
///     let inherited = root.inherited(child.key().octant());
///     let expected = inherited.point_count() + child.point_count() as usize;
///     assert_eq!(builder.build(&child, Some(inherited))?.pack().info().len(), expected);
/// }
/// # Ok::<(), pc_format::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct ListBuilder {
    dataset: Dataset,
    color: Option<ColorReader>,
    grey: Option<Number>,
    value: Option<Number>,
    return_number: Option<Number>,
    class: Option<Number>,
    sieve: Option<Sieve>,
}

impl ListBuilder {
    /// A builder of lists that carry `channel`.
    pub fn new(dataset: Dataset, channel: &Channel) -> Self {
        let metadata = dataset.metadata();
        let field = |name: &str| metadata.attributes.field(name);
        let has_color = metadata
            .attribute(names::RGB)
            .is_some_and(|rgb| rgb.max.iter().any(|&max| max > 0.0));
        let mut needed = channel.attributes();
        needed.extend([names::RGB, names::RETURN_NUMBER, names::CLASSIFICATION]);
        let shows_grey = *channel == Channel::Scan && !has_color;
        Self {
            color: ColorReader::new(metadata).filter(|_| has_color),
            grey: field(names::INTENSITY)
                .filter(|_| shows_grey)
                .map(Number::over_its_range),
            value: Number::of_channel(metadata, channel),
            return_number: field(names::RETURN_NUMBER).map(Number::raw),
            class: field(names::CLASSIFICATION).map(Number::raw),
            sieve: None,
            dataset: dataset.needing(&needed),
        }
    }

    /// The same for lists of only the points that `filter` selects. It fails if the condition is
    /// wrong.
    pub fn filtered(dataset: Dataset, channel: &Channel, filter: &Filter) -> Result<Self> {
        let mut builder = Self::new(dataset.clone(), channel);
        if !filter.is_everything() {
            builder.sieve = Some(filter.sieve(dataset.metadata())?);
        }
        if filter.condition.is_some() {
            // It may be about any attribute.
            builder.dataset = dataset;
        }
        Ok(builder)
    }

    /// Reads `node` and builds its list. Every node but the root needs what it inherits.
    pub fn build(&self, node: &Node, inherited: Option<Inherited>) -> Result<ExactList> {
        let shape = self.shape(node, inherited.as_ref().map(|inherited| inherited.radius));
        let mut points = inherited
            .map(|inherited| inherited.points)
            .unwrap_or_default();
        // Only a pile of identical points makes a node too large, and thinning that changes no
        // pixel.
        let room = MAX_LIST_POINTS.saturating_sub(points.len()).max(1);
        let keep_every = (node.point_count() as usize).div_ceil(room).max(1);
        let sieve = self.sieve.as_ref();
        let may_match = sieve.is_none_or(|sieve| sieve.may_match(&self.dataset.node_bounds(node)));
        let parts = may_match.then(|| self.dataset.read_in_parts(node));
        for part in parts.into_iter().flatten() {
            points.extend(
                part?
                    .records()
                    .step_by(keep_every)
                    .filter(|record| sieve.is_none_or(|sieve| sieve.keeps(record)))
                    .map(|record| self.point(record)),
            );
        }
        let augmented::BuiltList { info, points, .. } = augmented::build(&points, &shape);
        Ok(ExactList {
            info,
            points,
            grid: self.dataset.metadata().grid,
        })
    }

    fn shape(&self, node: &Node, parent_radius: Option<f32>) -> NodeShape {
        let metadata = self.dataset.metadata();
        let cube = self.dataset.node_bounds(node);
        let in_steps = |corner| (corner - metadata.grid.offset) / metadata.grid.scale;
        let mut shape = NodeShape::new(
            Aabb::new(in_steps(cube.min), in_steps(cube.max)),
            cube.size().max_element(),
        );
        shape.spacing = (node.child_mask() != 0).then(|| metadata.spacing_at(node.key().level()));
        shape.parent_radius = parent_radius;
        shape
    }

    #[inline]
    fn point(&self, record: &[u8]) -> ExactPoint {
        let read =
            |number: &Option<Number>| number.as_ref().map_or(0.0, |number| number.read(record));
        let [red, green, blue] = self.color.map_or_else(
            || [(read(&self.grey) / 257.0) as u8; 3],
            |color| color.read(record),
        );
        let fields = u32::from(read(&self.value) as u16)
            | u32::from(read(&self.return_number) as u8) << 16
            | u32::from(read(&self.class) as u8) << 24;
        ExactPoint {
            position: position_of(record),
            color: [red, green, blue, 0],
            fields,
        }
    }
}
