//! `pulseframe play --to dlp`.

use serde_json::{Value, json};

use crate::cli::info;
use crate::job::words::{bytes, counted};
use crate::job::{Play, Uploaded};

/// The summary, as JSON and as text.
pub fn describe(play: &Play, uploaded: &Uploaded) -> (Value, String) {
    let passes = (play.passes < u64::MAX).then_some(play.passes);
    let json = json!({
        "planes": uploaded.planes,
        "bytes": uploaded.bytes,
        "seconds": uploaded.seconds,
        "passes": passes,
        "rate": info::per_second(uploaded.header.rate.fraction()),
        "flash": info::flash(&uploaded.header),
    });
    let (planes, size) = (counted(uploaded.planes, "plane"), bytes(uploaded.bytes as f64));
    let how_often = passes.map_or("until it is told otherwise".to_owned(), |passes| counted(passes, "time"));
    (json, format!("uploaded {planes}, {size}; the controller shows them {how_often}"))
}
