//! The chunk table, which follows the chunks of a file. The eight bytes before the first chunk give
//! its offset.
//!
//! ```
//! use pc_laz::{Chunking, table::{self, Entry}};
//! let entries = [Entry::new(50_000, 310_200), Entry::new(1_200, 8_150)];
//! let bytes = table::write(&entries, Chunking::Variable);
//! assert_eq!(table::read(&bytes, Chunking::Variable, 100)?, entries);
//! # Ok::<(), pc_laz::Error>(())
//! ```

use crate::{
    Chunking, Error, Result,
    decode::stream::{Readers, START_BYTES, Stream},
    encode::{self, stream::at},
    record::get,
    rules::models::IntegerModels,
    simd::{Portable, Scalar, Vector},
};

const VERSION: u32 = 0;
/// The version and the number of chunks.
const HEAD_BYTES: usize = 8;
/// An entry is two correctors, and the rarest of those takes less than half of this.
const MOST_ENTRY_BYTES: usize = 16;
const POINTS_CONTEXT: u32 = 0;
const BYTES_CONTEXT: u32 = 1;

/// The size of one chunk.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// With fixed chunks it is the same for all, although the last may have fewer.
    pub points: u32,
    /// Its length.
    pub bytes: u32,
}

impl Entry {
    /// A chunk of so many points and bytes.
    pub fn new(points: u32, bytes: u32) -> Self {
        Self { points, bytes }
    }
}

/// Reads the table at the start of `bytes`. A few bytes can claim billions of chunks, so the caller
/// says how many the file has room for.
pub fn read(bytes: &[u8], chunking: Chunking, most_chunks: usize) -> Result<Vec<Entry>> {
    let cut_short = || Error::damaged("the chunk table is cut short");
    let (head, rest) = bytes.split_at_checked(HEAD_BYTES).ok_or_else(cut_short)?;
    let count = u32::from_le_bytes(get(head, 4)) as usize;
    if u32::from_le_bytes(get(head, 0)) != VERSION || count > most_chunks {
        return Err(Error::damaged("the chunk table is corrupt"));
    }
    if count > 0 && rest.len() < START_BYTES {
        return Err(cut_short());
    }
    let length = rest
        .len()
        .min(START_BYTES + count.saturating_mul(MOST_ENTRY_BYTES));
    let padded = [&rest[..length], &[0; START_BYTES]].concat();
    let range = 0..length.min(i32::MAX as usize) as u32;
    let mut stream = Stream::<Scalar<Portable>>::new(&padded, &[range]);
    let readers = Readers {
        active: u32::MAX.into(),
        seats: Vector::zero(),
    };
    let mut models = IntegerModels::of_32_bits(2, 1);
    let mut next = |last: u32, context: u32| {
        let corrector = stream.corrector(readers, &mut models, context);
        if stream.overrun().any() {
            Err(cut_short())
        } else {
            Ok(last.wrapping_add(corrector.value.get(0)))
        }
    };
    let mut entries = Vec::new();
    let mut entry = Entry::default();
    for _ in 0..count {
        entry.points = match chunking {
            Chunking::Fixed(points) => points,
            Chunking::Variable => next(entry.points, POINTS_CONTEXT)?,
        };
        entry.bytes = next(entry.bytes, BYTES_CONTEXT)?;
        entries.push(entry);
    }
    Ok(entries)
}

/// The table of these chunks.
pub fn write(entries: &[Entry], chunking: Chunking) -> Vec<u8> {
    let mut writer = Writer::new(entries.len() as u32, chunking);
    entries.iter().for_each(|&entry| writer.push(entry));
    writer.finish()
}

/// Writes a table entry by entry, for one that is too long to hold.
///
/// ```
/// use pc_laz::{Chunking, table::{self, Entry, Writer}};
/// let entries: Vec<Entry> = (0..5000).map(|n| Entry::new(n * n % 977, n * 7919 % 65_521)).collect();
/// let mut writer = Writer::new(5000, Chunking::Variable);
/// let mut bytes = Vec::new();
/// for &entry in &entries {
///     writer.push(entry);
///     bytes.extend(writer.take());
/// }
/// let rest = writer.finish();
/// assert!(rest.len() < 20);
/// assert_eq!([bytes, rest].concat(), table::write(&entries, Chunking::Variable));
/// ```
pub struct Writer {
    chunking: Chunking,
    is_empty: bool,
    /// Those that have not been taken yet.
    bytes: Vec<u8>,
    stream: encode::stream::Stream,
    models: IntegerModels,
    last: Entry,
}

impl Writer {
    /// Starts a table that will get so many `chunks`.
    pub fn new(chunks: u32, chunking: Chunking) -> Self {
        Self {
            chunking,
            is_empty: chunks == 0,
            bytes: [VERSION, chunks].map(u32::to_le_bytes).concat(),
            stream: encode::stream::Stream::default(),
            models: IntegerModels::of_32_bits(2, 1),
            last: Entry::default(),
        }
    }

    /// Adds the next chunk.
    pub fn push(&mut self, entry: Entry) {
        let mut add = |context: u32, value: u32, last: u32| {
            let corrector = value.wrapping_sub(last) as i32;
            self.stream
                .corrector(&mut self.models, at(0, context), corrector);
        };
        if self.chunking == Chunking::Variable {
            add(POINTS_CONTEXT, entry.points, self.last.points);
        }
        add(BYTES_CONTEXT, entry.bytes, self.last.bytes);
        self.last = entry;
    }

    /// The bytes that have become final since the last call.
    pub fn take(&mut self) -> Vec<u8> {
        self.stream.drain(&mut self.bytes);
        std::mem::take(&mut self.bytes)
    }

    /// The rest of the bytes.
    pub fn finish(mut self) -> Vec<u8> {
        if !self.is_empty {
            self.stream.finish(&mut self.bytes);
        }
        self.bytes
    }
}

impl std::fmt::Debug for Writer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Writer").finish_non_exhaustive()
    }
}
