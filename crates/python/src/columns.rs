//! Takes records apart into columns.

use pc_format::{
    Attribute, Grid, ScalarType, names,
    record::{Schema, get},
};
use serde::Serialize;

/// One element of one attribute.
#[derive(Serialize)]
pub struct Column {
    attribute: String,
    element: usize,
    /// As NumPy names it.
    dtype: &'static str,
    #[serde(skip)]
    at: usize,
    #[serde(skip)]
    scalar: ScalarType,
    #[serde(skip)]
    form: Form,
}

/// How stored numbers become a column's.
#[derive(Clone, Copy)]
enum Form {
    Stored,
    /// By the grid of each batch.
    Coordinate,
    Value(Meaning),
}

#[derive(Clone, Copy)]
struct Meaning {
    scale: f64,
    offset: f64,
    /// NaN if there is none, as that equals no number.
    no_data: f64,
}

impl Form {
    fn of(attribute: &Attribute, element: usize) -> Self {
        let no_data = attribute.no_data.get(element).copied();
        let fits_double = !matches!(attribute.scalar, ScalarType::I64 | ScalarType::U64);
        if attribute.name == names::POSITION {
            Self::Coordinate
        } else if attribute.is_scaled() || no_data.is_some() && fits_double {
            Self::Value(Meaning {
                scale: attribute.scale[element],
                offset: attribute.offset[element],
                no_data: no_data.unwrap_or(f64::NAN),
            })
        } else {
            Self::Stored
        }
    }
}

/// Some records of one layout.
#[derive(Clone, Copy)]
pub struct Records<'a> {
    pub bytes: &'a [u8],
    pub stride: usize,
    pub grid: &'a Grid,
}

impl Column {
    pub fn all_of(attributes: &[Attribute]) -> Vec<Self> {
        let mut columns = Vec::new();
        for field in attributes.fields() {
            let attribute = field.attribute;
            for element in 0..attribute.elements {
                let form = Form::of(attribute, element);
                columns.push(Self {
                    attribute: attribute.name.clone(),
                    element,
                    dtype: match (form, attribute.scalar) {
                        (Form::Stored, ScalarType::F32) => "float32",
                        (Form::Stored, scalar) => scalar.name(),
                        _ => "float64",
                    },
                    at: field.offset + element * attribute.scalar.size(),
                    scalar: attribute.scalar,
                    form,
                });
            }
        }
        columns
    }

    /// The bytes of each of its numbers.
    pub fn size(&self) -> usize {
        match self.form {
            Form::Stored => self.scalar.size(),
            Form::Coordinate | Form::Value(_) => size_of::<f64>(),
        }
    }

    /// Writes its number of each of `records` into the start of `out`.
    pub fn fill(&self, records: Records, out: &mut [u8]) {
        match self.form {
            Form::Stored => match self.scalar.size() {
                1 => self.copy::<1>(records, out),
                2 => self.copy::<2>(records, out),
                4 => self.copy::<4>(records, out),
                _ => self.copy::<8>(records, out),
            },
            Form::Coordinate => {
                let scale = records.grid.scale[self.element];
                let offset = records.grid.offset[self.element];
                self.compute(records, out, |record| {
                    f64::from(get::<i32>(record, self.at)) * scale + offset
                });
            }
            Form::Value(meaning) => self.compute(records, out, |record| {
                match self.scalar.read(record, self.at) {
                    stored if stored == meaning.no_data => f64::NAN,
                    stored => stored * meaning.scale + meaning.offset,
                }
            }),
        }
    }

    fn copy<const SIZE: usize>(&self, records: Records, out: &mut [u8]) {
        let (numbers, _) = out.as_chunks_mut::<SIZE>();
        for (number, record) in numbers.iter_mut().zip(records.each()) {
            number.copy_from_slice(&record[self.at..self.at + SIZE]);
        }
    }

    fn compute(&self, records: Records, out: &mut [u8], value: impl Fn(&[u8]) -> f64) {
        let (numbers, _) = out.as_chunks_mut();
        for (number, record) in numbers.iter_mut().zip(records.each()) {
            *number = value(record).to_ne_bytes();
        }
    }
}

impl<'a> Records<'a> {
    fn each(self) -> std::slice::ChunksExact<'a, u8> {
        self.bytes.chunks_exact(self.stride)
    }
}
