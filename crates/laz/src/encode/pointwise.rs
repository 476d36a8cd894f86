//! Writes point formats 0 to 3, whose fields all share one stream.

use super::{
    position::write_planar,
    predictor::Predictor,
    stream::{Stream, at},
    tail::{Pair, TailWriter},
    time::TimeWriter,
};
use crate::{
    Format,
    record::{self, INTENSITY, RETURNS, pointwise::*, time_at, u16_at},
    rules::{
        changes::pointwise as changed,
        models::PointwiseModels,
        returns::ReturnKind,
        time::{Clock, Dialect},
    },
};

/// There are no scanner channels.
const SEAT: usize = 0;

/// Appends the stream of the records after the first.
#[inline(always)]
pub fn write(format: Format, records: &[u8], out: &mut Vec<u8>) {
    let (first, rest) = records.split_at(format.record_length());
    let mut stream = Stream::default();
    let mut core = CoreWriter {
        models: PointwiseModels::new(1),
        position: Predictor::pointwise(record::position(first)),
        intensities: [0; 16],
    };
    let mut clock = format
        .has_separate_time()
        .then(|| Clock::new(time_at(first, LENGTH)));
    let mut time = TimeWriter::new(Dialect::Pointwise, 1);
    let mut tail = TailWriter::new(format, 1);
    let color = format.color();
    let extra_bytes = format.extra_bytes();
    let mut last = first;
    for record in rest.chunks_exact(first.len()) {
        core.write(&mut stream, &last[..LENGTH], &record[..LENGTH]);
        if let Some(clock) = &mut clock {
            time.write(&mut stream, SEAT, clock, time_at(record, LENGTH));
        }
        let pair = Pair {
            last,
            record,
            seat: SEAT,
        };
        if let Some(field) = color {
            tail.write_color(&mut stream, pair, field);
        }
        for (number, field) in extra_bytes.clone().enumerate() {
            tail.write_extra_byte(&mut stream, pair, number, field);
        }
        last = record;
    }
    stream.finish(out);
}

struct CoreWriter {
    models: PointwiseModels,
    position: Predictor,
    /// By return group.
    intensities: [u16; 16],
}

impl CoreWriter {
    #[inline(always)]
    fn write(&mut self, stream: &mut Stream, last: &[u8], record: &[u8]) {
        let kind = ReturnKind::pointwise(record[RETURNS]);
        self.write_attributes(stream, last, record, kind);
        let [x, y, z] = self.position.correctors(kind, record::position(record));
        let models = &mut self.models.position;
        let z_context = write_planar(stream, models, SEAT, record[RETURNS] >> 3 & 7, [x, y]);
        stream.corrector(&mut models.z, at(SEAT, z_context), z);
    }

    #[inline(always)]
    fn write_attributes(
        &mut self,
        stream: &mut Stream,
        last: &[u8],
        record: &[u8],
        kind: ReturnKind,
    ) {
        let intensity = u16_at(record, INTENSITY);
        let last_intensity = std::mem::replace(
            &mut self.intensities[usize::from(kind.group % 16)],
            intensity,
        );
        let intensity_step = intensity.wrapping_sub(last_intensity) as i16;
        let source_step = u16_at(record, SOURCE).wrapping_sub(u16_at(last, SOURCE)) as i16;
        let differs = |field: usize| u32::from(record[field] != last[field]);
        let changes = (differs(RETURNS) * changed::RETURNS)
            | (u32::from(intensity_step != 0) * changed::INTENSITY)
            | (differs(CLASSIFICATION) * changed::CLASSIFICATION)
            | (differs(SCAN_ANGLE) * changed::SCAN_ANGLE)
            | (differs(USER_DATA) * changed::USER_DATA)
            | (u32::from(source_step != 0) * changed::SOURCE);

        let models = &mut self.models;
        stream.symbol(&mut models.changes, at(SEAT, 0u8), changes);
        if changes & changed::RETURNS != 0 {
            stream.symbol(
                &mut models.returns,
                at(SEAT, last[RETURNS]),
                record[RETURNS],
            );
        }
        if changes & changed::INTENSITY != 0 {
            stream.corrector(
                &mut models.intensity,
                at(SEAT, kind.group.min(3)),
                intensity_step,
            );
        }
        if changes & changed::CLASSIFICATION != 0 {
            stream.symbol(
                &mut models.classification,
                at(SEAT, last[CLASSIFICATION]),
                record[CLASSIFICATION],
            );
        }
        if changes & changed::SCAN_ANGLE != 0 {
            let step = record[SCAN_ANGLE].wrapping_sub(last[SCAN_ANGLE]);
            stream.symbol(
                &mut models.scan_angle,
                at(SEAT, record[RETURNS] >> 6 & 1),
                step,
            );
        }
        if changes & changed::USER_DATA != 0 {
            stream.symbol(
                &mut models.user_data,
                at(SEAT, last[USER_DATA]),
                record[USER_DATA],
            );
        }
        if changes & changed::SOURCE != 0 {
            stream.corrector(&mut models.source, at(SEAT, 0u8), source_step);
        }
    }
}
