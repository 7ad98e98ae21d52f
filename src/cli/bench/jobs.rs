//! The jobs of `bench --all`. A new one is a line in [`JOBS`].

use std::rc::Rc;

use super::footage::Footage;
use crate::backend::Device;
use crate::correct::{Faults, GainMap};
use crate::mask::Annealer;
use crate::{Compensation, Emission, Encoder, FrameRate, Hdr, PixelFormat, Planes, Result, Scheme, Settings, Size};

/// A job on one back end.
pub trait Work {
    /// Does one frame, or one mask. It adds the CRC-32 of each result to `checksums`, if that is given.
    fn step(&mut self, checksums: Option<&mut Vec<u32>>) -> Result<()>;

    /// Waits for all that is begun.
    fn flush(&mut self, checksums: Option<&mut Vec<u32>>) -> Result<()>;

    /// The steps and the bytes of output that a second of real time takes, if the job runs in time.
    fn real_time(&self) -> Option<[f64; 2]>;
}

/// Opens a job on a back end.
pub type Opener = Box<dyn Fn(Device) -> Result<Box<dyn Work>>>;

/// Its key in the JSON, and how it differs from the plain encode of some footage.
pub type Job = (&'static str, fn(Rc<Footage>, Settings) -> Result<Opener>);

pub const JOBS: &[Job] = &[
    ("plain", encode),
    ("segmented", |footage, plain| encode(footage, Settings { scheme: Scheme::Segmented, ..plain })),
    ("split-4", |footage, plain| encode(footage, Settings { scheme: Scheme::Split, sf: 4, ..plain })),
    ("split-8", |footage, plain| encode(footage, Settings { scheme: Scheme::Split, sf: 8, ..plain })),
    // From twice the width and height, which for a 1080p panel is 4K.
    ("scale", |footage, plain| {
        let format = footage.clip.format;
        let size = Size::new(2 * format.size.width(), 2 * format.size.height())?;
        encode(footage.resampled(PixelFormat { size, ..format })?.into(), Settings { size: Some(format.size), ..plain })
    }),
    ("hdr", |footage, plain| {
        let mut deep =
            footage.resampled(PixelFormat { depth: footage.clip.format.depth.max(10), ..footage.clip.format })?;
        (deep.clip.colorimetry.hdr, deep.clip.colorimetry.primaries) = (Hdr::Hlg, crate::Primaries::BT2020);
        encode(deep.into(), plain)
    }),
    ("twe-inverse", |footage, plain| {
        encode(footage, Settings { emission: Emission::Twe, compensation: Compensation::Inverse, ..plain })
    }),
    ("bounded", |footage, plain| encode(footage, Settings { compensation: Compensation::Bounded, ..plain })),
    ("interpolate", |footage, plain| encode(footage, Settings { interpolate: Some(FrameRate::hz(480)?), ..plain })),
    ("correct", |footage, plain| {
        let (map, strengths) = (Some(GainMap::spread(0.06).into()), [1.0, 0.9, 0.8]);
        let faults = Faults { map, strengths, delay_ns: 20_000.0, sag: 0.1 };
        encode(footage, Settings { faults, load_limit: Some(0.4), brightness: 0.9, panel_dims: true, ..plain })
    }),
    // These two leave their planes on a GPU, as for a screen, so the bus does not hide the shaders' speed.
    ("bounded-kept", |footage, plain| kept(footage, Settings { compensation: Compensation::Bounded, ..plain })),
    ("every-plane-kept", |footage, plain| {
        let (planes, seconds) = plain.rate.fraction();
        let interpolate = Some(FrameRate::new(planes.into(), seconds.into())?);
        kept(footage, Settings { interpolate, scheme: Scheme::Segmented, ..plain })
    }),
    ("anneal", |footage, plain| {
        let side = footage.clip.format.size.height().clamp(16, 256);
        let size = Size::new(side, side)?;
        Ok(Box::new(move |device| Ok(Box::new(Annealer::on(device, size, plain.seed, SWEEPS)?))))
    }),
    #[cfg(feature = "screen")]
    ("screen", screen::job),
];

/// A tenth of a mask's usual sweeps.
const SWEEPS: u32 = Annealer::SWEEPS / 10;

impl Work for Annealer {
    fn step(&mut self, checksums: Option<&mut Vec<u32>>) -> Result<()> {
        let mask = self.run(|_| {})?;
        checksums.into_iter().for_each(|all| all.push(crc32fast::hash(bytemuck::cast_slice(mask.thresholds()))));
        Ok(())
    }

    fn flush(&mut self, _: Option<&mut Vec<u32>>) -> Result<()> {
        Ok(())
    }

    fn real_time(&self) -> Option<[f64; 2]> {
        None
    }
}

/// Does with a batch what the job would, and adds the CRC-32 of each plane to the list, if that is given.
type Sink = Box<dyn Fn(Planes, Option<&mut Vec<u32>>) -> Result<()>>;

struct Encoding {
    encoder: Encoder,
    footage: Rc<Footage>,
    next: usize,
    sink: Sink,
    /// Whether a GPU keeps the planes, after the first ones, which are compared.
    keeps_later: bool,
}

fn encode(footage: Rc<Footage>, settings: Settings) -> Result<Opener> {
    opener(footage, settings, false)
}

fn kept(footage: Rc<Footage>, settings: Settings) -> Result<Opener> {
    opener(footage, settings, true)
}

fn opener(footage: Rc<Footage>, settings: Settings, keeps_later: bool) -> Result<Opener> {
    Ok(Box::new(move |device| {
        let encoder = Encoder::on(device, &footage.clip, &settings)?.with_checksums();
        Ok(Box::new(Encoding { encoder, footage: footage.clone(), next: 0, sink: Box::new(to_file), keeps_later }))
    }))
}

/// A file needs each plane's checksum. Those that are compared are taken afresh from the bytes.
fn to_file(planes: Planes, checksums: Option<&mut Vec<u32>>) -> Result<()> {
    std::hint::black_box(planes.checksums());
    checksums.into_iter().for_each(|all| all.extend(planes.iter().map(crc32fast::hash)));
    Ok(())
}

impl Encoding {
    fn pull(&mut self, mut checksums: Option<&mut Vec<u32>>) -> Result<()> {
        while let Some(planes) = self.encoder.pull()? {
            (self.sink)(planes, checksums.as_deref_mut())?;
        }
        Ok(())
    }
}

impl Work for Encoding {
    fn step(&mut self, checksums: Option<&mut Vec<u32>>) -> Result<()> {
        self.encoder.push(self.footage.frame(self.next).clone())?;
        self.next += 1;
        self.pull(checksums)
    }

    fn flush(&mut self, checksums: Option<&mut Vec<u32>>) -> Result<()> {
        self.encoder.flush();
        self.pull(checksums)?;
        if self.keeps_later { self.encoder.keep_planes_on_gpu() } else { Ok(()) }
    }

    fn real_time(&self) -> Option<[f64; 2]> {
        let header = self.encoder.header();
        Some([header.fps.as_f64(), header.rate.as_f64() * header.geometry.plane_bytes() as f64])
    }
}

/// 24 mono planes for each frame, which a GPU keeps and packs into one picture.
#[cfg(feature = "screen")]
mod screen {
    use super::*;
    use crate::export::{PICTURE_PLANES, PlaneOrder};
    use crate::gpu::Gpu;
    use crate::{Clip, Color, Rate};

    pub fn job(footage: Rc<Footage>, plain: Settings) -> Result<Opener> {
        let clip = Clip { fps: FrameRate::hz(60)?, ..footage.clip.clone() };
        let rate = Rate::hz(60 * PICTURE_PLANES as u32)?;
        let settings = Settings { rate, color: Some(Color::Mono), ..plain };
        Ok(Box::new(move |device| {
            let mut encoder = Encoder::on(device.clone(), &clip, &settings)?;
            encoder.keep_planes_on_gpu()?;
            let sink: Sink = match device {
                Device::Gpu(gpu) => Box::new(move |planes, checksums| pack(&gpu, &planes, checksums)),
                _ => Box::new(to_file),
            };
            Ok(Box::new(Encoding { encoder, footage: footage.clone(), next: 0, sink, keeps_later: false }))
        }))
    }

    /// For the comparison, the picture is fetched and taken apart again.
    fn pack(gpu: &Gpu, planes: &Planes, checksums: Option<&mut Vec<u32>>) -> Result<()> {
        let (geometry, order) = (planes.geometry(), PlaneOrder::default());
        let slots = std::array::from_fn(|at| (at < planes.count()).then(|| (planes.clone(), at)));
        let canvas = crate::screen::of_planes(gpu, geometry, &slots, order)?;
        let Some(checksums) = checksums else { return Ok(()) };
        let pixels = gpu.read(&canvas.pixels)?.values::<u32>()?;
        for bit in &order.bits()[..planes.count().min(PICTURE_PLANES)] {
            let byte = |eight: &[u32]| {
                eight.iter().zip((0..8).rev()).map(|(pixel, at)| (pixel >> bit & 1) << at).sum::<u32>() as u8
            };
            let plane = pixels.chunks(canvas.stride).flat_map(|row| row[..geometry.width()].chunks(8).map(byte));
            checksums.push(crc32fast::hash(&plane.collect::<Vec<_>>()));
        }
        Ok(())
    }
}
