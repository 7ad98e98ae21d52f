//! The shaders' source.
//!
//! WGSL has no modules, so a line `// import NAME` in a file stands for `shaders/shared/NAME.wgsl`.

macro_rules! shared {
    ($($name:literal),+) => {
        &[$(($name, include_str!(concat!("../../shaders/shared/", $name, ".wgsl")))),+]
    };
}

/// The files of `shaders/shared/`.
const SHARED: &[(&str, &str)] = shared!(
    "channel", "compare", "layer", "luma", "mask", "matching", "modulate", "random", "samples", "stencil", "tile",
    "vectors"
);

/// An entry point of a file in `shaders/`.
///
/// All its bindings are in group 0: a uniform struct at binding 0, then storage buffers from 1 up.
/// Those that the entry point does not use are left unbound.
#[derive(Clone, Copy)]
pub(crate) struct Kernel {
    pub name: &'static str,
    pub entry: &'static str,
    pub text: &'static str,
}

/// The [`Kernel`] `main`, or a named one, of `shaders/NAME.wgsl`.
macro_rules! kernel {
    ($name:literal) => {
        $crate::gpu::kernel!($name, "main")
    };
    ($name:literal, $entry:literal) => {
        $crate::gpu::Kernel {
            name: $name,
            entry: $entry,
            text: include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders/", $name, ".wgsl")),
        }
    };
}
pub(crate) use kernel;

pub(super) fn module(device: &wgpu::Device, name: &str, source: String) -> wgpu::ShaderModule {
    let source = wgpu::ShaderSource::Wgsl(source.into());
    device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(name), source })
}

/// The `texts` and all that they import, once each. The first keeps its line numbers in messages.
pub(super) fn linked<'a>(texts: impl IntoIterator<Item = &'a str>) -> String {
    let (mut source, mut left): (String, _) = (texts.into_iter().collect(), SHARED.to_vec());
    while let Some(at) = left.iter().position(|(name, _)| imports(&source, name)) {
        source += left.remove(at).1;
    }
    source
}

fn imports(source: &str, name: &str) -> bool {
    source.lines().any(|line| line.strip_prefix("// import ") == Some(name))
}

/// Checks that a Rust struct has the size and the field offsets of its namesake in a kernel.
#[cfg(test)]
macro_rules! assert_layout {
    ($kernel:expr, $type:ident { $($field:ident),+ $(,)? }) => {
        assert_eq!(
            $kernel.layout_of(stringify!($type)),
            (size_of::<$type>(), vec![$((stringify!($field).to_owned(), std::mem::offset_of!($type, $field))),+])
        )
    };
}
#[cfg(test)]
pub(crate) use assert_layout;

#[cfg(test)]
mod tests {
    use naga::back::{hlsl, msl, spv};

    use super::super::drawing::STORED;
    use super::super::program::parse;
    use super::*;

    fn needs_drawing(text: &str) -> bool {
        imports(&linked([text]), "tile") && !is_drawing(text)
    }

    fn is_drawing(text: &str) -> bool {
        text.contains("@group(1)")
    }

    impl Kernel {
        /// The size of a struct, and the name and offset of each field.
        pub fn layout_of(&self, name: &str) -> (usize, Vec<(String, usize)>) {
            let source = linked([self.text].into_iter().chain(needs_drawing(self.text).then_some(STORED.text)));
            let (module, _) = parse(self.name, &source).unwrap_or_else(|error| panic!("{error}"));
            let found = module.types.iter().find(|(_, found)| found.name.as_deref() == Some(name));
            let Some(naga::TypeInner::Struct { members, span }) = found.map(|(_, found)| &found.inner) else {
                panic!("{} has no struct {name}", self.name);
            };
            let field = |member: &naga::StructMember| (member.name.clone().unwrap(), member.offset as usize);
            (*span as usize, members.iter().map(field).collect())
        }
    }

    fn translate(name: &str, source: &str) {
        let (module, info) = parse(name, source).unwrap_or_else(|error| panic!("{error}"));
        assert!(!module.entry_points.is_empty(), "{name} has no entry point");
        spv::write_vec(&module, &info, &Default::default(), None).expect(name);

        let metal = msl::Options { lang_version: (2, 1), ..Default::default() };
        let (_, written) = msl::write_string(&module, &info, &metal, &Default::default()).expect(name);
        assert!(written.entry_point_names.iter().all(Result::is_ok), "{name} in MSL");

        let (options, pipeline) = Default::default();
        let written = hlsl::Writer::new(String::new(), &options, &pipeline).write(&module, &info, None).expect(name);
        assert!(written.entry_point_names.iter().all(Result::is_ok), "{name} in HLSL");
    }

    #[test]
    fn every_shader_translates_to_spir_v_msl_and_hlsl_with_every_drawing() {
        let entries = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders")).unwrap();
        let files = entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_file());
        let (drawings, kernels): (Vec<_>, Vec<_>) = files
            .map(|path| (path.display().to_string(), std::fs::read_to_string(path).unwrap()))
            .partition(|(_, text)| is_drawing(text));
        assert!(!drawings.is_empty() && !kernels.is_empty());
        for (name, text) in &kernels {
            if !needs_drawing(text) {
                translate(name, &linked([text.as_str()]));
                continue;
            }
            for (drawing, light) in &drawings {
                translate(&format!("{name} with {drawing}"), &linked([text.as_str(), light]));
            }
        }
    }
}
