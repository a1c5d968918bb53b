//! The types that a texture can be read as.

/// What [`Headless::read`](crate::Headless::read) can give: `u8`, `u16`, `u32` and `f32`, and arrays of them.
pub trait Texel: sealed::FromBytes {}

pub mod sealed {
    pub trait FromBytes: Sized {
        fn from_bytes(bytes: &[u8]) -> Vec<Self>;
    }
}

macro_rules! texels {
    ($($channel:ty),*) => {$(
        impl Texel for $channel {}

        impl sealed::FromBytes for $channel {
            fn from_bytes(bytes: &[u8]) -> Vec<Self> {
                bytemuck::pod_collect_to_vec(bytes)
            }
        }

        impl<const N: usize> Texel for [$channel; N] {}

        impl<const N: usize> sealed::FromBytes for [$channel; N] {
            fn from_bytes(bytes: &[u8]) -> Vec<Self> {
                bytemuck::pod_collect_to_vec(bytes)
            }
        }
    )*};
}

texels!(u8, u16, u32, f32);
