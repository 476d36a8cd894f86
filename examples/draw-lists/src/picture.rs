//! A picture with a depth for each pixel, saved as BMP.

use pc_format::core::DVec2;

const BACKGROUND: [u8; 3] = [24, 26, 32];

pub struct Picture {
    width: usize,
    height: usize,
    colors: Vec<[u8; 3]>,
    depths: Vec<f64>,
}

impl Picture {
    pub fn new(size: [u32; 2]) -> Self {
        let [width, height] = size.map(|side| side as usize);
        Self {
            width,
            height,
            colors: vec![BACKGROUND; width * height],
            depths: vec![f64::INFINITY; width * height],
        }
    }

    /// Draws a square around `center`, wherever nothing nearer has been drawn.
    pub fn splat(&mut self, center: DVec2, radius: f64, depth: f64, color: [u8; 3]) {
        let low = (center - radius).round();
        let high = (center + radius).round();
        for y in low.y as usize..self.height.min(high.y as usize) {
            for x in low.x as usize..self.width.min(high.x as usize) {
                let pixel = y * self.width + x;
                if depth < self.depths[pixel] {
                    self.depths[pixel] = depth;
                    self.colors[pixel] = color;
                }
            }
        }
    }

    pub fn to_bmp(&self) -> Vec<u8> {
        const HEADERS: u32 = 14 + 40;
        const ONE_PLANE_OF_32_BITS: u32 = 1 | 32 << 16;
        let size = HEADERS + 4 * self.colors.len() as u32;
        let words = [
            size,
            0,
            HEADERS,
            40,
            self.width as u32,
            self.height as u32,
            ONE_PLANE_OF_32_BITS,
        ];
        let mut bytes = b"BM".to_vec();
        bytes.extend(words.iter().flat_map(|word| word.to_le_bytes()));
        bytes.resize(HEADERS as usize, 0);
        let from_the_bottom = self.colors.chunks(self.width).rev().flatten();
        bytes.extend(from_the_bottom.flat_map(|&[red, green, blue]| [blue, green, red, 255]));
        bytes
    }
}
