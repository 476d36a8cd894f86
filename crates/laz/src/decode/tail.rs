//! Reads the fields that follow the core of a record: colour, near infrared and extra bytes.

use std::ops::Range;

use super::{
    batch::Row,
    channels::{Last, Switch},
    input::Input,
    search::Found,
    stream::{Readers, Stream},
};
use crate::{
    Format,
    format::{COLOR_BYTES, INFRARED_BYTES},
    rules::{changes::color::NOT_GREY, models::TailModels},
    simd::{Lanes, Vector},
};

pub struct TailReader<L> {
    models: TailModels,
    color_at: Option<usize>,
    infrared_at: Option<usize>,
    extra_bytes: Range<usize>,
    /// The low bytes of red, green and blue, and their high bytes.
    color: [[Last<L>; 3]; 2],
    infrared: [Last<L>; 2],
    extra: Vec<Last<L>>,
    recent_color_changes: Found<L>,
    recent_extra_steps: Vec<Found<L>>,
}

impl<L: Lanes> TailReader<L> {
    #[inline(always)]
    pub fn new(input: &Input, format: Format, seats: usize) -> Self {
        let last = |field: Option<usize>, byte: usize| {
            Last::new(field.map_or(Vector::zero(), |at| input.first_byte(at + byte)))
        };
        Self {
            models: TailModels::new(format.extra_bytes().len(), seats),
            recent_color_changes: Found::nothing(),
            recent_extra_steps: vec![Found::nothing(); format.extra_bytes().len()],
            color_at: format.color(),
            infrared_at: format.infrared(),
            extra_bytes: format.extra_bytes(),
            color: [0, 1].map(|half| [0, 2, 4].map(|band| last(format.color(), band + half))),
            infrared: [0, 1].map(|half| last(format.infrared(), half)),
            extra: format.extra_bytes().map(|at| last(Some(at), 0)).collect(),
        }
    }

    /// Each field takes the next of `streams`, or the last if there are no more. So in point formats
    /// 0 to 3, all share one.
    #[inline(always)]
    pub fn read(
        &mut self,
        streams: &mut [Stream<L>],
        readers: Readers<L>,
        switch: &Switch<L>,
        row: &mut Row,
    ) {
        let last_stream = streams.len().saturating_sub(1);
        let mut next = 0;
        if let Some(at) = self.color_at {
            self.read_color(&mut streams[next], readers, switch, row, at);
            next = last_stream.min(next + 1);
        }
        if let Some(at) = self.infrared_at {
            self.read_infrared(&mut streams[next], readers, switch, row, at);
            next = last_stream.min(next + 1);
        }
        for ((context, at), last) in (0..).zip(self.extra_bytes.clone()).zip(&mut self.extra) {
            let stream = &mut streams[next];
            if stream.among(readers).active.any() {
                let recent = &mut self.recent_extra_steps[context as usize];
                let step =
                    stream.steady_symbol(readers, &mut self.models.extra_bytes, context, recent);
                last.value = last.after(switch) + step;
                row.put::<1, L>(at, &[last.value]);
            }
            next = last_stream.min(next + 1);
        }
    }

    #[inline(always)]
    fn read_color(
        &mut self,
        stream: &mut Stream<L>,
        readers: Readers<L>,
        switch: &Switch<L>,
        row: &mut Row,
        at: usize,
    ) {
        /// The bytes of a colour in the order in which they are coded.
        const ORDER: [u32; 6] = [0, 1, 2, 4, 3, 5];
        if !stream.among(readers).active.any() {
            return;
        }
        let changes = stream.replace_steady(
            NOT_GREY.into(),
            readers,
            &mut self.models.color_changes,
            Vector::zero(),
            &mut self.recent_color_changes,
        );
        let mut correctors = [Vector::zero(); 6];
        for byte in ORDER {
            let needed = if byte < 2 {
                1 << byte
            } else {
                1 << byte | NOT_GREY
            };
            correctors[byte as usize] = stream.symbol(
                readers.only(changes.has(needed)),
                &mut self.models.color,
                byte,
            );
        }
        let [low, high] = &mut self.color;
        restore_half(low, switch, changes, &correctors, 0);
        restore_half(high, switch, changes, &correctors, 1);
        let red = low[0].value | high[0].value << 8;
        let green = low[1].value | high[1].value << 8;
        row.put::<COLOR_BYTES, L>(at, &[red | green << 16, low[2].value | high[2].value << 8]);
    }

    #[inline(always)]
    fn read_infrared(
        &mut self,
        stream: &mut Stream<L>,
        readers: Readers<L>,
        switch: &Switch<L>,
        row: &mut Row,
        at: usize,
    ) {
        if !stream.among(readers).active.any() {
            return;
        }
        let changes = stream.symbol(readers, &mut self.models.infrared_changes, 0);
        for (half, last) in (0..).zip(&mut self.infrared) {
            let step = stream.symbol(
                readers.only(changes.has(1 << half)),
                &mut self.models.infrared,
                half,
            );
            last.value = (last.after(switch) + step) & 255;
        }
        row.put::<INFRARED_BYTES, L>(at, &[self.infrared[0].value | self.infrared[1].value << 8]);
    }
}

/// Restores the low bytes of a colour, or the high ones. Green is expected to change as red did,
/// and blue by the mean of both.
#[inline(always)]
fn restore_half<L: Lanes>(
    [red, green, blue]: &mut [Last<L>; 3],
    switch: &Switch<L>,
    changes: Vector<L>,
    correctors: &[Vector<L>; 6],
    half: usize,
) {
    let last_red = red.after(switch);
    red.value = (last_red + correctors[half]) & 255;
    let red_step = red.value - last_red;

    let last_green = green.after(switch);
    let corrected = ((last_green + red_step).max(0).min(255) + correctors[2 + half]) & 255;
    let new_green = changes.has(4 << half).select(corrected, last_green);

    let last_blue = blue.after(switch);
    let expected = last_blue + halve(red_step + new_green - last_green);
    let corrected = (expected.max(0).min(255) + correctors[4 + half]) & 255;
    let new_blue = changes.has(16 << half).select(corrected, last_blue);

    let is_colored = changes.has(NOT_GREY);
    green.value = is_colored.select(new_green, red.value);
    blue.value = is_colored.select(new_blue, red.value);
}

/// Half of a signed number, rounded toward 0.
#[inline(always)]
fn halve<L: Lanes>(number: Vector<L>) -> Vector<L> {
    let negated = Vector::zero() - number;
    number
        .is_below(0)
        .select(Vector::zero() - (negated >> 1), number >> 1)
}
