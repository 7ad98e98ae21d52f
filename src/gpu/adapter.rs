//! The machine's adapters, and the choice among them.

use std::path::Path;

use crate::{Error, Result};

/// Names the adapter to use, by its number or a part of its name.
const VARIABLE: &str = "PULSEFRAME_GPU";

/// What an adapter is made of, from the most wanted to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum AdapterKind {
    /// A GPU with memory of its own.
    Discrete,
    /// A GPU that shares the processor's memory.
    Integrated,
    /// A host's GPU, seen from a virtual machine.
    Virtual,
    /// The driver does not say.
    Unknown,
    /// A program that runs shaders on the processor, such as lavapipe.
    Software,
}

crate::support::names::named!(AdapterKind, "kind of adapter", {
    Discrete => "discrete",
    Integrated => "integrated",
    Virtual => "virtual",
    Unknown => "unknown",
    Software => "software",
});

/// Something that can run the shaders.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Adapter {
    /// As the driver gives it.
    pub name: String,
    /// Hardware of some kind, or software.
    pub kind: AdapterKind,
    /// `vulkan`, `metal` or `dx12`.
    pub api: String,
    /// The driver's name and version.
    pub driver: String,
}

impl Adapter {
    /// Whether [`Backend::Auto`](crate::Backend::Auto) may try it.
    pub fn is_hardware(&self) -> bool {
        self.kind < AdapterKind::Unknown
    }

    /// Which of `adapters` [`Backend::Gpu`](crate::Backend::Gpu) takes: the one whose index or
    /// name the environment variable `PULSEFRAME_GPU` holds, or else the first.
    pub fn choose(adapters: &[Self]) -> Result<usize> {
        let wanted = std::env::var_os(VARIABLE).unwrap_or_default();
        find(adapters, wanted.to_string_lossy().trim())
    }
}

/// All adapters of this machine, best first. Loading the drivers takes some tens of milliseconds.
pub fn adapters() -> Vec<Adapter> {
    enumerate().0
}

/// The adapters, best first, and wgpu's handles on each and on its drivers.
pub(super) fn enumerate() -> (Vec<Adapter>, Vec<(wgpu::Adapter, wgpu::Instance)>) {
    if wgpu::Instance::enabled_backend_features().is_empty() {
        return Default::default();
    }
    // A debug build would otherwise load the validation layers, which print.
    let flags = wgpu::InstanceFlags::empty().with_env();
    let descriptor = wgpu::InstanceDescriptor { flags, ..wgpu::InstanceDescriptor::new_without_display_handle() };
    let instance = wgpu::Instance::new(descriptor);
    let found = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::PRIMARY));
    let mut found: Vec<_> = found.into_iter().map(|raw| (describe(raw.get_info()), (raw, instance.clone()))).collect();
    found.sort_by_key(|(adapter, _)| adapter.kind);
    found.into_iter().unzip()
}

/// False where the system plainly has no GPU, which saves loading the drivers to ask them.
pub(crate) fn hardware_is_possible() -> bool {
    // The nodes of NVIDIA's, WSL's, Qualcomm's and Arm's drivers. All others have a render node.
    const NODES: [&str; 4] = ["/dev/nvidiactl", "/dev/dxg", "/dev/kgsl-3d0", "/dev/mali0"];
    let mut dri = std::fs::read_dir("/dev/dri").into_iter().flatten().flatten();
    !cfg!(target_os = "linux")
        || std::env::var_os(VARIABLE).is_some_and(|wanted| !wanted.is_empty())
        || NODES.iter().any(|node| Path::new(node).exists())
        || dri.any(|node| node.file_name().to_string_lossy().starts_with("renderD"))
}

fn describe(info: wgpu::AdapterInfo) -> Adapter {
    let kind = match info.device_type {
        wgpu::DeviceType::DiscreteGpu => AdapterKind::Discrete,
        wgpu::DeviceType::IntegratedGpu => AdapterKind::Integrated,
        wgpu::DeviceType::VirtualGpu => AdapterKind::Virtual,
        wgpu::DeviceType::Other => AdapterKind::Unknown,
        wgpu::DeviceType::Cpu => AdapterKind::Software,
    };
    let driver = format!("{} {}", info.driver, info.driver_info).trim().to_owned();
    Adapter { name: info.name, kind, api: info.backend.to_string(), driver }
}

fn find(adapters: &[Adapter], wanted: &str) -> Result<usize> {
    if adapters.is_empty() {
        return Err(Error::device(
            "no GPU adapter was found; install a Vulkan driver (Debian: mesa-vulkan-drivers) or use `backend = simd`",
        ));
    }
    // A small number is an index, even past the last adapter; a large one is a model, such as 4090.
    let found = match wanted.parse::<usize>() {
        Ok(index @ ..100) => (index < adapters.len()).then_some(index),
        _ => adapters.iter().position(|adapter| adapter.name.to_lowercase().contains(&wanted.to_lowercase())),
    };
    found.ok_or_else(|| {
        let names: Vec<_> =
            adapters.iter().enumerate().map(|(at, adapter)| format!("{at}: {}", adapter.name)).collect();
        Error::device(format_args!("{VARIABLE} is '{wanted}', but the adapters are {}", names.join("; ")))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_adapter_is_found_by_its_index_or_a_part_of_its_name() {
        let adapter = |name: &str| Adapter {
            name: name.to_owned(),
            kind: AdapterKind::Discrete,
            api: String::new(),
            driver: String::new(),
        };
        let adapters = [adapter("Radeon RX 7600"), adapter("GeForce RTX 4090")];
        let found = ["", "1", "geforce", "4090", "7600", "4", "intel"].map(|wanted| find(&adapters, wanted).ok());
        assert_eq!(found, [Some(0), Some(1), Some(1), Some(1), Some(0), None, None]);
    }
}
