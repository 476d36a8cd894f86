//! The names that clients know attributes by.

/// Three integers on the dataset's grid. It comes first in every record.
pub const POSITION: &str = "position";
/// The strength of the return.
pub const INTENSITY: &str = "intensity";
/// Which return of its pulse the point is, from 1.
pub const RETURN_NUMBER: &str = "return number";
/// How many returns the pulse had.
pub const NUMBER_OF_RETURNS: &str = "number of returns";
/// Synthetic, key point, withheld and overlap, from bit 0.
pub const CLASSIFICATION_FLAGS: &str = "classification flags";
/// The scanner channel in bits 4 and 5, the direction in 6, and the edge of the flight line in 7.
pub const SCAN_FLAGS: &str = "scan flags";
/// The ASPRS class.
pub const CLASSIFICATION: &str = "classification";
/// The scan angle in whole degrees, as in LAS point formats 0 to 5.
pub const SCAN_ANGLE_RANK: &str = "scan angle rank";
/// The scan angle in steps of 0.006°, as in LAS point formats 6 to 10.
pub const SCAN_ANGLE: &str = "scan angle";
/// A byte that LAS leaves to the user.
pub const USER_DATA: &str = "user data";
/// The flight line or station.
pub const POINT_SOURCE_ID: &str = "point source id";
/// The time of the pulse, in seconds.
pub const GPS_TIME: &str = "gps-time";
/// Red, green and blue, as three `u16`.
pub const RGB: &str = "rgb";
/// Near infrared.
pub const NIR: &str = "nir";
/// The components of the surface normal.
pub const NORMALS: [&str; 3] = ["NormalX", "NormalY", "NormalZ"];
/// The point's place in [`Metadata::scans`](crate::Metadata::scans).
pub const SCAN: &str = "scan index";
