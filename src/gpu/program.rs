//! A compiled kernel, and the layout of its bindings.

use wgpu::naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use wgpu::naga::{self, AddressSpace, StorageAccess};

use super::Kernel;
use super::device::Device;
use super::drawing::STORED;
use super::kernel::{linked, module};
use crate::{Error, Result};

pub(super) struct Program {
    /// The name that its time goes by.
    pub stage: &'static str,
    pub pipeline: wgpu::ComputePipeline,
    /// The kernel's own, and then that of its drawing.
    pub groups: Vec<Group>,
}

/// The bindings of one group that the entry point uses.
pub(super) struct Group {
    pub layout: wgpu::BindGroupLayout,
    /// Of the struct at binding 0, whose offset is given with each dispatch.
    pub uniform_bytes: Option<u64>,
    pub storages: Vec<u32>,
}

impl Program {
    pub fn new(device: &Device, kernel: &Kernel, drawing: Option<&Kernel>) -> Result<Self> {
        let source = linked([kernel].into_iter().chain(drawing).map(|kernel| kernel.text));
        let (parsed, info) = parse(kernel.name, &source)?;
        let entry = parsed.entry_points.iter().position(|entry| entry.name == kernel.entry);
        let uses = info.get_entry_point(entry.expect("a kernel names an entry point of its file"));
        let used = parsed.global_variables.iter().filter(|(handle, _)| !uses[*handle].is_empty());
        let used: Vec<_> = used.map(|(_, variable)| variable).collect();
        device.guard(|| {
            let groups: Vec<_> = (0..=u32::from(drawing.is_some()))
                .map(|group| Group::new(&device.raw, &parsed, &used, group))
                .collect();
            let layouts: Vec<_> = groups.iter().map(|group| Some(&group.layout)).collect();
            let layout = wgpu::PipelineLayoutDescriptor { bind_group_layouts: &layouts, ..Default::default() };
            let pipeline = device.raw.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(kernel.name),
                layout: Some(&device.raw.create_pipeline_layout(&layout)),
                module: &module(&device.raw, kernel.name, source),
                entry_point: Some(kernel.entry),
                // Some drivers have one invocation do it, which would cost more than a tile's own work.
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: drawing.is_none(),
                    ..Default::default()
                },
                cache: None,
            });
            Self {
                stage: drawing.filter(|drawing| drawing.name != STORED.name).unwrap_or(kernel).name,
                pipeline,
                groups,
            }
        })
    }
}

impl Group {
    fn new(device: &wgpu::Device, module: &naga::Module, used: &[&naga::GlobalVariable], group: u32) -> Self {
        let (mut entries, mut uniform_bytes, mut storages) = (Vec::new(), None, Vec::new());
        for variable in used {
            let Some(place) = variable.binding.filter(|place| place.group == group) else { continue };
            let ty = if let AddressSpace::Storage { access } = variable.space {
                storages.push(place.binding);
                wgpu::BufferBindingType::Storage { read_only: !access.contains(StorageAccess::STORE) }
            } else {
                uniform_bytes = Some(module.types[variable.ty].inner.size(module.to_ctx()).into());
                wgpu::BufferBindingType::Uniform
            };
            entries.push(wgpu::BindGroupLayoutEntry {
                binding: place.binding,
                visibility: wgpu::ShaderStages::COMPUTE,
                ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset: place.binding == 0, min_binding_size: None },
                count: None,
            });
        }
        let layout =
            device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries });
        Self { layout, uniform_bytes, storages }
    }
}

/// Checks a shader's whole `source`, which may use no optional feature.
pub(super) fn parse(name: &str, source: &str) -> Result<(naga::Module, ModuleInfo)> {
    let module = naga::front::wgsl::parse_str(source)
        .map_err(|error| Error::device(error.emit_to_string_with_path(source, name)))?;
    let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module);
    Ok((module, info.map_err(|error| Error::device(error.emit_to_string_with_path(source, name)))?))
}
