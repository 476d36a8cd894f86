//! Reads point formats 0 to 3, whose fields all share one stream.

use super::{
    batch::Row,
    channels::Switch,
    group::PointReader,
    input::Input,
    memory::Memory,
    position::{Predictor, Restored, read_planar},
    search::Found,
    stream::{Readers, Stream},
    tail::TailReader,
    time::TimeReader,
};
use crate::{
    Format,
    record::{RETURNS, pointwise::*, u16_at},
    rules::{
        changes::pointwise as changed,
        models::PointwiseModels,
        returns::{GROUPS, ReturnKind},
        time::Dialect,
    },
    simd::{Lanes, Vector},
};

pub struct PointwiseReader<L> {
    models: PointwiseModels,
    recent_changes: Found<L>,
    lane_numbers: Vector<L>,
    returns: Vector<L>,
    classification: Vector<L>,
    scan_angle: Vector<L>,
    user_data: Vector<L>,
    source: Vector<L>,
    position: Predictor<L>,
    intensities: Memory<L, GROUPS>,
    time: Option<TimeReader<L>>,
    tail: TailReader<L>,
}

impl<L: Lanes> PointReader<L> for PointwiseReader<L> {
    #[inline(always)]
    fn new(input: &Input, format: Format) -> Self {
        Self {
            models: PointwiseModels::new(L::COUNT),
            recent_changes: Found::nothing(),
            lane_numbers: Vector::of(0..),
            returns: input.first_byte(RETURNS),
            classification: input.first_byte(CLASSIFICATION),
            scan_angle: input.first_byte(SCAN_ANGLE),
            user_data: input.first_byte(USER_DATA),
            source: input.first(|record| u16_at(record, SOURCE).into()),
            // The first point's height and intensity predict nothing.
            position: Predictor::new(input, Vector::zero()),
            intensities: Memory::new(Vector::zero()),
            time: format.has_separate_time().then(|| {
                TimeReader::new(input, Dialect::Pointwise, LENGTH, Vector::of(0..), L::COUNT)
            }),
            tail: TailReader::new(input, format, L::COUNT),
        }
    }

    #[inline(always)]
    fn read(&mut self, streams: &mut [Stream<L>], active: Vector<L>, row: &mut Row) {
        let readers = Readers {
            active,
            seats: self.lane_numbers,
        };
        let stream = &mut streams[0];
        let intensity = self.read_attributes(stream, readers);
        let planar = read_planar(
            stream,
            readers,
            &mut self.models.position,
            self.returns >> 3 & 7,
        );
        let z = stream
            .corrector(readers, &mut self.models.position.z, planar.z_context)
            .value;
        self.write_core(active, [planar.x, planar.y, z], intensity, row);
        if let Some(time) = &mut self.time {
            time.read(stream, readers, active, row);
        }
        self.tail.read(streams, readers, &Switch::none(), row);
    }
}

impl<L: Lanes> PointwiseReader<L> {
    /// Reads the fields that come before the position. Returns the corrector of the intensity.
    #[inline(always)]
    fn read_attributes(&mut self, stream: &mut Stream<L>, readers: Readers<L>) -> Vector<L> {
        let models = &mut self.models;
        let changes =
            stream.steady_symbol(readers, &mut models.changes, 0, &mut self.recent_changes);

        let changing = readers.only(changes.has(changed::RETURNS));
        self.returns = stream.replace(self.returns, changing, &mut models.returns, self.returns);

        let changing = readers.only(changes.has(changed::INTENSITY));
        let intensity = stream.corrector(
            changing,
            &mut models.intensity,
            intensity_context(self.returns),
        );

        let changing = readers.only(changes.has(changed::CLASSIFICATION));
        let class = self.classification;
        self.classification = stream.replace(class, changing, &mut models.classification, class);

        let changing = readers.only(changes.has(changed::SCAN_ANGLE));
        let step = stream.symbol(changing, &mut models.scan_angle, self.returns >> 6 & 1);
        self.scan_angle = (self.scan_angle + step) & 255;

        let changing = readers.only(changes.has(changed::USER_DATA));
        self.user_data = stream.replace(
            self.user_data,
            changing,
            &mut models.user_data,
            self.user_data,
        );

        let changing = readers.only(changes.has(changed::SOURCE));
        self.source = self.source + stream.corrector(changing, &mut models.source, 0).value;
        intensity.value
    }

    #[inline(always)]
    fn write_core(
        &mut self,
        active: Vector<L>,
        correctors: [Vector<L>; 3],
        intensity: Vector<L>,
        row: &mut Row,
    ) {
        let channel = Vector::zero();
        let Restored {
            position: [x, y, z],
            groups,
        } = self.position.restore(
            active,
            channel,
            self.returns & 63,
            #[inline(always)]
            |returns| ReturnKind::pointwise(returns as u8),
            correctors,
        );
        let intensity = self.intensities.correct(active, channel, groups, intensity) & 0xFFFF;
        let words = [
            x,
            y,
            z,
            intensity | self.returns << 16 | self.classification << 24,
            self.scan_angle | self.user_data << 8 | self.source << 16,
        ];
        row.put::<LENGTH, L>(0, &words);
    }
}

/// The return group, up to 3. The groups below 3 are those of one or two returns.
#[inline(always)]
fn intensity_context<L: Lanes>(returns: Vector<L>) -> Vector<L> {
    let earlier = (returns & 7) - 1;
    let others = (returns >> 3 & 7) - 1;
    ((earlier | others) & !1)
        .equals(0)
        .select(earlier + others, 3)
}
