//! A map as raw texels in a temporary file, and from there as PNG or JPEG, a few rows at a time.

use std::{
    cell::RefCell,
    fs::File,
    io::{self, BufWriter, Write},
    path::Path,
};

use image::{GenericImageView, Rgb, codecs::jpeg::JpegEncoder};
use pc_format::internal::{IoContext, LocalFile, ReadAt};

use crate::{Error, Result};

const JPEG_QUALITY: u8 = 92;
/// A multiple of JPEG's block height.
const ROWS: u32 = 16;

pub(super) struct Raster {
    file: LocalFile,
    side: u32,
    /// 4 for RGBA, 3 for RGB, 2 for 16-bit grey.
    texel_bytes: u32,
}

impl Raster {
    pub fn create(path: &Path, side: u32, texel_bytes: u32) -> Result<Self> {
        Ok(Self { file: LocalFile::create(path)?, side, texel_bytes })
    }

    fn offset(&self, x: u32, y: u32) -> u64 {
        (u64::from(y) * 6 * u64::from(self.side) + u64::from(x)) * u64::from(self.texel_bytes)
    }

    /// Stores a rectangle of `width` texels.
    pub fn put(&self, [x, y]: [u32; 2], width: u32, texels: &[u8]) -> Result<()> {
        texels
            .chunks((width * self.texel_bytes) as usize)
            .zip(y..)
            .try_for_each(|(row, y)| self.file.write_at(self.offset(x, y), row))
    }

    fn rows(&self, first: u32) -> Result<Vec<u8>> {
        let mut rows = vec![0; self.offset(0, ROWS.min(self.side - first)) as usize];
        self.file.read_into(self.offset(0, first), &mut rows).map(|()| rows)
    }

    /// Writes the image in the format that the extension of `path` names.
    pub fn encode(&self, path: &Path) -> Result<()> {
        let mut out = BufWriter::new(File::create(path).at(path)?);
        if path.extension().is_some_and(|extension| extension == "jpg") {
            let view = View { raster: self, held: RefCell::new((u32::MAX, Ok(Vec::new()))) };
            JpegEncoder::new_with_quality(&mut out, JPEG_QUALITY)
                .encode_image(&view)
                .map_err(io::Error::other)
                .at(path)?;
            view.held.into_inner().1?;
        } else {
            let mut encoder = png::Encoder::new(&mut out, 6 * self.side, self.side);
            encoder.set_color(
                [png::ColorType::Grayscale, png::ColorType::Rgb, png::ColorType::Rgba]
                    [self.texel_bytes as usize - 2],
            );
            encoder.set_depth(if self.texel_bytes == 2 {
                png::BitDepth::Sixteen
            } else {
                png::BitDepth::Eight
            });
            encoder.set_deflate_compression(png::DeflateCompression::Level(2));
            let fail = |error: png::EncodingError| Error::io(path.display(), &error.into());
            let mut writer = encoder.write_header().map_err(fail)?;
            let mut stream = writer.stream_writer_with_size(1 << 18).map_err(fail)?;
            (0..self.side)
                .step_by(ROWS as usize)
                .try_for_each(|first| stream.write_all(&self.rows(first)?).at(path))?;
            stream.finish().map_err(fail)?;
            writer.finish().map_err(fail)?;
        }
        out.flush().at(path)
    }
}

/// The raster as the JPEG encoder wants it, which asks for pixels from top to bottom.
struct View<'a> {
    raster: &'a Raster,
    /// The first of some rows, and those; or the first error.
    held: RefCell<(u32, Result<Vec<u8>>)>,
}

impl GenericImageView for View<'_> {
    type Pixel = Rgb<u8>;

    fn dimensions(&self) -> (u32, u32) {
        (6 * self.raster.side, self.raster.side)
    }

    fn get_pixel(&self, x: u32, y: u32) -> Rgb<u8> {
        let (mut held, first) = (self.held.borrow_mut(), y / ROWS * ROWS);
        if held.0 != first && held.1.is_ok() {
            *held = (first, self.raster.rows(first));
        }
        Rgb(held
            .1
            .as_ref()
            .map_or([0; 3], |rows| pc_format::internal::get(rows, self.raster.offset(x, y - first) as usize)))
    }
}
