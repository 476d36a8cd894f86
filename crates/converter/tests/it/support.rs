//! Makes LAS and LAZ files byte by byte, sharing nothing with the converter's own writer.

use std::{
    fs,
    io::Cursor,
    path::{Path, PathBuf},
};

use pc_core::random::Random;
use pc_format::{Dataset, Points, Query, record::put};
use pcconv::{Monitor, Options, Phase, Setting, Summary};

const LENGTHS: [usize; 11] = [20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67];

#[derive(Clone)]
pub struct Las {
    pub minor: u8,
    pub format: u8,
    pub scale: [f64; 3],
    pub offset: [f64; 3],
    pub records: Vec<Vec<u8>>,
    /// User, record id and payload.
    pub vlrs: Vec<(&'static str, u16, Vec<u8>)>,
    pub evlrs: Vec<(&'static str, u16, Vec<u8>)>,
    pub chunk_points: u32,
}

impl Las {
    /// A file whose fields, position aside, are random bits.
    pub fn new(format: u8, extra: usize, positions: impl IntoIterator<Item = [i32; 3]>) -> Self {
        let mut random = Random::new(format.into());
        let record = |position| {
            let mut record: Vec<u8> = (0..LENGTHS[usize::from(format)] + extra)
                .map(|_| random.bits() as u8)
                .collect();
            put(&mut record, 0, position);
            record
        };
        let minor = [2, 2, 2, 2, 3, 3]
            .get(usize::from(format))
            .copied()
            .unwrap_or(4);
        let records = positions.into_iter().map(record).collect();
        Self {
            minor,
            format,
            scale: [0.01; 3],
            offset: [5e5, 5e6, 0.0],
            records,
            vlrs: Vec::new(),
            evlrs: Vec::new(),
            chunk_points: 50_000,
        }
    }

    pub fn world(&self) -> Vec<[f64; 3]> {
        let axis = |record: &[u8], a: usize| {
            f64::from(pc_format::record::position_of(record)[a]) * self.scale[a] + self.offset[a]
        };
        self.records
            .iter()
            .map(|record| [0, 1, 2].map(|a| axis(record, a)))
            .collect()
    }

    pub fn bytes(&self, compressed: bool) -> Vec<u8> {
        let length = self.records[0].len();
        let size = [227, 227, 227, 235, 375, 393][usize::from(self.minor)];
        let extra = (length - LENGTHS[usize::from(self.format)]) as u16;
        let laz = laz::LazVlrBuilder::default()
            .with_point_format(self.format, extra)
            .unwrap()
            .with_fixed_chunk_size(self.chunk_points)
            .build();
        let mut vlrs = self.vlrs.clone();
        if compressed {
            vlrs.push(("laszip encoded", 22204, Vec::new()));
            laz.write_to(&mut vlrs.last_mut().unwrap().2).unwrap();
        }
        let append = |out: &mut Vec<u8>, records: &[(&str, u16, Vec<u8>)], head: usize| {
            for (user, id, data) in records {
                let mut bytes = vec![0; head];
                bytes[2..2 + user.len()].copy_from_slice(user.as_bytes());
                put(&mut bytes, 18, *id);
                put(&mut bytes, 20, data.len() as u16);
                out.extend([bytes, data.clone()].concat());
            }
        };
        let mut out = vec![0; size];
        append(&mut out, &vlrs, 54);
        let points_at = out.len();
        let world = self.world();
        put(&mut out, 0, *b"LASF");
        put(&mut out, 24, [1, self.minor]);
        put(&mut out, 94, size as u16);
        put(&mut out, 96, [points_at as u32, vlrs.len() as u32]);
        put(&mut out, 104, self.format | u8::from(compressed) << 7);
        put(&mut out, 105, length as u16);
        put(
            &mut out,
            107,
            if self.format < 6 {
                world.len() as u32
            } else {
                0
            },
        );
        put(&mut out, 131, [self.scale, self.offset]);
        put(
            &mut out,
            179,
            [0, 1, 2].map(|a| {
                [f64::max, f64::min].map(|pick| world.iter().map(|p| p[a]).reduce(pick).unwrap())
            }),
        );
        if compressed {
            let mut cursor = Cursor::new(&mut out);
            cursor.set_position(points_at as u64);
            laz::compress_buffer(&mut cursor, &self.records.concat(), laz).unwrap();
        } else {
            out.extend(self.records.concat());
        }
        if self.minor >= 4 {
            let evlrs_at = if self.evlrs.is_empty() {
                0
            } else {
                out.len() as u64
            };
            put(&mut out, 235, evlrs_at);
            put(&mut out, 243, self.evlrs.len() as u32);
            put(&mut out, 247, world.len() as u64);
        }
        append(&mut out, &self.evlrs, 60);
        out
    }
}

/// `count` positions on a rolling surface `side` steps wide, in no order.
pub fn terrain(count: usize, side: i32, seed: u64) -> Vec<[i32; 3]> {
    let mut random = Random::new(seed);
    let mut point = || {
        let [x, y] = [random.unit(), random.unit()];
        [x, y, 0.05 * ((9.0 * x).sin() + (7.0 * y).cos())].map(|c| (c * f64::from(side)) as i32)
    };
    (0..count).map(|_| point()).collect()
}

/// Stands in for a program's flags: `Setting::Overwrite` is `<Overwrite>`.
fn spelling(setting: Setting) -> Option<&'static str> {
    Some(format!("<{setting:?}>").leak())
}

/// Cancels once `phase` has done `share` of its work.
pub fn cancel_in(phase: Phase, share: f64) -> Monitor {
    let monitor = Monitor::default();
    monitor.clone().on_progress(move |progress| {
        if progress.phase == phase && progress.done as f64 >= share * progress.total as f64 {
            monitor.cancel();
        }
    })
}

pub fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    options.overwrite = true;
    // A folder without any, so that the machine's own grids change no result.
    options.grids = vec![env!("CARGO_MANIFEST_DIR").into()];
    options.monitor = Monitor::default().with_spelling(spelling);
    change(&mut options);
    options
}

/// A budget that leaves no room for points.
pub const TIGHT: Option<u64> = Some(128 << 20);

pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    /// Converts the file `name` with these contents into the folder `out`.
    pub fn convert(
        &self,
        name: &str,
        bytes: impl AsRef<[u8]>,
        options: &Options,
    ) -> pcconv::Result<Summary> {
        pcconv::convert(&[self.write(name, bytes)], self.path("out"), options)
    }

    pub fn dataset(&self) -> Dataset {
        Dataset::open(self.path("out")).unwrap()
    }

    pub fn points(&self) -> Vec<Points> {
        self.dataset()
            .query(Query::all())
            .map(Result::unwrap)
            .collect()
    }

    /// Each point's world coordinates and then the values of `names`, sorted.
    pub fn rows(&self, names: &[&str]) -> Vec<Vec<f64>> {
        let mut rows = Vec::new();
        for points in self.points().iter().filter(|points| !points.is_empty()) {
            let columns: Vec<_> = names
                .iter()
                .map(|name| points.values(name).unwrap())
                .collect();
            for (index, position) in points.positions().into_iter().enumerate() {
                let values = columns.iter().flat_map(|column| {
                    column
                        .chunks(column.len() / points.len())
                        .nth(index)
                        .unwrap()
                });
                rows.push(position.to_array().iter().chain(values).copied().collect());
            }
        }
        sorted(rows)
    }

    /// What is in the scratch folder, hidden things too.
    pub fn listing(&self) -> Vec<String> {
        let mut names: Vec<_> = self
            .0
            .path()
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }
}

pub fn sorted(mut rows: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    rows.sort_by(|a, b| {
        a.iter()
            .zip(b)
            .map(|(a, b)| a.total_cmp(b))
            .find(|order| order.is_ne())
            .unwrap_or(std::cmp::Ordering::Equal)
    });
    rows
}

/// The name and the checksum of each file in `folder`.
pub fn checksums(folder: &Path) -> Vec<(String, u32)> {
    let entries = folder.read_dir().unwrap().map(Result::unwrap);
    let mut sums: Vec<_> = entries
        .map(|e| {
            (
                e.file_name().into_string().unwrap(),
                crc32fast::hash(&fs::read(e.path()).unwrap()),
            )
        })
        .collect();
    sums.sort();
    sums
}

#[track_caller]
pub fn assert_warns(summary: &Summary, words: &str) {
    assert_eq!(summary.warnings.len(), summary.warning_codes.len());
    assert!(
        !summary.warnings.concat().contains(" --"),
        "a library names no flag: {:?}",
        summary.warnings
    );
    assert!(
        summary
            .warnings
            .iter()
            .any(|warning| warning.contains(words)),
        "expected '{words}' in {:?}",
        summary.warnings
    );
}

#[track_caller]
pub fn assert_fails<T: std::fmt::Debug>(result: pcconv::Result<T>, words: &[&str]) {
    let error = result.unwrap_err().worded(spelling);
    assert!(!error.contains(" --"), "a library names no flag: {error}");
    assert!(
        words.iter().all(|word| error.contains(word)),
        "expected {words:?} in: {error}"
    );
}

/// Every prefix of `bytes` and some mutations of it must convert or fail cleanly. Returns the
/// lengths of the prefixes that converted.
pub fn torment(name: &str, bytes: &[u8], step: usize) -> Vec<usize> {
    let scratch = Scratch::new();
    let mut random = Random::new(11);
    let options = options(|o| o.threads = Some(1));
    let converts = |bytes: &[u8]| match scratch.convert(name, bytes, &options) {
        Ok(_) => true,
        Err(error) => (assert!(error.subject().ends_with(name), "{error}"), false).1,
    };
    for _ in 0..250 {
        let mut mutated = bytes.to_vec();
        for _ in 0..1 + random.below(3) {
            mutated[random.below(bytes.len() as u64) as usize] =
                [0, 0xFF, b'9', random.bits() as u8][random.below(4) as usize];
        }
        converts(&mutated);
    }
    (0..bytes.len())
        .step_by(step)
        .filter(|&length| converts(&bytes[..length]))
        .collect()
}
