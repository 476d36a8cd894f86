//! Decodes a scan's maps, and cuts them and their mipmaps into tiles.

use std::io::Cursor;

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec2Swizzles, Vec3, Vec3Swizzles};
use image::{DynamicImage, ImageReader, imageops::FilterType};
use pc_format::{Dataset, maps::ScanMaps};

use super::plan::Levels;
use crate::{Error, ErrorKind, Result};

/// A tile's side. Its last row and column repeat the next tile's first, so one lookup serves a
/// whole bilinear footprint.
pub(super) const TILE: u32 = 64;
/// Ranges that differ by less than this many codes (2%) a texel are one surface.
const SAME_SURFACE: u16 = 58;

/// A texel of all three maps, as `maps.wesl` reads it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Texel {
    color: [u8; 4],
    /// The normal, in octahedral encoding.
    normal: [i8; 2],
    range: u16,
}

/// The side of the squares at `level`.
pub(super) fn side_at(side: u32, level: u32) -> u32 {
    side.div_ceil(1 << level)
}

/// The number of levels. The last has one tile a square.
pub(super) fn level_count(side: u32) -> u32 {
    (0..)
        .find(|&level| side_at(side, level) < TILE - 1)
        .map_or(1, |last| last + 1)
}

/// Tiles along a square at `level`.
pub(super) fn tiles_across(side: u32, level: u32) -> u32 {
    (side_at(side, level) + 1).div_ceil(TILE - 1)
}

pub(super) fn tile_count(side: u32, level: u32) -> usize {
    6 * tiles_across(side, level).pow(2) as usize
}

fn pack_normal(normal: Vec3) -> [i8; 2] {
    let flat = normal.xy() / normal.abs().element_sum().max(1e-9);
    ((if normal.z < 0.0 {
        (1.0 - flat.yx().abs()) * flat.signum()
    } else {
        flat
    }) * 127.0)
        .round()
        .to_array()
        .map(|c| c as i8)
}

fn unpack_normal(packed: [i8; 2]) -> Vec3 {
    let flat = Vec2::from(packed.map(f32::from)) / 127.0;
    let z = 1.0 - flat.abs().element_sum();
    (flat + flat.signum() * z.min(0.0)).extend(z)
}

/// One level: six squares in a row, bottom row first.
struct Level {
    side: u32,
    texels: Vec<Texel>,
}

impl Level {
    /// The texel at (x, y) of a square. Past its edge lies the next square of the band, or the edge
    /// again; never an unrelated neighbour in the image.
    fn at(&self, square: u32, x: i32, y: i32) -> Texel {
        let side = self.side as i32;
        let x = if square < 2 {
            square as i32 * side + x.clamp(0, side - 1)
        } else {
            2 * side + ((square as i32 - 2) * side + x).rem_euclid(4 * side)
        };
        self.texels[(y.clamp(0, side - 1) * 6 * side + x) as usize]
    }

    fn halved(&self, level: u32) -> Self {
        let side = self.side.div_ceil(2);
        let texel = |index: u32| {
            let square = index / side % 6;
            let x = index % side;
            let y = index / (6 * side);
            // An odd side does not halve evenly, so find the finer texels around this one's centre.
            let [x, y] = [x, y].map(|c| {
                (((2 * c + 1) * self.side) / (2 * side)) as i32
                    - i32::from(((2 * c + 1) * self.side) % (2 * side) < side)
            });
            merge(
                [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(dx, dy)| self.at(square, x + dx, y + dy)),
                SAME_SURFACE * level.min(8) as u16,
            )
        };
        Self {
            side,
            texels: (0..6 * side * side).map(texel).collect(),
        }
    }

    /// All tiles, square by square and row by row. The first texel of a square lies at (-1, -1).
    fn tiles(&self) -> Vec<Texel> {
        let across = tiles_across(self.side, 0);
        let mut texels = Vec::with_capacity(tile_count(self.side, 0) * (TILE * TILE) as usize);
        for (square, tile) in
            (0..6).flat_map(|square| (0..across * across).map(move |tile| (square, tile)))
        {
            let [left, bottom] =
                [tile % across, tile / across].map(|c| (c * (TILE - 1)) as i32 - 1);
            (0..TILE as i32).for_each(|y| {
                texels.extend((0..TILE as i32).map(|x| self.at(square, left + x, bottom + y)))
            });
        }
        texels
    }
}

/// Four texels as one. Alpha is their mean; the rest is of the surface that most of them are on.
fn merge(texels: [Texel; 4], tolerance: u16) -> Texel {
    let mates = |of: Texel| {
        texels
            .into_iter()
            .filter(move |texel| texel.color[3] > 0 && texel.range.abs_diff(of.range) <= tolerance)
    };
    let Some(chosen) = texels
        .into_iter()
        .filter(|texel| texel.color[3] > 0)
        .min_by_key(|&texel| (4 - mates(texel).count(), texel.range))
    else {
        return Texel::default();
    };
    let count = mates(chosen).count() as u32;
    let mean =
        |value: &dyn Fn(Texel) -> u32| (mates(chosen).map(value).sum::<u32>() + count / 2) / count;
    let [red, green, blue] =
        [0, 1, 2].map(|channel| mean(&|texel| texel.color[channel].into()) as u8);
    Texel {
        color: [
            red,
            green,
            blue,
            texels
                .iter()
                .map(|texel| u32::from(texel.color[3]))
                .sum::<u32>()
                .div_ceil(4) as u8,
        ],
        normal: pack_normal(mates(chosen).map(|texel| unpack_normal(texel.normal)).sum()),
        range: mean(&|texel| texel.range.into()) as u16,
    }
}

/// A map at its listed size. An image editor may have changed its size, depth or channels.
fn decode(dataset: &Dataset, name: &str, side: u32, filter: FilterType) -> Result<DynamicImage> {
    let unusable = |cause: &dyn std::fmt::Display| {
        Error::new(
            ErrorKind::Damaged,
            format_args!("{}: {name}", dataset.name()),
            cause,
            "Restore it, or make the maps again.",
        )
    };
    let most = 64 * 6 * u64::from(side).pow(2) + (1 << 20);
    let bytes = dataset
        .side_file(name)?
        .ok_or_else(|| unusable(&"the map is missing"))?
        .read_all(most)?;
    let mut reader = ImageReader::new(Cursor::new(bytes))
        .with_guessed_format()
        .map_err(|error| unusable(&error).with_source(error))?;
    let mut limits = image::Limits::no_limits();
    limits.max_alloc = Some(most);
    reader.limits(limits);
    let image = reader.decode().map_err(|error| {
        unusable(&format_args!("the map cannot be decoded: {error}")).with_source(error)
    })?;
    match (image.width(), image.height()) {
        size if size == (6 * side, side) => Ok(image),
        (width, height) if width.abs_diff(6 * height) <= 6 => {
            Ok(image.resize_exact(6 * side, side, filter))
        }
        (width, height) => Err(unusable(&format_args!(
            "the map is {width}x{height}, and not six times as wide as high"
        ))),
    }
}

/// All tiles of one level.
pub(super) struct Tiles {
    pub level: u32,
    pub texels: Vec<Texel>,
}

/// The tiles of each of `levels`, the finest first.
pub(super) fn load(dataset: &Dataset, maps: &ScanMaps, levels: &Levels) -> Result<Vec<Tiles>> {
    let side = maps.side;
    let row = 6 * maps.side as usize;
    let mut level = Level {
        side,
        texels: vec![Texel::default(); row * side as usize],
    };
    // One image at a time, as each can take hundreds of megabytes.
    let mut fill = |bytes: &[u8], set: &dyn Fn(&mut Texel, &[u8])| {
        let size = bytes.len() / level.texels.len();
        level
            .texels
            .chunks_mut(row)
            .rev()
            .flatten()
            .zip(bytes.chunks_exact(size))
            .for_each(|(texel, bytes)| set(texel, bytes));
    };
    let ranges = decode(dataset, &maps.range, side, FilterType::Nearest)?.into_luma16();
    fill(bytemuck::cast_slice(&ranges), &|texel, bytes| {
        texel.range = bytemuck::pod_read_unaligned(bytes)
    });
    drop(ranges);
    // JPEG has no alpha, so the ranges too say where there was no return.
    fill(
        &decode(dataset, &maps.color, side, FilterType::Triangle)?.into_rgba8(),
        &|texel, rgba| {
            texel.color = [
                rgba[0],
                rgba[1],
                rgba[2],
                if texel.range == 0 { 0 } else { rgba[3] },
            ];
        },
    );
    fill(
        &decode(dataset, &maps.normal, side, FilterType::Nearest)?.into_rgb8(),
        &|texel, xyz| {
            texel.normal =
                pack_normal(Vec3::new(xyz[0].into(), xyz[1].into(), xyz[2].into()) - 127.5);
        },
    );
    let mut tiles = Vec::new();
    for index in 0..levels.last().map_or(0, |last| last + 1) {
        if index > 0 {
            level = level.halved(index);
        }
        tiles.extend(levels.contains(&index).then(|| Tiles {
            level: index,
            texels: level.tiles(),
        }));
    }
    Ok(tiles)
}
