//! Chooses a decimal grid for positions that come as floating-point numbers.

use pc_format::{Aabb, DVec3, Grid};

use crate::{WarningCode, monitor::Warner};

/// Numbers that need more decimals than this are taken to lie on no decimal grid.
const MAX_DECIMALS: u8 = 15;
/// Powers of ten, which a double holds exactly.
pub(super) const POWERS: [f64; 20] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18, 1e19,
];

/// Where a format's coordinates come from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Precision {
    /// Decimals in text, which are to be kept exactly.
    Typed,
    /// 32-bit floats.
    Single,
    /// 64-bit floats, or the results of calculation.
    Double,
}

impl Precision {
    /// Raises an axis's number of `decimals` until it gives all `values` back.
    #[inline(always)]
    pub fn widen(self, decimals: &mut u8, values: &[f64]) {
        let powers = &POWERS[..=MAX_DECIMALS.into()];
        let Some(&power) = powers.get(usize::from(*decimals)) else {
            return;
        };
        let mut are_all_exact = true;
        for &value in values {
            are_all_exact &= self.is_exact(value, power);
        }
        for &value in values.iter().take_while(|_| !are_all_exact) {
            while powers
                .get(usize::from(*decimals))
                .is_some_and(|&power| !self.is_exact(value, power))
            {
                *decimals += 1;
            }
        }
    }

    #[inline(always)]
    fn is_exact(self, value: f64, power: f64) -> bool {
        let rounded = (value * power).round() / power;
        match self {
            Self::Typed => rounded == value,
            Self::Single => rounded as f32 == value as f32,
            Self::Double => (rounded - value).abs() <= 2.0 * f64::EPSILON * value.abs(),
        }
    }

    /// The coarsest grid that holds points within `bounds` that need `decimals`. Where none does,
    /// typed numbers get the finest that spans them, and others a millionth of a unit, or a
    /// ten-millionth of their extent if that is finer, down to 10⁻⁹.
    pub fn grid(self, bounds: &Aabb, decimals: [u8; 3], warner: &Warner) -> Grid {
        let size = bounds.size();
        let reach = bounds.min.abs().max(bounds.max.abs());
        // Steps must fit 32 bits, and stay well above the rounding of a double.
        let finest = [0, 1, 2].map(|axis| {
            (4e9 / size[axis])
                .min(2e14 / reach[axis])
                .log10()
                .floor()
                .min(MAX_DECIMALS.into()) as i32
        });
        let enough = [0, 1, 2].map(|axis| {
            if size[axis] > 0.0 {
                (7.0 - size[axis].log10()).ceil().clamp(6.0, 9.0) as i32
            } else {
                6
            }
        });
        let mut chosen = [0, 1, 2].map(|axis| match i32::from(decimals[axis]) {
            needed if needed <= finest[axis] => needed,
            _ if self == Self::Typed => finest[axis],
            _ => finest[axis].min(enough[axis]),
        });
        // One step for all axes is what people expect, where it fits.
        let most = chosen.into_iter().max().unwrap_or(0);
        if finest.iter().all(|&finest| most <= finest) {
            chosen = [most; 3];
        }
        let scale = DVec3::from(chosen.map(|decimals| {
            if decimals < 0 {
                10f64.powi(-decimals)
            } else {
                1.0 / POWERS[decimals as usize]
            }
        }));
        // Floats that are kept to a millionth of a unit have lost only their noise.
        let must_keep = |axis: usize| match self {
            Self::Typed => i32::from(decimals[axis]),
            _ => i32::from(decimals[axis]).min(6),
        };
        let rounded = (0..3).filter(|&axis| must_keep(axis) > chosen[axis]);
        if let Some(axis) = rounded.min_by_key(|&axis| chosen[axis]) {
            let name = ["x", "y", "z"][axis];
            let step = scale[axis];
            warner.warn(
                WarningCode::PointsMoved,
                format!(
                    "{name} has more digits than a 32-bit grid holds, and was rounded to \
                 {step:e}; the largest shift is {:e}",
                    step / 2.0
                ),
            );
        }
        let offset =
            [0, 1, 2].map(
                |axis| match (bounds.center()[axis] / scale[axis] / 1e6).round() * 1e6 {
                    _ if reach[axis] / scale[axis] < 2e9 => 0.0,
                    steps if chosen[axis] < 0 => steps * scale[axis],
                    steps => steps / POWERS[chosen[axis] as usize],
                },
            );
        Grid::new(scale, offset)
    }
}
