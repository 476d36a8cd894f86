//! A map as raw texels in a temporary file, and from there as PNG or JPEG, a few rows at a time.

use std::{
    cell::RefCell,
    fs::File,
    io::{self, BufWriter, Write},
    path::Path,
};

use image::{GenericImageView, Rgb, codecs::jpeg::JpegEncoder};
use pc_format::{IoContext, record::get};

use crate::{Error, Result, blob::SharedFile};

const JPEG_QUALITY: u8 = 92;
/// A multiple of JPEG's block height.
const ROWS: u32 = 16;

/// What a map's texels are.
#[derive(Clone, Copy)]
pub(super) enum Texels {
    Rgba,
    Rgb,
    Grey16,
}

impl Texels {
    fn size(self) -> u32 {
        match self {
            Self::Rgba => 4,
            Self::Rgb => 3,
            Self::Grey16 => 2,
        }
    }
}

pub(super) struct Raster {
    file: SharedFile,
    side: u32,
    texels: Texels,
}

impl Raster {
    pub fn create(path: &Path, side: u32, texels: Texels) -> Result<Self> {
        Ok(Self {
            file: SharedFile::create(path)?,
            side,
            texels,
        })
    }

    fn offset(&self, x: u32, y: u32) -> u64 {
        (u64::from(y) * 6 * u64::from(self.side) + u64::from(x)) * u64::from(self.texels.size())
    }

    /// Stores a rectangle of `width` texels.
    pub fn put(&self, [x, y]: [u32; 2], width: u32, texels: &[u8]) -> Result<()> {
        texels
            .chunks((width * self.texels.size()) as usize)
            .zip(y..)
            .try_for_each(|(row, y)| self.file.write_at(self.offset(x, y), row))
    }

    fn rows(&self, first: u32) -> Result<Vec<u8>> {
        let mut rows = vec![0; self.offset(0, ROWS.min(self.side - first)) as usize];
        self.file
            .read_into(self.offset(0, first), &mut rows)
            .map(|()| rows)
    }

    /// Writes the image in the format that the extension of `path` names.
    pub fn encode(&self, path: &Path) -> Result<()> {
        let mut out = BufWriter::new(File::create(path).at(path)?);
        if path.extension().is_some_and(|extension| extension == "jpg") {
            self.encode_jpeg(&mut out, path)?;
        } else {
            self.encode_png(&mut out, path)?;
        }
        out.flush().at(path)
    }

    fn encode_jpeg(&self, out: impl Write, path: &Path) -> Result<()> {
        let view = View {
            raster: self,
            held: RefCell::new(HeldRows {
                first: u32::MAX,
                rows: Ok(Vec::new()),
            }),
        };
        JpegEncoder::new_with_quality(out, JPEG_QUALITY)
            .encode_image(&view)
            .map_err(io::Error::other)
            .at(path)?;
        view.held.into_inner().rows.map(drop)
    }

    fn encode_png(&self, out: impl Write, path: &Path) -> Result<()> {
        let mut encoder = png::Encoder::new(out, 6 * self.side, self.side);
        let (color, depth) = match self.texels {
            Texels::Rgba => (png::ColorType::Rgba, png::BitDepth::Eight),
            Texels::Rgb => (png::ColorType::Rgb, png::BitDepth::Eight),
            Texels::Grey16 => (png::ColorType::Grayscale, png::BitDepth::Sixteen),
        };
        encoder.set_color(color);
        encoder.set_depth(depth);
        encoder.set_deflate_compression(png::DeflateCompression::Level(2));
        let fail = |error: png::EncodingError| Error::io(path.display(), error.into());
        let mut writer = encoder.write_header().map_err(fail)?;
        let mut stream = writer.stream_writer_with_size(1 << 18).map_err(fail)?;
        (0..self.side)
            .step_by(ROWS as usize)
            .try_for_each(|first| stream.write_all(&self.rows(first)?).at(path))?;
        stream.finish().map_err(fail)?;
        writer.finish().map_err(fail)
    }
}

struct HeldRows {
    first: u32,
    /// An error stays, as the encoder cannot be told of it.
    rows: Result<Vec<u8>>,
}

/// The raster as the JPEG encoder wants it, which asks for pixels from top to bottom.
struct View<'a> {
    raster: &'a Raster,
    held: RefCell<HeldRows>,
}

impl GenericImageView for View<'_> {
    type Pixel = Rgb<u8>;

    fn dimensions(&self) -> (u32, u32) {
        (6 * self.raster.side, self.raster.side)
    }

    fn get_pixel(&self, x: u32, y: u32) -> Rgb<u8> {
        let mut held = self.held.borrow_mut();
        let first = y / ROWS * ROWS;
        if held.first != first && held.rows.is_ok() {
            *held = HeldRows {
                first,
                rows: self.raster.rows(first),
            };
        }
        Rgb(held.rows.as_ref().map_or([0; 3], |rows| {
            get(rows, self.raster.offset(x, y - first) as usize)
        }))
    }
}
