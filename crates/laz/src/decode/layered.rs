//! Reads point formats 6 to 8, which have a stream for each field.

use super::{
    batch::Row,
    channels::{Channels, Last, Switch},
    group::PointReader,
    input::Input,
    memory::Memory,
    position::{Predictor, read_planar},
    search::Found,
    stream::{Readers, Stream},
    tail::TailReader,
    time::TimeReader,
};
use crate::{
    Format,
    record::{INTENSITY, RETURNS, Z, layered::*, u16_at},
    rules::{
        changes::layered as changed,
        models::{CHANNELS, LayeredModels},
        returns::ReturnKind,
        time::Dialect,
    },
    simd::{Lanes, Vector},
};

/// What the first layer says of a point before its position. The other layers depend on it.
struct Pulse<L> {
    readers: Readers<L>,
    changes: Vector<L>,
    switch: Switch<L>,
    /// The byte of the record.
    returns: Vector<L>,
    /// 2 for a first return, plus 1 for a last.
    place: Vector<L>,
    /// 1 or 0.
    is_new_time: Vector<L>,
}

/// The last symbols of the fields that seldom change.
struct Recent<L> {
    changes: Found<L>,
    flags: Found<L>,
    class: Found<L>,
    user_data: Found<L>,
}

pub struct LayeredReader<L> {
    recent: Recent<L>,
    models: LayeredModels,
    lane_numbers: Vector<L>,
    channels: Channels<L>,
    changes_context: Vector<L>,
    returns: Last<L>,
    flags: Last<L>,
    classification: Last<L>,
    user_data: Last<L>,
    scan_angle: Last<L>,
    source: Last<L>,
    position: Predictor<L>,
    /// By the return's place, and whether its time is new.
    intensities: Memory<L, 8>,
    time: TimeReader<L>,
    /// Version 3 of the coding tells the tail a point's channel only when it has just changed, and
    /// otherwise gives it channel 0.
    is_version_3: bool,
    tail_channels: Channels<L>,
    tail: TailReader<L>,
}

impl<L: Lanes> PointReader<L> for LayeredReader<L> {
    #[inline(always)]
    fn new(input: &Input, format: Format) -> Self {
        let seats = CHANNELS * L::COUNT;
        let first_channel = input.first(|record| channel(record) as u32);
        let returns = input.first_byte(RETURNS);
        let lane_numbers = Vector::of(0..);
        let channels = Channels::new(first_channel, false);
        Self {
            recent: Recent {
                changes: Found::nothing(),
                flags: Found::nothing(),
                class: Found::nothing(),
                user_data: Found::nothing(),
            },
            models: LayeredModels::new(seats),
            lane_numbers,
            changes_context: changes_context(place_of(returns), Vector::zero()),
            returns: Last::new(returns),
            flags: Last::new(input.first(flags)),
            classification: Last::new(input.first_byte(CLASSIFICATION)),
            user_data: Last::new(input.first_byte(USER_DATA)),
            scan_angle: Last::new(input.first(|record| u16_at(record, SCAN_ANGLE).into())),
            source: Last::new(input.first(|record| u16_at(record, SOURCE).into())),
            position: Predictor::new(input, input.first_word(Z)),
            intensities: Memory::new(input.first_word(INTENSITY)),
            time: TimeReader::new(
                input,
                Dialect::Layered,
                TIME,
                channels.seats(lane_numbers),
                seats,
            ),
            channels,
            is_version_3: format.version == 3,
            tail_channels: Channels::new(first_channel, format.version == 3),
            tail: TailReader::new(input, format, seats),
        }
    }

    #[inline(always)]
    fn read(&mut self, streams: &mut [Stream<L>], active: Vector<L>, row: &mut Row) {
        let Some((
            [
                xy,
                z,
                class,
                flags,
                intensity,
                angle,
                user_data,
                source,
                time,
            ],
            tail,
        )) = streams.split_first_chunk_mut()
        else {
            return;
        };
        let pulse = self.read_pulse(xy, active);
        let readers = pulse.readers;
        let bytes = self.read_bytes([flags, class, user_data], &pulse);
        let [x, y, z] = self.read_position([xy, z], &pulse);
        let intensity = self.read_intensity(intensity, &pulse);
        let shorts = self.read_shorts([angle, source], &pulse);
        row.put::<TIME, L>(
            0,
            &[
                x,
                y,
                z,
                intensity | bytes << 16,
                bytes >> 16 | shorts << 16,
                shorts >> 16,
            ],
        );

        self.time.follow(&pulse.switch, readers);
        self.time
            .read(time, readers, pulse.changes.has(changed::TIME), row);
        self.read_tail(tail, &pulse, row);
    }
}

impl<L: Lanes> LayeredReader<L> {
    #[inline(always)]
    fn read_pulse(&mut self, stream: &mut Stream<L>, active: Vector<L>) -> Pulse<L> {
        let mut readers = Readers {
            active,
            seats: self.channels.seats(self.lane_numbers),
        };
        let changes = stream.steady_symbol(
            readers,
            &mut self.models.changes,
            self.changes_context,
            &mut self.recent.changes,
        );
        let switching = changes.has(changed::CHANNEL);
        let mut switch = Switch::none();
        if switching.any() {
            let skipped = stream.symbol(readers.only(switching), &mut self.models.channel_step, 0);
            switch = self
                .channels
                .move_to((self.channels.current + skipped + (switching & 1)) & 3);
            readers.seats = self.channels.seats(self.lane_numbers);
        }
        let last_returns = self.returns.after(&switch);
        let returns = self.read_returns(stream, readers, changes, last_returns);
        self.returns.value = returns;
        let place = place_of(returns);
        let is_new_time = changes.has(changed::TIME) & 1;
        self.changes_context = changes_context(place, is_new_time);
        Pulse {
            readers,
            changes,
            switch,
            returns,
            place,
            is_new_time,
        }
    }

    #[inline(always)]
    fn read_returns(
        &mut self,
        stream: &mut Stream<L>,
        readers: Readers<L>,
        changes: Vector<L>,
        last: Vector<L>,
    ) -> Vector<L> {
        let models = &mut self.models;
        let recounting = readers.only(changes.has(changed::RETURN_COUNT));
        let count = stream.replace(last >> 4, recounting, &mut models.return_count, last >> 4);

        let is_next = changes.has(changed::NEXT_RETURN);
        let is_previous = changes.has(changed::PREVIOUS_RETURN);
        let mut number = (last + (is_next & 1) - (is_previous & 1)) & 15;
        let jumping = readers.only(is_next & is_previous);
        if jumping.active.any() {
            let is_new_pulse = changes.has(changed::TIME);
            number = stream.replace(
                number,
                jumping.only(is_new_pulse),
                &mut models.return_number,
                number,
            );
            let stepping = jumping.only(!is_new_pulse);
            let step = stream.symbol(stepping, &mut models.return_step, 0) + (stepping.active & 2);
            number = (number + step) & 15;
        }
        number | count << 4
    }

    /// The four bytes from the returns to the user data.
    #[inline(always)]
    fn read_bytes(
        &mut self,
        [flags, class, user_data]: [&mut Stream<L>; 3],
        pulse: &Pulse<L>,
    ) -> Vector<L> {
        let Pulse {
            readers,
            ref switch,
            ..
        } = *pulse;
        let last = self.flags.after(switch);
        self.flags.value = flags.replace_steady(
            last,
            readers,
            &mut self.models.flags,
            last,
            &mut self.recent.flags,
        );

        let last = self.classification.after(switch);
        let context = (last & 31) << 1 | pulse.place.equals(3) & 1;
        self.classification.value = class.replace_steady(
            last,
            readers,
            &mut self.models.classification,
            context,
            &mut self.recent.class,
        );

        let last = self.user_data.after(switch);
        self.user_data.value = user_data.replace_steady(
            last,
            readers,
            &mut self.models.user_data,
            last >> 2,
            &mut self.recent.user_data,
        );

        let flags = self.flags.value & 15 | self.channels.current << 4 | self.flags.value >> 4 << 6;
        pulse.returns | flags << 8 | self.classification.value << 16 | self.user_data.value << 24
    }

    /// The scan angle and the source.
    #[inline(always)]
    fn read_shorts(&mut self, [angle, source]: [&mut Stream<L>; 2], pulse: &Pulse<L>) -> Vector<L> {
        let turning = pulse.readers.only(pulse.changes.has(changed::SCAN_ANGLE));
        let step = angle
            .corrector(turning, &mut self.models.scan_angle, pulse.is_new_time)
            .value;
        self.scan_angle.value = self.scan_angle.after(&pulse.switch) + step;

        let changing = pulse.readers.only(pulse.changes.has(changed::SOURCE));
        let step = source.corrector(changing, &mut self.models.source, 0).value;
        self.source.value = self.source.after(&pulse.switch) + step;
        self.scan_angle.value & 0xFFFF | self.source.value << 16
    }

    #[inline(always)]
    fn read_position(&mut self, [xy, z]: [&mut Stream<L>; 2], pulse: &Pulse<L>) -> [Vector<L>; 3] {
        let models = &mut self.models.position;
        let planar = read_planar(xy, pulse.readers, models, pulse.returns >> 4);
        let z = z
            .corrector(pulse.readers, &mut models.z, planar.z_context)
            .value;
        self.position.follow(&pulse.switch, &self.channels);
        let restored = self.position.restore(
            pulse.readers.active,
            self.channels.current,
            pulse.returns | pulse.is_new_time << 8,
            #[inline(always)]
            |key| ReturnKind::layered(key as u8, key > 255),
            [planar.x, planar.y, z],
        );
        restored.position
    }

    #[inline(always)]
    fn read_intensity(&mut self, stream: &mut Stream<L>, pulse: &Pulse<L>) -> Vector<L> {
        let corrector = stream
            .corrector(pulse.readers, &mut self.models.intensity, pulse.place)
            .value;
        self.intensities.follow(&pulse.switch, &self.channels);
        let kind = pulse.place << 1 | pulse.is_new_time;
        self.intensities
            .correct(pulse.readers.active, self.channels.current, kind, corrector)
            & 0xFFFF
    }

    #[inline(always)]
    fn read_tail(&mut self, streams: &mut [Stream<L>], pulse: &Pulse<L>, row: &mut Row) {
        if streams.is_empty() {
            return;
        }
        let mut channel = self.channels.current;
        if self.is_version_3 {
            channel = channel & pulse.changes.has(changed::CHANNEL);
        }
        let switch = self.tail_channels.move_to(channel);
        let readers = Readers {
            seats: self.tail_channels.seats(self.lane_numbers),
            ..pulse.readers
        };
        self.tail.read(streams, readers, &switch, row);
    }
}

#[inline(always)]
fn place_of<L: Lanes>(returns: Vector<L>) -> Vector<L> {
    let number = returns & 15;
    number.equals(1) & 2 | !number.is_below(returns >> 4) & 1
}

#[inline(always)]
fn changes_context<L: Lanes>(place: Vector<L>, is_new_time: Vector<L>) -> Vector<L> {
    place >> 1 | (place & 1) << 1 | is_new_time << 2
}
