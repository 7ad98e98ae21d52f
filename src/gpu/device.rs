//! The open device, its compiled kernels, and its faults as errors.

use std::collections::HashMap;
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, OnceLock};

use wgpu::{ErrorFilter, Features};

use super::program::Program;
use super::{Adapter, Kernel, adapter};
use crate::support::lock;
use crate::{Error, Result};

const TIMESTAMPS: Features = Features::TIMESTAMP_QUERY.union(Features::TIMESTAMP_QUERY_INSIDE_ENCODERS);

pub(super) struct Device {
    pub adapter: Adapter,
    pub raw: wgpu::Device,
    pub queue: wgpu::Queue,
    /// What a surface is made from.
    #[cfg(feature = "screen")]
    pub handles: (wgpu::Adapter, wgpu::Instance),
    /// Held during a submission, since one would make the configuring of a surface fail.
    pub submitting: Mutex<()>,
    /// The bytes of results that have been read back.
    pub read_back: AtomicU64,
    /// Why the device can no longer be used.
    fault: Arc<OnceLock<String>>,
    /// By the kernel's file and entry point, and the file of its drawing.
    programs: Mutex<HashMap<[&'static str; 3], Arc<Program>>>,
}

impl Device {
    /// The device that the whole process shares, if `suits` accepts its adapter. A lost one is reopened.
    pub fn shared(suits: fn(&Adapter) -> bool) -> Result<Arc<Self>> {
        static SHARED: Mutex<Option<Arc<Device>>> = Mutex::new(None);
        let mut shared = lock(&SHARED);
        match shared.as_ref().filter(|device| device.check().is_ok() && suits(&device.adapter)) {
            Some(device) => Ok(device.clone()),
            None => Ok(shared.insert(Arc::new(Self::open(suits)?)).clone()),
        }
    }

    pub fn open(suits: fn(&Adapter) -> bool) -> Result<Self> {
        let (mut adapters, handles) = adapter::enumerate();
        let index = Adapter::choose(&adapters)?;
        let (adapter, handle) = (adapters.swap_remove(index), &handles[index].0);
        if !suits(&adapter) {
            return Err(Error::device(format_args!("{} is not a hardware GPU", adapter.name)));
        }
        let descriptor = wgpu::DeviceDescriptor {
            required_features: handle.features() & TIMESTAMPS,
            // The defaults, lowered where an adapter falls short, as some do only for textures.
            required_limits: wgpu::Limits::default().or_worse_values_from(&handle.limits()),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (raw, queue) = pollster::block_on(handle.request_device(&descriptor))
            .map_err(|error| failure(&adapter, format_args!("cannot be opened ({error})")).caused_by(error))?;

        let fault = Arc::new(OnceLock::new());
        let (lost, stray) = (fault.clone(), fault.clone());
        raw.set_device_lost_callback(move |_, _| drop(lost.set(LOST.to_owned())));
        raw.on_uncaptured_error(Arc::new(move |error| drop(stray.set(describe(&error)))));
        Ok(Self {
            adapter,
            raw,
            queue,
            #[cfg(feature = "screen")]
            handles: handles[index].clone(),
            submitting: Mutex::default(),
            read_back: AtomicU64::new(0),
            fault,
            programs: Mutex::default(),
        })
    }

    pub fn has_timestamps(&self) -> bool {
        self.raw.features().contains(TIMESTAMPS)
    }

    /// Runs `calls` to wgpu, and gives an error if any of them raised one.
    pub fn guard<T>(&self, calls: impl FnOnce() -> T) -> Result<T> {
        let filters = [ErrorFilter::Validation, ErrorFilter::Internal, ErrorFilter::OutOfMemory];
        let scopes = filters.map(|filter| self.raw.push_error_scope(filter));
        let value = calls();
        let errors: Vec<_> = scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
        self.check()?;
        errors.first().map_or(Ok(value), |error| Err(failure(&self.adapter, describe(error))))
    }

    /// Waits until the device has finished a submission, and runs the callbacks that are due.
    pub fn wait(&self, submission: Option<wgpu::SubmissionIndex>) -> Result<()> {
        let wait = wgpu::PollType::Wait { submission_index: submission, timeout: None };
        // If it is during this call that the driver reports the device lost, wgpu panics.
        if !matches!(catch_unwind(AssertUnwindSafe(|| self.raw.poll(wait))), Ok(Ok(_))) {
            return Err(self.give_up());
        }
        self.check()
    }

    /// Marks the device as lost, after a failure that has no other explanation.
    pub fn give_up(&self) -> Error {
        failure(&self.adapter, self.fault.get_or_init(|| LOST.to_owned()))
    }

    /// Compiles a kernel the first time that it is asked for.
    pub fn program(&self, kernel: &Kernel, drawing: Option<&Kernel>) -> Result<Arc<Program>> {
        let (mut programs, key) = (lock(&self.programs), [kernel.name, kernel.entry, drawing.map_or("", |it| it.name)]);
        if let Some(program) = programs.get(&key) {
            return Ok(program.clone());
        }
        let program = Arc::new(Program::new(self, kernel, drawing)?);
        Ok(programs.entry(key).or_insert(program).clone())
    }

    /// Each entry is a binding, its buffer, and the bytes of that which it sees.
    pub fn bind<'a>(
        &self,
        layout: &wgpu::BindGroupLayout,
        entries: impl IntoIterator<Item = (u32, &'a wgpu::Buffer, u64)>,
    ) -> wgpu::BindGroup {
        let entry = |(binding, buffer, bytes)| {
            let buffer = wgpu::BufferBinding { buffer, offset: 0, size: wgpu::BufferSize::new(bytes) };
            wgpu::BindGroupEntry { binding, resource: wgpu::BindingResource::Buffer(buffer) }
        };
        let entries: Vec<_> = entries.into_iter().map(entry).collect();
        self.raw.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
    }

    fn check(&self) -> Result<()> {
        self.fault.get().map_or(Ok(()), |fault| Err(failure(&self.adapter, fault)))
    }
}

const LOST: &str = "was lost";

fn describe(error: &wgpu::Error) -> String {
    match error {
        wgpu::Error::OutOfMemory { .. } => "is out of memory".to_owned(),
        error => format!("failed ({})", error.to_string().split_whitespace().collect::<Vec<_>>().join(" ")),
    }
}

fn failure(adapter: &Adapter, what: impl Display) -> Error {
    Error::device(format_args!("the GPU {} {what}; `backend = simd` gives the same bytes", adapter.name))
}
