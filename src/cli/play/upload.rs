//! `pulseframe play --to dlp`.

use pulseframe::Result;
use pulseframe::job::Play;
use pulseframe::job::words::{bytes, counted};
use serde_json::json;

use crate::cli::{Console, info, interrupt};

pub fn run(play: &Play, console: Console) -> Result<()> {
    let uploaded = play.to_dlp(&console.observer().cancel_when(interrupt::requested))?;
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
    console.summary(false, &json, format_args!("uploaded {planes}, {size}; the controller shows them {how_often}"))
}
