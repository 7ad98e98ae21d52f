//! What the stages pass on: frames, light and planes, and the sizes, times and curves that describe them.

mod colorimetry;
mod dimming;
mod emission;
mod frame;
mod geometry;
mod led;
mod light;
mod placing;
mod planes;
mod rows;
#[cfg(test)]
pub mod testing;
mod time;
mod transfer;
mod velocity;
mod viewing;

pub use self::colorimetry::{Colorimetry, Hdr, Primaries};
pub(crate) use self::colorimetry::{PEAKS, luma};
pub use self::dimming::Dimming;
pub use self::emission::Emission;
pub use self::frame::{Clip, Frame, Layout, Matrix, PixelFormat, Position};
pub use self::geometry::{Color, Geometry, Size};
pub use self::led::Led;
pub use self::light::Light;
pub use self::placing::{Background, Crop, Fit, Placing, Rotation, Scaling};
pub(crate) use self::planes::Place;
pub use self::planes::Planes;
pub(crate) use self::rows::Rows;
pub use self::time::{FrameRate, Rate, Time};
pub use self::transfer::Transfer;
pub use self::velocity::Velocity;
pub use self::viewing::Viewing;
