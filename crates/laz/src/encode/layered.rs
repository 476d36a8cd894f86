//! Writes point formats 6 to 8, which have a stream for each field.

use super::{
    position::write_planar,
    predictor::Predictor,
    stream::{Stream, at},
    tail::{Pair, TailWriter},
    time::TimeWriter,
};
use crate::{
    Format,
    record::{self, INTENSITY, RETURNS, layered::*, time_at, u16_at},
    rules::{
        changes::layered as changed,
        models::{CHANNELS, LayeredModels},
        returns::ReturnKind,
        time::{Clock, Dialect},
    },
};

/// Appends what follows the first record: the number of points, the layers' sizes and the layers.
#[inline(always)]
pub fn write(format: Format, records: &[u8], out: &mut Vec<u8>) {
    let (first, rest) = records.split_at(format.record_length());
    let mut streams = streams_for(format, records);
    if let Some((core_streams, tail_streams)) = streams.split_first_chunk_mut() {
        let mut core = CoreWriter::new(first);
        let mut tail = TailChannels::new(format, first);
        for record in rest.chunks_exact(first.len()) {
            let is_switch = channel(record) != core.channel;
            core.write(core_streams, record);
            tail.write(tail_streams, record, is_switch);
        }
    }
    out.extend(((records.len() / first.len()) as u32).to_le_bytes());
    let sizes_at = out.len();
    out.resize(sizes_at + 4 * streams.len(), 0);
    for (layer, stream) in streams.into_iter().enumerate() {
        let start = out.len();
        if let Some(stream) = stream {
            stream.finish(out);
        }
        let size = (out.len() - start) as u32;
        record::put(out, sizes_at + 4 * layer, size.to_le_bytes());
    }
}

/// A field that never changes gets no stream, though the position always does.
#[inline(always)]
fn streams_for(format: Format, records: &[u8]) -> Vec<Option<Stream>> {
    const CHANNEL_BITS: u8 = 0x30;
    let length = format.record_length();
    // Many records side by side make long runs for the vector unit.
    let mut varying = vec![0; 64 * length];
    for (these, next) in records
        .chunks(varying.len())
        .zip(records[length..].chunks(varying.len()))
    {
        for ((bits, byte), next_byte) in varying.iter_mut().zip(these).zip(next) {
            *bits |= byte ^ next_byte;
        }
    }
    let varies = |field: usize| {
        let own_bits = if field == FLAGS {
            !CHANNEL_BITS
        } else {
            u8::MAX
        };
        field < INTENSITY
            || varying[field..]
                .iter()
                .step_by(length)
                .any(|bits| bits & own_bits != 0)
    };
    format
        .layers()
        .map(|mut layer| layer.any(varies).then(Stream::default))
        .collect()
}

/// What is known of one scanner channel.
struct History<'a> {
    last: &'a [u8],
    position: Predictor,
    /// By the return's place, and whether its time is new.
    intensities: [u16; 8],
    clock: Clock,
}

impl<'a> History<'a> {
    /// A channel starts from the point before its first.
    fn new(last: &'a [u8]) -> Box<Self> {
        Box::new(Self {
            last,
            position: Predictor::new(record::position(last)),
            intensities: [u16_at(last, INTENSITY); 8],
            clock: Clock::new(time_at(last, TIME)),
        })
    }
}

struct CoreWriter<'a> {
    models: LayeredModels,
    time: TimeWriter,
    histories: [Option<Box<History<'a>>>; CHANNELS],
    /// The point before, in whichever channel.
    previous: &'a [u8],
    channel: usize,
    changes_context: u32,
}

impl<'a> CoreWriter<'a> {
    fn new(first: &'a [u8]) -> Self {
        let mut histories = [const { None }; CHANNELS];
        histories[channel(first)] = Some(History::new(first));
        Self {
            models: LayeredModels::new(CHANNELS),
            time: TimeWriter::new(Dialect::Layered, CHANNELS),
            histories,
            previous: first,
            channel: channel(first),
            changes_context: changes_context(place_of(first[RETURNS]), false),
        }
    }

    #[inline(always)]
    fn write(&mut self, streams: &mut [Option<Stream>; 9], record: &'a [u8]) {
        let [
            Some(xy),
            Some(z),
            class,
            flags,
            intensity,
            angle,
            user_data,
            source,
            time,
        ] = streams
        else {
            return;
        };
        let record = &record[..LENGTH];
        let seat = channel(record);
        let previous = std::mem::replace(&mut self.previous, record);
        let last_seat = std::mem::replace(&mut self.channel, seat);
        let history = self.histories[seat].get_or_insert_with(|| History::new(previous));
        let last = &std::mem::replace(&mut history.last, record)[..LENGTH];
        let pair = Pair { last, record, seat };
        let models = &mut self.models;

        let changes = changes_of(pair) | (u32::from(seat != last_seat) * changed::CHANNEL);
        xy.symbol(
            &mut models.changes,
            at(last_seat, self.changes_context),
            changes,
        );
        if seat != last_seat {
            let skipped = (seat + CHANNELS - last_seat - 1) % CHANNELS;
            xy.symbol(&mut models.channel_step, at(last_seat, 0u8), skipped as u32);
        }
        write_returns(xy, models, pair, changes);
        let place = place_of(record[RETURNS]);
        let is_new_time = changes & changed::TIME != 0;
        self.changes_context = changes_context(place, is_new_time);

        let kind = ReturnKind::layered(record[RETURNS], is_new_time);
        let [dx, dy, dz] = history.position.correctors(kind, record::position(record));
        let z_context = write_planar(
            xy,
            &mut models.position,
            seat,
            record[RETURNS] >> 4,
            [dx, dy],
        );
        z.corrector(&mut models.position.z, at(seat, z_context), dz);

        if let Some(stream) = intensity {
            let value = u16_at(record, INTENSITY);
            let expected =
                &mut history.intensities[(place << 1 | u32::from(is_new_time)) as usize % 8];
            let step = value.wrapping_sub(std::mem::replace(expected, value)) as i16;
            stream.corrector(&mut models.intensity, at(seat, place), step);
        }
        write_bytes([flags, class, user_data], models, pair, place);
        write_shorts([angle, source], models, pair, changes);
        if let Some(stream) = time.as_mut().filter(|_| is_new_time) {
            self.time
                .write(stream, seat, &mut history.clock, time_at(record, TIME));
        }
    }
}

/// Times are compared by their bits, so that -0 and every NaN survive.
#[inline(always)]
fn changes_of(Pair { last, record, .. }: Pair) -> u32 {
    /// By the step of the return number, modulo 16.
    const RETURN_CHANGES: [u8; 16] = {
        let mut changes = [changed::OTHER_RETURN as u8; 16];
        changes[0] = 0;
        changes[1] = changed::NEXT_RETURN as u8;
        changes[15] = changed::PREVIOUS_RETURN as u8;
        changes
    };
    let differs = |field: usize| u32::from(u16_at(record, field) != u16_at(last, field));
    u32::from(RETURN_CHANGES[usize::from(record[RETURNS].wrapping_sub(last[RETURNS]) & 15)])
        | (u32::from(record[RETURNS] >> 4 != last[RETURNS] >> 4) * changed::RETURN_COUNT)
        | (differs(SCAN_ANGLE) * changed::SCAN_ANGLE)
        | (u32::from(time_at(record, TIME) != time_at(last, TIME)) * changed::TIME)
        | (differs(SOURCE) * changed::SOURCE)
}

#[inline(always)]
fn write_returns(stream: &mut Stream, models: &mut LayeredModels, pair: Pair, changes: u32) {
    let last = pair.last[RETURNS];
    let returns = pair.record[RETURNS];
    if changes & changed::RETURN_COUNT != 0 {
        stream.symbol(
            &mut models.return_count,
            at(pair.seat, last >> 4),
            returns >> 4,
        );
    }
    if changes & changed::OTHER_RETURN != changed::OTHER_RETURN {
        return;
    }
    if changes & changed::TIME != 0 {
        stream.symbol(
            &mut models.return_number,
            at(pair.seat, last & 15),
            returns & 15,
        );
    } else {
        stream.symbol(
            &mut models.return_step,
            at(pair.seat, 0u8),
            (returns.wrapping_sub(last) & 15) - 2,
        );
    }
}

#[inline(always)]
fn write_bytes(
    streams: [&mut Option<Stream>; 3],
    models: &mut LayeredModels,
    pair: Pair,
    place: u32,
) {
    let [flag_stream, class, user_data] = streams;
    let Pair { last, record, seat } = pair;
    if let Some(stream) = flag_stream {
        stream.symbol(&mut models.flags, at(seat, flags(last)), flags(record));
    }
    if let Some(stream) = class {
        let context = (last[CLASSIFICATION] & 31) << 1 | u8::from(place == 3);
        stream.symbol(
            &mut models.classification,
            at(seat, context),
            record[CLASSIFICATION],
        );
    }
    if let Some(stream) = user_data {
        stream.symbol(
            &mut models.user_data,
            at(seat, last[USER_DATA] / 4),
            record[USER_DATA],
        );
    }
}

#[inline(always)]
fn write_shorts(
    [angle, source]: [&mut Option<Stream>; 2],
    models: &mut LayeredModels,
    pair: Pair,
    changes: u32,
) {
    let step =
        |field: usize| u16_at(pair.record, field).wrapping_sub(u16_at(pair.last, field)) as i16;
    if let Some(stream) = angle
        .as_mut()
        .filter(|_| changes & changed::SCAN_ANGLE != 0)
    {
        let is_new_time = changes & changed::TIME != 0;
        stream.corrector(
            &mut models.scan_angle,
            at(pair.seat, is_new_time),
            step(SCAN_ANGLE),
        );
    }
    if let Some(stream) = source.as_mut().filter(|_| changes & changed::SOURCE != 0) {
        stream.corrector(&mut models.source, at(pair.seat, 0u8), step(SOURCE));
    }
}

#[inline(always)]
fn place_of(returns: u8) -> u32 {
    let number = returns & 15;
    u32::from(number == 1) << 1 | u32::from(number >= returns >> 4)
}

#[inline(always)]
fn changes_context(place: u32, is_new_time: bool) -> u32 {
    place >> 1 | (place & 1) << 1 | u32::from(is_new_time) << 2
}

/// Follows the channels as the tail of a record sees them.
struct TailChannels<'a> {
    format: Format,
    writer: TailWriter,
    lasts: [Option<&'a [u8]>; CHANNELS],
    channel: usize,
}

impl<'a> TailChannels<'a> {
    fn new(format: Format, first: &'a [u8]) -> Self {
        let mut lasts = [None; CHANNELS];
        lasts[channel(first)] = Some(first);
        Self {
            format,
            writer: TailWriter::new(format, CHANNELS),
            lasts,
            channel: channel(first),
        }
    }

    /// Version 3 of the coding tells the tail a point's channel only when it has just changed, and
    /// otherwise gives it channel 0. It also takes up a known channel's values one point late.
    #[inline(always)]
    fn pair(&mut self, record: &'a [u8], is_switch: bool) -> Pair<'a> {
        let is_version_3 = self.format.version == 3;
        let seat = if is_version_3 && !is_switch {
            0
        } else {
            channel(record)
        };
        let before = std::mem::replace(&mut self.channel, seat) % CHANNELS;
        let keeper = if is_version_3 && self.lasts[seat].is_some() {
            before
        } else {
            seat
        };
        let last = self.lasts[keeper].or(self.lasts[before]).unwrap_or(record);
        self.lasts[keeper] = Some(record);
        Pair { last, record, seat }
    }

    #[inline(always)]
    fn write(&mut self, streams: &mut [Option<Stream>], record: &'a [u8], is_switch: bool) {
        let pair = self.pair(record, is_switch);
        let mut streams = streams.iter_mut();
        if let Some(field) = self.format.color()
            && let Some(Some(stream)) = streams.next()
        {
            self.writer.write_color(stream, pair, field);
        }
        if let Some(field) = self.format.infrared()
            && let Some(Some(stream)) = streams.next()
        {
            self.writer.write_infrared(stream, pair, field);
        }
        let first_field = record.len() - streams.len();
        for (number, stream) in streams.enumerate() {
            if let Some(stream) = stream {
                self.writer
                    .write_extra_byte(stream, pair, number, first_field + number);
            }
        }
    }
}
