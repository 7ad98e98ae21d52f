//! The three back ends, and the choice of vector instructions.

mod lazy;

use std::fmt;
use std::sync::{Arc, OnceLock};

use fearless_simd::Level;

pub(crate) use self::lazy::{BandedLight, LazyLight};
use crate::gpu::{Gpu, GpuLight};
use crate::{Error, Light, Result};

/// What does the computing. All give the same bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// `Simd`, unless a hardware GPU proves faster: a long encoding times both, and keeps the faster.
    /// Never a software GPU.
    #[default]
    Auto,
    /// Compute shaders. It is an error if there is no adapter.
    Gpu,
    /// The processor's best vector instructions, on the threads of the current rayon pool.
    Simd,
    /// The short, slow definition, on one thread.
    Scalar,
}

crate::support::names::named!(Backend, "back end", { Auto => "auto", Gpu => "gpu", Simd => "simd", Scalar => "scalar" });

impl Backend {
    /// Opens the back end and says which it is, so never `Auto`. That starts as `Simd`.
    pub(crate) fn resolve(self) -> Result<Self> {
        Device::open(self).map(|device| device.backend())
    }

    /// The vector instructions that `Simd` uses, such as `avx2` or `neon`.
    pub(crate) fn instruction_set() -> Result<&'static str> {
        simd_level().map(level_name)
    }
}

/// A back end that is ready to run.
#[derive(Clone)]
pub(crate) enum Device {
    Scalar,
    Simd(Level),
    Gpu(Arc<Gpu>),
}

impl Device {
    pub fn open(backend: Backend) -> Result<Self> {
        Ok(match backend {
            Backend::Scalar => Self::Scalar,
            Backend::Simd | Backend::Auto => Self::Simd(simd_level()?),
            Backend::Gpu => Self::Gpu(Gpu::any()?),
        })
    }

    pub fn backend(&self) -> Backend {
        match self {
            Self::Scalar => Backend::Scalar,
            Self::Simd(_) => Backend::Simd,
            Self::Gpu(_) => Backend::Gpu,
        }
    }

    pub fn gpu(&self) -> Option<&Gpu> {
        if let Self::Gpu(gpu) = self { Some(gpu) } else { None }
    }

    /// The instruction set, if this is the SIMD back end.
    pub fn level(&self) -> Option<Level> {
        if let Self::Simd(level) = self { Some(*level) } else { None }
    }

    /// Runs `work` on one of the pool's threads if the back end is SIMD. From there its many short
    /// parallel passes need not wake the others.
    pub fn within_pool<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        if self.level().is_some() { rayon::scope(|_| work()) } else { work() }
    }

    /// The instruction set for vector code that has no scalar twin, since every back end runs it on the processor.
    pub fn host_level(&self) -> Level {
        self.host().level().unwrap_or(Level::baseline())
    }

    /// The back end for work on the processor.
    pub fn host(&self) -> Self {
        match self {
            Self::Gpu(_) => simd_level().map_or(Self::Scalar, Self::Simd),
            _ => self.clone(),
        }
    }

    /// `light` in the memory in which this back end works.
    pub fn hold(&self, light: Arc<Light>) -> Result<LazyLight> {
        Ok(match self {
            Self::Gpu(gpu) => LazyLight::OnGpu(Arc::new(GpuLight::upload(gpu, &light)?)),
            _ => LazyLight::Whole(light),
        })
    }

    /// The scalar back end, each instruction set of this processor, and a GPU.
    #[cfg(test)]
    pub fn all() -> Vec<Self> {
        let mut all = vec![Self::Scalar];
        all.extend(simd_levels().into_iter().map(|(_, level)| Self::Simd(level)));
        all.push(Self::open(Backend::Gpu).expect("scripts/test.sh installs a software GPU"));
        all
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Scalar => write!(f, "scalar"),
            Self::Simd(level) => {
                let (name, threads) = (level_name(*level), rayon::current_num_threads());
                write!(f, "simd ({name}, {threads} thread{})", if threads == 1 { "" } else { "s" })
            }
            Self::Gpu(gpu) => write!(f, "gpu ({})", gpu.name()),
        }
    }
}

fn level_name(level: Level) -> &'static str {
    let same = |other: &Level| std::mem::discriminant(other) == std::mem::discriminant(&level);
    simd_levels().into_iter().find(|(_, other)| same(other)).map_or("portable", |(name, _)| name)
}

/// The instruction sets of this processor, best first.
pub(crate) fn simd_levels() -> Vec<(&'static str, Level)> {
    let best = Level::new();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let levels = [
        ("avx512", best.as_avx512().map(Level::Avx512)),
        ("avx2", best.as_avx2().map(Level::Avx2)),
        ("sse4.2", best.as_sse4_2().map(Level::Sse4_2)),
        ("sse2", best.as_sse2().map(Level::Sse2)),
    ];
    #[cfg(target_arch = "aarch64")]
    let levels = [("neon", best.as_neon().map(Level::Neon))];
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
    let levels = [("portable", Some(best))];
    levels.into_iter().filter_map(|(name, level)| Some((name, level?))).collect()
}

/// The best instruction set, or the lower one that `PULSEFRAME_SIMD` names.
pub(crate) fn simd_level() -> Result<Level> {
    static LEVEL: OnceLock<Result<Level>> = OnceLock::new();
    let choose = || {
        let Some(wanted) = std::env::var_os("PULSEFRAME_SIMD").filter(|name| !name.is_empty()) else {
            return Ok(Level::new());
        };
        let levels = simd_levels();
        let found = levels.iter().find(|(name, _)| wanted.eq_ignore_ascii_case(name));
        found.map(|&(_, level)| level).ok_or_else(|| {
            let names: Vec<_> = levels.iter().map(|&(name, _)| name).collect();
            Error::settings(format_args!("PULSEFRAME_SIMD is {wanted:?}, but this processor has {}", names.join(", ")))
        })
    };
    LEVEL.get_or_init(choose).clone()
}
