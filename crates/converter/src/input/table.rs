//! Formats that give rows of numbers, and not records on a grid: E57, PLY, text and columns in
//! memory.
//!
//! A first pass over all rows checks them, and finds the grid and the smallest types that hold
//! them.

use std::{path::Path, sync::Arc};

use pc_core::simd::vectorized;
use pc_format::{
    Aabb, Attribute, DVec3, Grid,
    ScalarType::{self, *},
    Scan,
    las::Clock,
    names,
    record::{MAX_ATTRIBUTES, Schema, Sink},
};
use rayon::prelude::*;

use super::ahead::ReadAhead;
use super::{
    batch::{AXES, Batch, BatchSink, Place},
    findings::Question,
    float_grid::Precision,
    profile::{Profile, Survey},
    source::{Knowledge, ReadOptions, Reader, Source},
};
use crate::{Error, Monitor, Phase, Result, WarningCode, monitor::Warner};

/// Receives a position and the value of each column.
pub(super) type RowSink<'a> = &'a mut dyn FnMut(DVec3, &[f64]) -> Result<()>;

pub(super) trait Rows: Send + Sync + 'static {
    fn pieces(&self) -> usize;

    /// Gives the rows of one piece in `batch`, which starts empty. Those whose position is NaN are
    /// counted and left out.
    fn batches(&self, piece: usize, batch: &mut Batch, sink: BatchSink) -> Result<()>;
}

/// [`Rows::batches`] for a format that is `read` row by row.
pub(super) fn batch_by_row(
    batch: &mut Batch,
    sink: BatchSink,
    read: impl FnOnce(RowSink) -> Result<()>,
) -> Result<()> {
    read(&mut |position, values| batch.push(position, values, sink))?;
    batch.flush(sink)
}

pub(super) const CHANNELS: [&str; 3] = ["red", "green", "blue"];

pub(super) struct Column {
    pub name: String,
    /// The type that the file declares, which is kept if it holds the values.
    pub scalar: Option<ScalarType>,
}

impl Column {
    pub fn new(name: impl Into<String>, scalar: Option<ScalarType>) -> Self {
        Self {
            name: name.into(),
            scalar,
        }
    }

    /// The first type that holds its values: the usual one, the declared one, or else the smallest.
    fn stored_type(&self, profile: &Profile) -> ScalarType {
        let usual = match self.name.as_str() {
            name if names::NORMALS.contains(&name) => return F32,
            names::INTENSITY | names::POINT_SOURCE_ID | names::SCAN | names::NIR => Some(U16),
            names::GPS_TIME => Some(F64),
            names::CLASSIFICATION
            | names::RETURN_NUMBER
            | names::NUMBER_OF_RETURNS
            | names::CLASSIFICATION_FLAGS
            | names::SCAN_FLAGS
            | names::USER_DATA => Some(U8),
            _ => None,
        };
        let mut candidates = usual
            .into_iter()
            .chain(self.scalar)
            .chain([U8, U16, I16, I32, U32, F32, I64]);
        candidates
            .find(|&scalar| profile.fits(scalar))
            .unwrap_or(F64)
    }
}

pub(super) struct Table {
    pub format: String,
    pub columns: Vec<Column>,
    pub precision: Precision,
    pub scans: Vec<Scan>,
    pub rows: Box<dyn Rows>,
}

/// Where a column goes in a record.
struct Field {
    column: usize,
    at: usize,
    scalar: ScalarType,
    color: Option<Tone>,
}

struct RecordLayout {
    attributes: Vec<Attribute>,
    fields: Vec<Field>,
}

/// The three columns that become `rgb`.
struct Color {
    columns: Vec<usize>,
    tone: Tone,
}

/// Makes a column's values a colour of 8 or 16 bits.
#[derive(Clone, Copy)]
struct Tone {
    factor: f64,
    addend: f64,
}

/// Gaussian splats keep their colour as the constant term of spherical harmonics.
const HARMONICS: [&str; 3] = ["f_dc_0", "f_dc_1", "f_dc_2"];
const HARMONIC_TONE: Tone = Tone {
    factor: 0.282_094_791_773_878_14 * 65_535.0,
    addend: 0.5 * 65_535.0,
};

impl Tone {
    #[inline(always)]
    fn apply(self, value: f64) -> f64 {
        value * self.factor + self.addend
    }
}

impl RecordLayout {
    fn add_color(&mut self, Color { columns, tone }: &Color, profiles: &[Profile]) {
        let mut rgb = Attribute::new(names::RGB, U16, 3);
        for (channel, &column) in columns.iter().enumerate() {
            rgb.max[channel] = tone
                .apply(profiles[column].high)
                .round()
                .clamp(0.0, 65_535.0);
            self.fields.push(Field {
                column,
                at: self.attributes.stride() + 2 * channel,
                scalar: U16,
                color: Some(*tone),
            });
        }
        self.attributes.push(rgb);
    }
}

struct TableReader {
    name: String,
    rows: Box<dyn Rows>,
    columns: usize,
    fields: Vec<Field>,
    grid: Grid,
    stride: usize,
}

impl Table {
    /// Reads all rows once, and makes a source of them.
    pub fn into_source(self, path: &Path, options: &ReadOptions) -> Result<Source> {
        let monitor = &options.monitor;
        let name = path.display().to_string();
        if self.columns.len() >= MAX_ATTRIBUTES {
            let cause = format!(
                "{} columns are past the limit of {MAX_ATTRIBUTES}",
                self.columns.len()
            );
            return Err(Error::unsupported(
                name,
                cause,
                "Export it again with fewer.",
            ));
        }
        let question = Question::Columns {
            is_stretched: options.stretches_intensity,
        };
        let survey = options
            .findings
            .recall(path, question, || self.survey(monitor))?;
        if survey.points == 0 {
            return Err(Error::empty(name));
        }
        let warner = monitor.about(&name);
        if survey.without_position > 0 {
            let message = format!(
                "{} row(s) have no position (NaN or infinity), and were left out",
                survey.without_position
            );
            warner.warn(WarningCode::RowsLeftOut, message);
        }
        let grid = self
            .precision
            .grid(&survey.bounds, survey.decimals, &warner);
        let corners = [survey.bounds.min, survey.bounds.max]
            .map(|corner| grid.nearest(corner).filter(|_| grid.is_valid()));
        let [Some(min), Some(max)] = corners else {
            return Err(Error::damaged(
                name,
                format_args!(
                    "its coordinates reach from {} to {}",
                    survey.bounds.min, survey.bounds.max
                ),
            ));
        };
        let RecordLayout { attributes, fields } = self.lay_out(&survey.profiles, &warner);
        let clock = self.clock(&survey.profiles);
        let reader = Arc::new(TableReader {
            columns: self.columns.len(),
            name,
            rows: self.rows,
            fields,
            grid,
            stride: attributes.stride(),
        });
        Ok(Source {
            points: survey.points,
            bounds: Aabb::new(grid.world(min), grid.world(max)),
            knowledge: Knowledge::Measured,
            scans: self.scans,
            has_ranges: true,
            clock,
            ..Source::new(path, self.format, grid, attributes, reader)
        })
    }

    fn survey(&self, monitor: &Monitor) -> Result<Survey> {
        let meter = monitor.begin(Phase::Measuring, 0)?;
        let blank = Survey::new(self.columns.len());
        let piece = |piece| {
            let mut survey = blank.clone();
            self.rows
                .batches(piece, &mut Batch::new(self.columns.len()), &mut |batch| {
                    vectorized(
                        #[inline(always)]
                        || survey.add(batch, self.precision),
                    );
                    meter.advance(batch.rows as u64)
                })?;
            Ok(survey)
        };
        // In batches, so that the first bad row is the one reported, and soon.
        let pieces: Vec<usize> = (0..self.rows.pieces()).collect();
        pieces
            .chunks(8 * rayon::current_num_threads())
            .try_fold(blank.clone(), |all, batch| {
                batch
                    .par_iter()
                    .copied()
                    .map(piece)
                    .collect::<Vec<Result<_>>>()
                    .into_iter()
                    .try_fold(all, |all, one| Ok(all.and(one?)))
            })
    }

    fn find_columns(&self, names: [&str; 3]) -> Option<Vec<usize>> {
        let find = |name: &&str| self.columns.iter().position(|column| column.name == *name);
        names.iter().map(find).collect()
    }

    /// Seconds of a week, or else adjusted standard time, if the times fit either.
    fn clock(&self, profiles: &[Profile]) -> Option<Clock> {
        let column = self
            .columns
            .iter()
            .position(|column| column.name == names::GPS_TIME)?;
        let Profile { low, high, .. } = profiles[column];
        match (low, high) {
            (0.0.., ..=604_800.0) => Some(Clock::Week),
            (-1e9.., ..=7e8) => Some(Clock::ADJUSTED),
            _ => None,
        }
    }

    fn find_color(&self, profiles: &[Profile], warner: &Warner) -> Option<Color> {
        let columns = self.find_columns(CHANNELS)?;
        let all = columns
            .iter()
            .fold(Profile::EMPTY, |all, &column| all.and(profiles[column]));
        if all.low < 0.0 || all.high > 65_535.0 {
            let message = format!(
                "its colours run from {} to {}, and were kept as plain attributes",
                all.low, all.high
            );
            warner.warn(WarningCode::ValuesOutOfRange, message);
            return None;
        }
        let is_float = !all.is_whole || matches!(self.columns[columns[0]].scalar, Some(F32 | F64));
        // Filters overshoot 1 a little.
        let is_fraction = is_float && all.high <= 1.0 || !all.is_whole && all.high < 2.0;
        if is_fraction && all.high > 1.0 {
            let message = format!("its colours reach {}, and were cut off at 1", all.high);
            warner.warn(WarningCode::ValuesOutOfRange, message);
        } else if !is_fraction && !all.is_whole {
            let message =
                "colours that are missing or have fractions were rounded to whole numbers";
            warner.warn(WarningCode::ValuesRounded, message);
        }
        Some(Color {
            columns,
            tone: Tone {
                factor: if is_fraction { 65_535.0 } else { 1.0 },
                addend: 0.0,
            },
        })
    }

    fn lay_out(&self, profiles: &[Profile], warner: &Warner) -> RecordLayout {
        let mut layout = RecordLayout {
            attributes: vec![Attribute::position()],
            fields: Vec::new(),
        };
        let color = self.find_color(profiles, warner);
        for (index, (column, profile)) in self.columns.iter().zip(profiles).enumerate() {
            if let Some(color) = color
                .as_ref()
                .filter(|color| color.columns.contains(&index))
            {
                if color.columns[0] == index {
                    layout.add_color(color, profiles);
                }
                continue;
            }
            if profile.is_whole && profile.high.max(-profile.low) >= 2f64.powi(53) {
                let message = format!(
                    "'{}' has whole numbers of over 15 digits, which were rounded",
                    column.name
                );
                warner.warn(WarningCode::ValuesRounded, message);
            }
            let scalar = column.stored_type(profile);
            layout.fields.push(Field {
                column: index,
                at: layout.attributes.stride(),
                scalar,
                color: None,
            });
            let mut attribute =
                Attribute::new(layout.attributes.unused_name(&column.name), scalar, 1);
            [attribute.min[0], attribute.max[0]] = [profile.low, profile.high];
            layout.attributes.push(attribute);
        }
        // Last, as it changes columns that are kept too.
        if let Some(columns) = self.find_columns(HARMONICS).filter(|_| color.is_none()) {
            layout.add_color(
                &Color {
                    columns,
                    tone: HARMONIC_TONE,
                },
                profiles,
            );
        }
        layout
    }
}

impl Reader for TableReader {
    fn pieces(&self) -> usize {
        self.rows.pieces()
    }

    fn read(&self, piece: usize, _: &mut ReadAhead, sink: Sink) -> Result<()> {
        let mut records = Vec::new();
        self.rows
            .batches(piece, &mut Batch::new(self.columns), &mut |batch| {
                if !vectorized(
                    #[inline(always)]
                    || self.snap_to_grid(batch),
                ) {
                    return Err(Error::damaged(&self.name, "it changed while it was read"));
                }
                records.resize(batch.rows * self.stride, 0);
                for axis in 0..AXES {
                    Place {
                        at: 4 * axis,
                        scalar: I32,
                    }
                    .write(batch.column(axis), &mut records, self.stride);
                }
                for &Field {
                    column,
                    at,
                    scalar,
                    color,
                } in &self.fields
                {
                    let values = batch.column_mut(AXES + column);
                    if let Some(tone) = color {
                        values
                            .iter_mut()
                            .for_each(|value| *value = tone.apply(*value) + 0.5);
                    }
                    Place { at, scalar }.write(values, &mut records, self.stride);
                }
                sink(&records)
            })
    }
}

impl TableReader {
    /// Turns the positions into whole steps. Returns whether the grid reaches them all.
    #[inline(always)]
    fn snap_to_grid(&self, batch: &mut Batch) -> bool {
        batch.drop_unplaced();
        let mut is_within_reach = true;
        for axis in 0..AXES {
            let offset = self.grid.offset[axis];
            let scale = self.grid.scale[axis];
            for value in batch.column_mut(axis) {
                *value = ((*value - offset) / scale).round();
                is_within_reach &= (*value >= i32::MIN.into()) & (*value <= i32::MAX.into());
            }
        }
        is_within_reach
    }
}
