//! Brings one source's records to the common layout and grid.

use pc_format::{
    Attribute, Grid, ScalarType,
    internal::{Schema, copy_record, get, names, position_of, put},
};

use super::{Source, grid::embedding};

/// The attributes of all sources, by name. Where one name has several forms, it takes a type that
/// holds them all; if there is none, the later form is renamed in its source.
pub(super) fn unite(sources: &mut [Source], has_scans: bool) -> Vec<Attribute> {
    let mut all: Vec<Attribute> = Vec::new();
    let fits_double = |a: &Attribute| !matches!(a.scalar, ScalarType::I64 | ScalarType::U64);
    for source in sources {
        for index in 0..source.attributes.len() {
            let mut attribute = source.attributes[index].clone();
            for attempt in 2.. {
                let taken =
                    source.attributes.iter().enumerate().any(|(i, a)| i != index && a.name == attribute.name);
                match all.iter_mut().find(|known| known.name == attribute.name) {
                    _ if taken => {}
                    None => {
                        all.push(attribute.clone());
                        break;
                    }
                    Some(known) if same_form(known, &attribute) => break,
                    Some(known)
                        if known.elements == attribute.elements
                            && fits_double(known)
                            && fits_double(&attribute) =>
                    {
                        *known = Attribute::new(&known.name, holding(known, &attribute), known.elements);
                        break;
                    }
                    Some(_) => {}
                }
                attribute.name = format!("{} {attempt}", source.attributes[index].name);
            }
            source.attributes[index] = attribute;
        }
    }
    if has_scans && all.locate(names::SCAN).is_none() {
        all.push(Attribute::new(names::SCAN, ScalarType::U16, 1));
    }
    all
}

/// The smallest type for the values of both.
fn holding(a: &Attribute, b: &Attribute) -> ScalarType {
    use ScalarType::*;
    let holds = |wide: ScalarType, a: &Attribute| {
        let within = a
            .scalar
            .integer_range()
            .zip(wide.integer_range())
            .map(|(a, wide)| wide.0 <= a.0 && a.1 <= wide.1);
        !a.is_scaled() && within.unwrap_or(wide == F32 && (a.scalar == F32 || a.scalar.size() <= 2))
    };
    [U16, I16, U32, I32, F32].into_iter().find(|&wide| holds(wide, a) && holds(wide, b)).unwrap_or(F64)
}

/// Whether the same bytes mean the same in both.
pub(crate) fn same_form(a: &Attribute, b: &Attribute) -> bool {
    (a.scalar, a.elements, &a.scale, &a.offset) == (b.scalar, b.elements, &b.scale, &b.offset)
}

enum Step {
    Add { at: usize, addend: u16 },
    Copy { from: usize, to: usize, length: usize },
    Convert { from: Box<(usize, Attribute)>, to: Box<(usize, Attribute)> },
}

/// How positions fared in a change of grid.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Shift {
    /// The farthest that a point moved.
    pub largest: f64,
    /// Whether a point lay beyond the new grid's reach.
    pub overflowed: bool,
}

pub(crate) struct Remap {
    strides: [usize; 2],
    grids: [Grid; 2],
    exact: [Option<(i64, i64)>; 3],
    steps: Vec<Step>,
}

impl Remap {
    /// The change from one layout to another, or `None` if they are the same. Attributes are matched
    /// by name; those that `from` lacks become 0. Scans are numbered on from `first_scan`.
    pub fn new(from: (&[Attribute], Grid), to: (&[Attribute], Grid), first_scan: u16) -> Option<Self> {
        let mut steps = Vec::new();
        for (at, target) in to.0.placed().skip(1) {
            let Some((source_at, source)) = from.0.locate(&target.name) else { continue };
            match steps.last_mut() {
                _ if !same_form(source, target) => {
                    steps.push(Step::Convert {
                        from: (source_at, source.clone()).into(),
                        to: (at, target.clone()).into(),
                    });
                }
                Some(Step::Copy { from, to, length })
                    if (*from + *length, *to + *length) == (source_at, at) =>
                {
                    *length += source.size();
                }
                _ => steps.push(Step::Copy { from: source_at, to: at, length: source.size() }),
            }
        }
        let scan =
            to.0.locate(names::SCAN).filter(|(_, scan)| first_scan > 0 && scan.scalar == ScalarType::U16);
        steps.extend(scan.map(|(at, _)| Step::Add { at, addend: first_scan }));
        let strides = [from.0.stride(), to.0.stride()];
        let along = |grid: Grid, axis: usize| (grid.scale[axis], grid.offset[axis]);
        let exact = [0, 1, 2].map(|axis| embedding(along(from.1, axis), along(to.1, axis)));
        let same_fields = strides == [12; 2]
            || matches!(steps[..], [Step::Copy { length, .. }] if strides == [12 + length; 2]);
        (!same_fields || exact != [Some((1, 0)); 3]).then_some(Self {
            strides,
            grids: [from.1, to.1],
            exact,
            steps,
        })
    }

    /// Whether no point moves.
    pub fn is_exact(&self) -> bool {
        self.exact.iter().all(Option::is_some)
    }

    /// Replaces the contents of `out` by `records` in the new layout.
    pub fn apply(&self, records: &[u8], out: &mut Vec<u8>, shift: &mut Shift) {
        out.clear();
        out.resize(records.len() / self.strides[0] * self.strides[1], 0);
        for (record, new) in records.chunks_exact(self.strides[0]).zip(out.chunks_exact_mut(self.strides[1]))
        {
            put(new, 0, self.position(position_of(record), shift));
            for step in &self.steps {
                match step {
                    &Step::Add { at, addend } => put(new, at, get::<u16>(new, at).wrapping_add(addend)),
                    &Step::Copy { from, to, length } => {
                        copy_record(&mut new[to..to + length], &record[from..from + length])
                    }
                    Step::Convert { from, to } => {
                        let ((from_at, from), (to_at, to)) = (&**from, &**to);
                        for e in 0..from.elements.min(to.elements) {
                            let stored = (from.value(record, *from_at, e) - to.offset[e]) / to.scale[e];
                            let is_float = matches!(to.scalar, ScalarType::F32 | ScalarType::F64);
                            to.scalar.write(
                                new,
                                to_at + e * to.scalar.size(),
                                if is_float { stored } else { stored.round() },
                            );
                        }
                    }
                }
            }
        }
    }

    #[inline]
    fn position(&self, old: [i32; 3], shift: &mut Shift) -> [i32; 3] {
        let [from, to] = &self.grids;
        let mut squared = 0.0;
        let new = [0, 1, 2].map(|axis| match self.exact[axis] {
            Some((factor, addend)) => i64::from(old[axis]) * factor + addend,
            None => {
                let steps = (f64::from(old[axis]) * from.scale[axis] + (from.offset[axis] - to.offset[axis]))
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
