//! The units of the coordinates, and figures with them.

use pcconv::projection;
use pcview::DVec3;

#[derive(Clone, Copy)]
pub struct Units {
    /// That of x and y; empty if it is not known.
    pub symbol: &'static str,
    /// What takes a height to that unit.
    pub height_factor: f64,
}

impl Units {
    pub fn of(projection: &str) -> Self {
        Self {
            symbol: projection::unit_of(projection),
            height_factor: projection::height_factor(projection),
        }
    }

    /// `point` with one unit on all axes.
    pub fn uniform(&self, point: DVec3) -> DVec3 {
        point.with_z(point.z * self.height_factor)
    }

    pub fn length(&self, value: f64) -> String {
        self.with_power(value, "")
    }

    pub fn area(&self, value: f64) -> String {
        self.with_power(value, "²")
    }

    pub fn volume(&self, value: f64) -> String {
        self.with_power(value, "³")
    }

    fn with_power(&self, value: f64, power: &str) -> String {
        // Thousandths of a large area or volume are noise.
        let decimals = if power.is_empty() || value < 1e3 {
            3
        } else {
            1
        };
        match self.symbol {
            "" => format!("{value:.decimals$}"),
            symbol => format!("{value:.decimals$} {symbol}{power}"),
        }
    }
}
