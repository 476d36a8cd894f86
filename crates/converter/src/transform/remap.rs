//! Brings records from one layout and grid to another.

use glam::IVec3;
use pc_format::{
    Aabb, Attribute, Grid, ScalarType, names,
    record::{Field, Schema, copy_record, get, position_of, put},
};

use super::grid::{Axis, Embedding};

/// What the bytes of a record mean.
#[derive(Clone, Copy)]
pub(crate) struct Layout<'a> {
    pub attributes: &'a [Attribute],
    pub grid: Grid,
}

/// One element that changes its type or its scale.
struct Conversion {
    from: Element,
    to: Element,
}

struct Element {
    at: usize,
    scalar: ScalarType,
    scale: f64,
    offset: f64,
    no_data: Option<f64>,
}

impl Element {
    fn of(field: Field, index: usize) -> Self {
        let Attribute {
            scalar,
            scale,
            offset,
            ..
        } = field.attribute;
        Self {
            at: field.offset + index * scalar.size(),
            scalar: *scalar,
            scale: scale[index],
            offset: offset[index],
            no_data: field.attribute.no_data.get(index).copied(),
        }
    }
}

impl Conversion {
    fn apply(&self, old: &[u8], new: &mut [u8]) {
        let Self { from, to } = self;
        let number = from.scalar.read(old, from.at);
        if let Some(no_data) = to.no_data.filter(|_| from.no_data == Some(number)) {
            return to.scalar.write(new, to.at, no_data);
        }
        let value = number * from.scale + from.offset;
        let stored = (value - to.offset) / to.scale;
        let is_float = matches!(to.scalar, ScalarType::F32 | ScalarType::F64);
        to.scalar
            .write(new, to.at, if is_float { stored } else { stored.round() });
    }
}

enum Step {
    Add {
        at: usize,
        addend: u16,
    },
    Copy {
        from: usize,
        to: usize,
        length: usize,
    },
    Convert(Conversion),
    Fill {
        at: usize,
        scalar: ScalarType,
        number: f64,
    },
}

/// What a point gets for an attribute that its file lacks, unless that is 0.
fn fills(field: Field) -> impl Iterator<Item = Step> {
    let attribute = field.attribute;
    let is_return =
        [names::RETURN_NUMBER, names::NUMBER_OF_RETURNS].contains(&attribute.name.as_str());
    let numbers = if is_return {
        &[1.0][..]
    } else {
        &attribute.no_data
    };
    numbers
        .iter()
        .enumerate()
        .map(move |(element, &number)| Step::Fill {
            at: field.offset + element * attribute.scalar.size(),
            scalar: attribute.scalar,
            number,
        })
}

/// The steps that fill all attributes of `to` but the position.
fn steps_between(from: &[Attribute], to: &[Attribute]) -> Vec<Step> {
    let mut steps = Vec::new();
    for new in to.fields().skip(1) {
        let Some(old) = from.field(&new.attribute.name) else {
            steps.extend(fills(new));
            continue;
        };
        if !old.attribute.has_form_of(new.attribute) {
            let convert = |index| {
                Step::Convert(Conversion {
                    from: Element::of(old, index),
                    to: Element::of(new, index),
                })
            };
            steps.extend((0..old.attribute.elements.min(new.attribute.elements)).map(convert));
        } else if let Some(Step::Copy { from, to, length }) = steps.last_mut()
            && *from + *length == old.offset
            && *to + *length == new.offset
        {
            *length += old.attribute.size();
        } else {
            steps.push(Step::Copy {
                from: old.offset,
                to: new.offset,
                length: old.attribute.size(),
            });
        }
    }
    steps
}

/// How positions fared in a change of grid.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shift {
    /// The farthest that a point moved.
    pub largest: f64,
    /// Whether a point lay beyond the new grid's reach.
    pub overflowed: bool,
    /// The corners of the box around the points, in steps of the old grid.
    low: IVec3,
    high: IVec3,
}

impl Default for Shift {
    fn default() -> Self {
        Self {
            largest: 0.0,
            overflowed: false,
            low: IVec3::MAX,
            high: IVec3::MIN,
        }
    }
}

impl Shift {
    /// Where the points were on the `old` grid, if any were moved.
    pub fn bounds_on(&self, old: &Grid) -> Option<Aabb> {
        let [low, high] = [self.low, self.high].map(|corner| old.world(corner.into()));
        (self.low.x <= self.high.x).then(|| Aabb::new(low, high))
    }
}

pub(crate) struct Remap {
    old_stride: usize,
    new_stride: usize,
    old_grid: Grid,
    new_grid: Grid,
    embeddings: [Option<Embedding>; 3],
    steps: Vec<Step>,
}

impl Remap {
    /// The change from one layout to another, or `None` if they are the same. Attributes are
    /// matched by name. Those that `from` lacks become no-data, return 1 of 1, or else 0. Scans are numbered on from `first_scan`.
    pub fn new(from: Layout, to: Layout, first_scan: u16) -> Option<Self> {
        let mut steps = steps_between(from.attributes, to.attributes);
        let scan = to
            .attributes
            .field(names::SCAN)
            .filter(|scan| first_scan > 0 && scan.attribute.scalar == ScalarType::U16);
        steps.extend(scan.map(|scan| Step::Add {
            at: scan.offset,
            addend: first_scan,
        }));
        let remap = Self {
            old_stride: from.attributes.stride(),
            new_stride: to.attributes.stride(),
            old_grid: from.grid,
            new_grid: to.grid,
            embeddings: [0, 1, 2]
                .map(|axis| Axis::of(&from.grid, axis).embedding_in(Axis::of(&to.grid, axis))),
            steps,
        };
        (!remap.changes_nothing()).then_some(remap)
    }

    fn changes_nothing(&self) -> bool {
        let copied = match self.steps[..] {
            [] => 0,
            [Step::Copy { length, .. }] => length,
            _ => return false,
        };
        [self.old_stride, self.new_stride] == [size_of::<[i32; 3]>() + copied; 2]
            && self.embeddings == [Some(Embedding::IDENTITY); 3]
    }

    /// Whether no point moves.
    pub fn is_exact(&self) -> bool {
        self.embeddings.iter().all(Option::is_some)
    }

    /// The box around the points of `old` once they are on the new grid, if that reaches them.
    pub fn bounds(&self, old: &Aabb) -> Option<Aabb> {
        let mut shift = Shift::default();
        let mut moved = |corner| {
            Some(
                self.new_grid
                    .world(self.position(self.old_grid.nearest(corner)?, &mut shift)),
            )
        };
        let new = Aabb::new(moved(old.min)?, moved(old.max)?);
        (!shift.overflowed).then_some(new)
    }

    /// Replaces the contents of `out` by `records` in the new layout.
    pub fn apply(&self, records: &[u8], out: &mut Vec<u8>, shift: &mut Shift) {
        out.clear();
        out.resize(records.len() / self.old_stride * self.new_stride, 0);
        for (old, new) in records
            .chunks_exact(self.old_stride)
            .zip(out.chunks_exact_mut(self.new_stride))
        {
            let position = position_of(old);
            shift.low = shift.low.min(position.into());
            shift.high = shift.high.max(position.into());
            put(new, 0, self.position(position, shift));
            for step in &self.steps {
                match *step {
                    Step::Add { at, addend } => {
                        put(new, at, get::<u16>(new, at).wrapping_add(addend))
                    }
                    Step::Copy { from, to, length } => {
                        copy_record(&mut new[to..to + length], &old[from..from + length])
                    }
                    Step::Fill { at, scalar, number } => scalar.write(new, at, number),
                    Step::Convert(ref conversion) => conversion.apply(old, new),
                }
            }
        }
    }

    #[inline]
    fn position(&self, old: [i32; 3], shift: &mut Shift) -> [i32; 3] {
        let Self {
            old_grid: from,
            new_grid: to,
            ..
        } = self;
        let mut squared = 0.0;
        let new = [0, 1, 2].map(|axis| match self.embeddings[axis] {
            Some(Embedding { factor, addend }) => i64::from(old[axis]) * factor + addend,
            None => {
                let steps = (f64::from(old[axis]) * from.scale[axis]
                    + (from.offset[axis] - to.offset[axis]))
                    / to.scale[axis];
                squared += ((steps - steps.round()) * to.scale[axis]).powi(2);
                steps.round() as i64
            }
        });
        if squared > 0.0 {
            shift.largest = shift.largest.max(squared.sqrt());
        }
        shift.overflowed |= new.iter().any(|&steps| i32::try_from(steps).is_err());
        new.map(|steps| steps as i32)
    }
}
