//! The shaders' source.
//!
//! WGSL has no modules, so a line `// import NAME` in a file stands for `shaders/shared/NAME.wgsl`.

/// The files of `shaders/shared/`. Each may import those after it.
const SHARED: &[(&str, &str)] = &[
    ("channel", include_str!("../../shaders/shared/channel.wgsl")),
    ("compare", include_str!("../../shaders/shared/compare.wgsl")),
    ("fixed", include_str!("../../shaders/shared/fixed.wgsl")),
    ("mask", include_str!("../../shaders/shared/mask.wgsl")),
    ("modulate", include_str!("../../shaders/shared/modulate.wgsl")),
    ("random", include_str!("../../shaders/shared/random.wgsl")),
    ("samples", include_str!("../../shaders/shared/samples.wgsl")),
    ("stencil", include_str!("../../shaders/shared/stencil.wgsl")),
];

/// An entry point of a file in `shaders/`.
///
/// All its bindings are in group 0: a uniform struct at binding 0, then storage buffers from 1 up.
/// The entry point must use each of them, if only as `_ = name;`.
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

impl Kernel {
    pub(super) fn module(&self, device: &wgpu::Device) -> wgpu::ShaderModule {
        let source = wgpu::ShaderSource::Wgsl(with_imports(self.text).into());
        device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(self.name), source })
    }
}

/// Imports go at the end, so that the lines of the file keep their numbers in messages.
fn with_imports(text: &str) -> String {
    let mut source = text.to_owned();
    for (name, shared) in SHARED {
        if source.lines().any(|line| line.strip_prefix("// import ") == Some(name)) {
            source += shared;
        }
    }
    source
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
    use naga::valid::{Capabilities, ValidationFlags, Validator};

    use super::*;

    impl Kernel {
        /// The size of a struct, and the name and offset of each field.
        pub fn layout_of(&self, name: &str) -> (usize, Vec<(String, usize)>) {
            let module = parse(self.name, self.text);
            let found = module.types.iter().find(|(_, found)| found.name.as_deref() == Some(name));
            let Some(naga::TypeInner::Struct { members, span }) = found.map(|(_, found)| &found.inner) else {
                panic!("{} has no struct {name}", self.name);
            };
            let field = |member: &naga::StructMember| (member.name.clone().unwrap(), member.offset as usize);
            (*span as usize, members.iter().map(field).collect())
        }
    }

    fn parse(name: &str, text: &str) -> naga::Module {
        let source = with_imports(text);
        let module = naga::front::wgsl::parse_str(&source)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string_with_path(&source, name)));
        if let Err(error) = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module) {
            panic!("{}", error.emit_to_string_with_path(&source, name));
        }
        module
    }

    #[test]
    fn every_shader_is_valid_without_optional_features() {
        let entries = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders")).unwrap();
        let files: Vec<_> = entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_file()).collect();
        assert!(!files.is_empty());
        for file in files {
            let module = parse(&file.to_string_lossy(), &std::fs::read_to_string(&file).unwrap());
            assert!(!module.entry_points.is_empty(), "{file:?} has no entry point");
        }
    }
}
