//! Seeded records that reach the corners of the format.

use pc_laz::{Chunk, Chunking, Compression, Decoder, Format, Result};

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.bits() % bound as u64) as usize
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// A signed number of any size up to `most_bits`.
    fn step(&mut self, most_bits: usize) -> i64 {
        self.bits() as i64 >> (63 - self.below(most_bits))
    }
}

/// Every point format, with and without extra bytes, and the layered ones in both versions.
pub fn formats() -> Vec<Format> {
    let mut formats = Vec::new();
    for (point_format, length) in [
        (0, 20),
        (1, 28),
        (2, 26),
        (3, 34),
        (6, 30),
        (7, 36),
        (8, 38),
    ] {
        for extra_bytes in [0, 3] {
            let format = Format::new(point_format, length + extra_bytes).unwrap();
            formats.push(format);
            formats.extend((point_format >= 6).then(|| in_version_4(format)));
        }
    }
    formats
}

fn in_version_4(format: Format) -> Format {
    let mut record = Compression::new(format, Chunking::Variable).to_bytes();
    record[34..]
        .chunks_exact_mut(6)
        .for_each(|item| item[4] = 4);
    Compression::parse(&record).unwrap().format
}

/// A field that changes in some points, by steps of up to some size.
struct Walk {
    at: usize,
    bytes: usize,
    percent: usize,
    most_bits: usize,
}

impl Walk {
    fn apply(&self, record: &mut [u8], random: &mut Random) {
        if random.below(100) < self.percent {
            let field = &mut record[self.at..][..self.bytes];
            let mut value = [0; 8];
            value[..self.bytes].copy_from_slice(field);
            let sum = i64::from_le_bytes(value).wrapping_add(random.step(self.most_bits));
            field.copy_from_slice(&sum.to_le_bytes()[..self.bytes]);
        }
    }
}

/// Six flight lines, which is more than a clock follows.
struct Flight {
    times: [i64; 6],
    line: usize,
    step: i64,
    restlessness: usize,
}

impl Flight {
    fn next(&mut self, random: &mut Random) -> f64 {
        if random.below(100) < self.restlessness {
            self.line = random.below(self.times.len());
        }
        if random.below(400) < self.restlessness {
            self.step = random.step(20);
        }
        let multiple = random.pick(&[0, 0, 1, 1, 1, 1, 2, 9, 10, 499, 500, 900, -1, -9, -10, -40]);
        if self.restlessness > 0 {
            self.times[self.line] += multiple * self.step + random.pick(&[0, 0, 0, 1, -3]);
        }
        f64::from_bits(self.times[self.line] as u64)
    }
}

/// In each call, some fields stay as they are, some drift, and some are noise.
pub fn records(format: Format, points: usize, random: &mut Random) -> Vec<u8> {
    let length = format.record_length();
    let is_layered = format.point_format() >= 6;
    let mut sizes = if is_layered {
        vec![4, 4, 4, 2, 1, 1, 1, 1, 2, 2]
    } else {
        vec![4, 4, 4, 2, 1, 1, 1, 1, 2]
    };
    sizes.resize(sizes.len() + length - sizes.iter().sum::<usize>(), 1);
    let mut end = 0;
    let walks: Vec<Walk> = sizes
        .into_iter()
        .map(|bytes| {
            end += bytes;
            let percent = random.pick(&[0, 2, 50, 100]);
            Walk {
                at: end - bytes,
                bytes,
                percent,
                most_bits: 1 + random.below(8 * bytes + 2),
            }
        })
        .collect();
    let mut flight = Flight {
        times: [1e5, 2e5, 3e5, 4e5, 5e8, 6e8].map(|time: f64| time.to_bits() as i64),
        line: 0,
        step: 1000,
        restlessness: random.pick(&[0, 1, 30]),
    };
    let time_at = [None, Some(20), None, Some(20)]
        .get(usize::from(format.point_format()))
        .copied();
    let color_at = [(2, 20), (3, 28), (7, 30), (8, 30)]
        .into_iter()
        .find(|(own, _)| *own == format.point_format());
    let mut record: Vec<u8> = (0..length).map(|_| random.bits() as u8).collect();
    let mut records = Vec::new();
    for _ in 0..points {
        walks
            .iter()
            .for_each(|walk| walk.apply(&mut record, random));
        if let Some(at) = time_at.unwrap_or(Some(22)) {
            record[at..at + 8].copy_from_slice(&flight.next(random).to_le_bytes());
        }
        if let Some((_, at)) = color_at.filter(|_| random.below(20) == 0) {
            let grey = record[at..at + 2].repeat(3);
            record[at..at + 6].copy_from_slice(&grey);
        }
        records.extend_from_slice(&record);
    }
    records
}

/// Some chunks, and the records that they hold.
pub struct Sample {
    pub format: Format,
    pub records: Vec<Vec<u8>>,
    pub chunks: Vec<Vec<u8>>,
}

impl Sample {
    pub fn new(format: Format, counts: &[usize], random: &mut Random) -> Self {
        let records: Vec<_> = counts
            .iter()
            .map(|&points| records(format, points, random))
            .collect();
        let chunks = records
            .iter()
            .map(|records| crate::oracle::encode(format, records))
            .collect();
        Self {
            format,
            records,
            chunks,
        }
    }

    pub fn chunk(&self, number: usize) -> Chunk<'_> {
        Chunk::new(
            &self.chunks[number],
            self.records[number].len() / self.format.record_length(),
        )
    }

    pub fn decode(&self, decoder: &Decoder) -> Result<Vec<u8>> {
        let chunks: Vec<Chunk> = (0..self.chunks.len())
            .map(|number| self.chunk(number))
            .collect();
        let mut decoded = vec![0; self.records.iter().map(Vec::len).sum()];
        decoder.decode(&chunks, &mut decoded).map(|()| decoded)
    }
}
