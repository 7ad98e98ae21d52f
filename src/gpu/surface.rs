//! Shows pictures that are in the device's memory on a window.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use wgpu::{CurrentSurfaceTexture, PresentMode, TextureFormat};

use super::{Device, Gpu, Storage, kernel};
use crate::support::lock;
use crate::{Error, Result, Size};

/// The pictures that may wait for their refresh.
pub(crate) const QUEUED: u32 = 2;

/// A picture on the device: a `u32` for each pixel, with red in the lowest byte.
pub(crate) struct Canvas {
    pub pixels: Storage,
    pub size: Size,
    /// Pixels from one row to the next.
    pub stride: usize,
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Params {
    size: [u32; 2],
    corner: [u32; 2],
    shown: [u32; 2],
    stride: u32,
    unused: u32,
}

impl Params {
    /// Puts a canvas in the middle of a surface, as large as fits.
    fn new(canvas: &Canvas, room: [u32; 2]) -> Self {
        let size = [canvas.size.width() as u32, canvas.size.height() as u32];
        let shown = [0, 1].map(|axis| (size[axis] * room[1 - axis] / size[1 - axis]).clamp(1, room[axis]));
        let corner = [0, 1].map(|axis| (room[axis] - shown[axis]) / 2);
        Self { size, corner, shown, stride: canvas.stride as u32, unused: 0 }
    }
}

pub(crate) struct Surface {
    device: Arc<Device>,
    raw: wgpu::Surface<'static>,
    config: wgpu::SurfaceConfiguration,
    configured: bool,
    pipeline: wgpu::RenderPipeline,
    params: Storage,
}

impl Surface {
    /// With `every_refresh`, each picture waits for a refresh of its own. Otherwise a newer one may replace it.
    pub fn new(gpu: &Gpu, window: impl Into<wgpu::SurfaceTarget<'static>>, every_refresh: bool) -> Result<Self> {
        let device = gpu.device.clone();
        let cannot = |why: &str| {
            let name = gpu.name();
            Error::device(format_args!("the GPU {name} cannot {why}; PULSEFRAME_GPU chooses another"))
        };
        let (adapter, instance) = &device.handles;
        let raw = instance.create_surface(window).map_err(|error| cannot("draw windows").caused_by(error))?;
        let able = raw.get_capabilities(adapter);
        let usual = raw.get_default_config(adapter, 1, 1).ok_or_else(|| cannot("draw on this screen"))?;
        // An sRGB format, or one of more bits, would change the codes.
        let plain = |format: &TextureFormat| matches!(format, TextureFormat::Bgra8Unorm | TextureFormat::Rgba8Unorm);
        let format = able.formats.into_iter().find(plain).ok_or_else(|| cannot("show plain 8-bit codes here"))?;
        let may_skip = !every_refresh && able.present_modes.contains(&PresentMode::Mailbox);
        let config = wgpu::SurfaceConfiguration {
            format,
            present_mode: if may_skip { PresentMode::Mailbox } else { PresentMode::Fifo },
            desired_maximum_frame_latency: QUEUED,
            // macOS matches colours to the screen's profile unless it is told not to.
            color_space: if cfg!(target_os = "macos") {
                wgpu::SurfaceColorSpace::PassThrough
            } else {
                usual.color_space
            },
            ..usual
        };
        let pipeline = device.guard(|| pipeline(&device.raw, format))?;
        Ok(Self { device, raw, config, configured: false, pipeline, params: gpu.storage(size_of::<Params>())? })
    }

    /// Queues `canvas`, or else black, for a window of `size`. It may wait for room in the queue.
    /// False if the window takes no picture just now.
    pub fn draw(&mut self, size: [u32; 2], canvas: Option<&Canvas>) -> Result<bool> {
        if size.contains(&0) {
            return Ok(false);
        }
        if !self.configured || size != [self.config.width, self.config.height] {
            self.configure(size)?;
        }
        let texture = match self.device.guard(|| self.raw.get_current_texture())? {
            CurrentSurfaceTexture::Success(texture) | CurrentSurfaceTexture::Suboptimal(texture) => texture,
            CurrentSurfaceTexture::Timeout | CurrentSurfaceTexture::Occluded => return Ok(false),
            CurrentSurfaceTexture::Outdated => {
                self.configured = false;
                return Ok(false);
            }
            CurrentSurfaceTexture::Lost | CurrentSurfaceTexture::Validation => {
                return Err(Error::device("the window was lost; was its screen unplugged?"));
            }
        };
        self.device.guard(|| {
            let commands = self.encode(&texture.texture, canvas);
            self.device.queue.submit([commands]);
            self.device.queue.present(texture);
            true
        })
    }

    fn configure(&mut self, [width, height]: [u32; 2]) -> Result<()> {
        (self.config.width, self.config.height, self.configured) = (width, height, true);
        let _alone = lock(&self.device.submitting);
        self.device.guard(|| self.raw.configure(&self.device.raw, &self.config))
    }

    fn encode(&self, texture: &wgpu::Texture, canvas: Option<&Canvas>) -> wgpu::CommandBuffer {
        let (mut encoder, view) =
            (self.device.raw.create_command_encoder(&Default::default()), texture.create_view(&Default::default()));
        let ops = wgpu::Operations { load: wgpu::LoadOp::Clear(wgpu::Color::BLACK), store: wgpu::StoreOp::Store };
        let target = wgpu::RenderPassColorAttachment { view: &view, depth_slice: None, resolve_target: None, ops };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(target)],
            ..Default::default()
        });
        if let Some(canvas) = canvas {
            let params = Params::new(canvas, [self.config.width, self.config.height]);
            self.device.queue.write_buffer(self.params.buffer(), 0, bytemuck::bytes_of(&params));
            let buffers = (0..).zip([&self.params, &canvas.pixels]).map(|(at, it)| (at, it.buffer(), it.bound_bytes()));
            pass.set_pipeline(&self.pipeline);
            pass.set_bind_group(0, &self.device.bind(&self.pipeline.get_bind_group_layout(0), buffers), &[]);
            pass.draw(0..3, 0..1);
        }
        drop(pass);
        encoder.finish()
    }
}

fn pipeline(device: &wgpu::Device, format: TextureFormat) -> wgpu::RenderPipeline {
    let module = &kernel::module(device, "present", kernel::linked([kernel!("present").text]));
    let (entry_point, compilation_options) = (None, wgpu::PipelineCompilationOptions::default);
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState { module, entry_point, compilation_options: compilation_options(), buffers: &[] },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point,
            compilation_options: compilation_options(),
            targets: &[Some(format.into())],
        }),
        primitive: Default::default(),
        depth_stencil: None,
        multisample: Default::default(),
        multiview_mask: None,
        cache: None,
    })
}
