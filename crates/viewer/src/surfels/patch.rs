//! The plane through a point's neighbours, and how well they keep to it.

use glam::{Mat3, Vec2, Vec3};

/// The principal axes of some points.
pub(super) struct Patch {
    pub normal: Vec3,
    /// The direction in which they spread most.
    pub along: Vec3,
    /// The root of their mean squared distance from their centroid.
    pub spread: f32,
    /// How far the plane is from the origin.
    pub offset: f32,
    /// The variances along, across and through the plane, as shares of their sum.
    shares: Vec3,
}

fn outer(vector: Vec3) -> Mat3 {
    Mat3::from_cols(vector * vector.x, vector * vector.y, vector * vector.z)
}

fn trace(matrix: &Mat3) -> f32 {
    matrix.x_axis.x + matrix.y_axis.y + matrix.z_axis.z
}

/// The eigenvector of a symmetric `matrix` with the largest eigenvalue, by repeated squaring.
fn main_axis(matrix: Mat3) -> Vec3 {
    let power = (0..3).fold(matrix * trace(&matrix).recip(), |power, _| power * power);
    let diagonal = Vec3::new(power.x_axis.x, power.y_axis.y, power.z_axis.z);
    power.col(diagonal.max_position()).normalize_or(Vec3::Z)
}

impl Patch {
    pub fn of(points: &[Vec3]) -> Self {
        let count = points.len() as f32;
        let centroid = points.iter().sum::<Vec3>() / count;
        let scatter: Mat3 = points.iter().map(|&point| outer(point - centroid)).sum();
        let total = trace(&scatter).max(f32::MIN_POSITIVE);
        // The addend keeps the matrix of a line or a plane invertible.
        let covariance = scatter * total.recip() + Mat3::IDENTITY * 1e-4;
        let normal = main_axis(covariance.inverse());
        let along = main_axis(covariance).reject_from_normalized(normal);
        let along = along.normalize_or(normal.any_orthonormal_vector());
        let axes = [along, normal.cross(along), normal];
        Self {
            normal,
            along,
            spread: (total / count).sqrt(),
            offset: centroid.dot(normal).abs(),
            shares: axes.map(|axis| axis.dot(covariance * axis)).into(),
        }
    }

    pub fn across(&self) -> Vec3 {
        self.normal.cross(self.along)
    }

    pub fn in_plane(&self, vector: Vec3) -> Vec2 {
        Vec2::new(vector.dot(self.along), vector.dot(self.across()))
    }

    pub fn is_line(&self) -> bool {
        self.shares.x > 0.95
    }

    /// 0 for a plane, and up to a third for a ball.
    pub fn roughness(&self) -> f32 {
        self.shares.z
    }
}
