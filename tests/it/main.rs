//! The tests that use pulseframe from outside, as a library or a command. One binary links once.

mod support;

mod adaptive;
mod advice;
mod board;
mod calibrate;
mod color;
mod compress;
mod correct;
mod dim;
mod dlp;
mod encode;
mod epaper;
mod export;
mod faults;
mod flicker;
mod gpu;
mod input;
mod interpolate;
mod jobs;
mod lab;
mod live;
mod manual;
mod mask;
mod messages;
mod motion;
#[cfg(unix)]
mod open;
mod pinned;
mod placing;
#[cfg(all(feature = "screen", target_os = "linux"))]
mod recommended;
mod rtl;
mod saved_text;
mod schemes;
#[cfg(all(feature = "screen", target_os = "linux"))]
mod screen;
mod segmented;
mod sequential;
mod shards;
mod stored;
mod stream;
