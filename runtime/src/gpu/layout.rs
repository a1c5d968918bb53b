//! Structs that Rust and WGSL share.

/// Declares a plain struct whose first line of docs is "`Name` in `module`.", and a test that it is laid out as that
/// WGSL struct is. Fields that begin with an underscore are padding. One to a file.
macro_rules! shader_struct {
    (#[doc = $twin:literal] $(#[$more:meta])* $name:ident { $($field:ident: $type:ty),* $(,)? }) => {
        #[doc = $twin]
        $(#[$more])*
        #[repr(C)]
        #[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
        pub(crate) struct $name {
            $(pub $field: $type),*
        }

        #[test]
        fn the_struct_is_laid_out_as_its_shader_expects() {
            let fields = [$((stringify!($field), std::mem::offset_of!($name, $field))),*];
            $crate::gpu::assert_same_layout($twin, &fields, size_of::<$name>());
        }
    };
}

pub(crate) use shader_struct;

#[cfg(test)]
pub fn assert_same_layout(twin: &str, fields: &[(&str, usize)], size: usize) {
    use wgpu::naga;

    let [_, name, _, module, _] = twin.split('`').collect::<Vec<_>>()[..] else { panic!("{twin} names no struct") };
    let pool = |name: &str| match name {
        "device/displacement" => Some("// import displace/absent".to_owned()),
        _ => Some("fn pool_word(address: u32) -> u32 { return 0u; }".to_owned()),
    };
    let wgsl = talus_shaders::link(&format!("// import {module}"), pool).unwrap();
    let parsed = naga::front::wgsl::parse_str(&wgsl).unwrap_or_else(|error| panic!("{}", error.emit_to_string(&wgsl)));
    let (_, found) = parsed.types.iter().find(|(_, found)| found.name.as_deref() == Some(name)).unwrap();
    let naga::TypeInner::Struct { members, span } = &found.inner else { panic!("{name} is not a struct") };
    let theirs = members.iter().map(|member| (member.name.as_deref().unwrap(), member.offset as usize));
    let unpadded = |(name, _): &(&str, usize)| !name.starts_with('_');
    assert_eq!(
        fields.iter().copied().filter(unpadded).collect::<Vec<_>>(),
        theirs.filter(unpadded).collect::<Vec<_>>()
    );
    assert_eq!(size, *span as usize);
}
