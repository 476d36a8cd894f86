//! Writes GPS times.

use std::hint::select_unpredictable;

use super::stream::{Stream, at};
use crate::rules::{
    models::TimeModels,
    time::{
        BANDS, Clock, Dialect, FIRST_STEP, LAST_MULTIPLE, MISSES_TO_ADOPT, MOST_BACK, MOST_FORWARD,
        RESTART, Sequence, UNCHANGED,
    },
};

pub struct TimeWriter {
    dialect: Dialect,
    models: TimeModels,
}

impl TimeWriter {
    pub fn new(dialect: Dialect, seats: usize) -> Self {
        Self {
            dialect,
            models: TimeModels::new(dialect, seats),
        }
    }

    #[inline(always)]
    pub fn write(&mut self, stream: &mut Stream, seat: usize, clock: &mut Clock, time: i64) {
        let is_near = |other: i64| i32::try_from(time.wrapping_sub(other)).is_ok();
        if !is_near(clock.current().time) {
            let Some(places) = (1..4).find(|&places| is_near(clock.time_ahead(places))) else {
                return self.restart(stream, seat, clock, time);
            };
            self.write_code(stream, seat, clock, RESTART + places);
            clock.move_on(places);
        }
        let difference = time.wrapping_sub(clock.current().time) as i32;
        if difference == 0 && self.dialect == Dialect::Pointwise {
            return self.write_code(stream, seat, clock, UNCHANGED);
        }
        let code = code_of(difference, clock.current().step);
        self.write_code(stream, seat, clock, code);
        let rule = Rule::of(code);
        let corrector = difference.wrapping_sub(clock.current().expected_difference(rule));
        stream.corrector(
            &mut self.models.differences,
            at(seat, rule.context),
            corrector,
        );
        clock.current().advance(rule, difference);
    }

    #[inline(always)]
    fn restart(&mut self, stream: &mut Stream, seat: usize, clock: &mut Clock, time: i64) {
        self.write_code(stream, seat, clock, RESTART);
        let [.., whole_times] = &BANDS;
        let corrector = ((time >> 32) as i32).wrapping_sub((clock.current().time >> 32) as i32);
        stream.corrector(
            &mut self.models.differences,
            at(seat, whole_times.context),
            corrector,
        );
        stream.raw(32, time as u32);
        clock.restart(time);
    }

    #[inline(always)]
    fn write_code(&mut self, stream: &mut Stream, seat: usize, clock: &mut Clock, code: u32) {
        let has_step = clock.current().step != 0;
        let restart = self.dialect.restart_symbols()[usize::from(has_step)];
        let symbol = match code {
            RESTART.. => restart + code - RESTART,
            UNCHANGED if has_step => restart - 1,
            UNCHANGED => 0,
            FIRST_STEP => restart - 1,
            _ => code,
        };
        stream.symbol(&mut self.models.codes, at(seat, has_step), symbol);
    }
}

/// The nearest multiple of `step`, found in single precision as other writers do.
#[inline(always)]
fn code_of(difference: i32, step: i32) -> u32 {
    if step == 0 {
        return FIRST_STEP;
    }
    let ratio = difference as f32 / step as f32;
    let multiple =
        ((ratio + 0.5f32.copysign(ratio)) as i32).clamp(-(MOST_BACK as i32), MOST_FORWARD as i32);
    select_unpredictable(multiple < 0, MOST_FORWARD as i32 - multiple, multiple) as u32
}

/// What a code up to [`UNCHANGED`] means, as a table, since branches on it cannot be predicted.
#[derive(Clone, Copy)]
#[repr(align(8))]
struct Rule {
    multiple: i16,
    context: u8,
    misses: u8,
    /// A mask that keeps or clears the count of misses.
    kept_misses: u8,
}

static RULES: [Rule; UNCHANGED as usize + 1] = {
    let mut rules = [Rule::new(0, 0); UNCHANGED as usize + 1];
    let mut band = 0;
    let mut code = 0;
    while code <= UNCHANGED {
        band += (code == BANDS[band + 1].first_code) as usize;
        rules[code as usize] = Rule::new(code, BANDS[band].context);
        code += 1;
    }
    rules
};

impl Rule {
    const fn new(code: u32, context: u32) -> Self {
        Self {
            multiple: match code {
                ..=MOST_FORWARD => code as i16,
                FIRST_STEP.. => 0,
                _ => MOST_FORWARD as i16 - code as i16,
            },
            context: context as u8,
            misses: match code {
                0 | MOST_FORWARD | LAST_MULTIPLE => 1,
                FIRST_STEP => MISSES_TO_ADOPT,
                _ => 0,
            },
            kept_misses: if code == 1 { 0 } else { u8::MAX },
        }
    }

    #[inline(always)]
    fn of(code: u32) -> Self {
        RULES[code.min(UNCHANGED) as usize]
    }
}

impl Sequence {
    #[inline(always)]
    fn expected_difference(&self, rule: Rule) -> i32 {
        self.step.wrapping_mul(rule.multiple.into())
    }

    #[inline(always)]
    fn advance(&mut self, rule: Rule, difference: i32) {
        self.time = self.time.wrapping_add(difference.into());
        let misses = (self.misses + rule.misses) & rule.kept_misses;
        // A branch, so that the next division need not wait for this one.
        if misses >= MISSES_TO_ADOPT {
            std::hint::cold_path();
            self.step = difference;
        }
        self.misses = misses % MISSES_TO_ADOPT;
    }
}
