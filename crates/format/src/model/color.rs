//! Colours of either depth, as 8 bits.

use super::{attribute::ScalarType, bytes::get, metadata::Metadata, names, schema::Schema};

/// Reads the 8-bit colour of a dataset's records. Many files keep 8-bit colour in LAS's 16-bit
/// fields, and only the brightest point can tell.
///
/// ```
/// use pc_format::{Dataset, record::ColorReader};
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// let dataset = Dataset::open(folder)?;
/// let reader = ColorReader::new(dataset.metadata()).ok_or("no colour")?;
/// let root = dataset.read(&dataset.root())?;
/// assert!(root.records().any(|record| reader.read(record) != [0, 0, 0]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct ColorReader {
    offset: usize,
    /// How many bits to drop; `None` if each point must be judged alone.
    shift: Option<u8>,
}

impl ColorReader {
    /// The reader for a dataset that has colour.
    pub fn new(metadata: &Metadata) -> Option<Self> {
        let field = metadata.attributes.field(names::RGB)?;
        let rgb = field.attribute;
        if rgb.scalar != ScalarType::U16 || rgb.elements < 3 {
            return None;
        }
        let shift = if rgb.max.iter().any(|&max| max > 255.0) {
            8
        } else {
            0
        };
        Some(Self {
            offset: field.offset,
            shift: (!metadata.mixed_color_depth).then_some(shift),
        })
    }

    /// Red, green and blue.
    #[inline]
    pub fn read(&self, record: &[u8]) -> [u8; 3] {
        let rgb: [u16; 3] = get(record, self.offset);
        let shift = self
            .shift
            .unwrap_or(if rgb[0] | rgb[1] | rgb[2] > 255 { 8 } else { 0 });
        rgb.map(|channel| (channel >> shift) as u8)
    }
}
