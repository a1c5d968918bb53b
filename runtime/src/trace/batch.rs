//! Rays and their hits, in textures.

use std::sync::OnceLock;

use glam::UVec2;

use crate::gpu::{Frame, Gpu, size_of_view};

/// As in `trace/batch`.
const QUERY_LAYERS: u32 = 3;
const HIT_LAYERS: u32 = 2;

/// Room for a few rays, called *slots*, at each pixel.
///
/// A kernel cannot read and write the same batch, so one that follows rays with more rays takes turns between two.
pub struct Batch {
    pub(super) queries: wgpu::TextureView,
    pub hits: wgpu::TextureView,
    /// The hits before displaced surfaces have shortened them, in a scene that has some.
    earlier_hits: OnceLock<wgpu::TextureView>,
}

impl Batch {
    pub const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba32Uint;

    pub fn new(gpu: &Gpu, size: UVec2, slots: u32) -> Self {
        Self {
            queries: gpu.layers("queries", size, QUERY_LAYERS * slots, Self::FORMAT),
            hits: gpu.layers("hits", size, HIT_LAYERS * slots, Self::FORMAT),
            earlier_hits: OnceLock::new(),
        }
    }

    pub(super) fn earlier_hits(&self, gpu: &Gpu) -> &wgpu::TextureView {
        self.earlier_hits.get_or_init(|| gpu.layers("hits", self.size(), HIT_LAYERS * self.slots(), Self::FORMAT))
    }

    pub fn size(&self) -> UVec2 {
        size_of_view(&self.queries)
    }

    pub fn slots(&self) -> u32 {
        self.queries.texture().depth_or_array_layers() / QUERY_LAYERS
    }

    /// Makes this the batch that `store_query` writes.
    pub fn bind_next(&self, frame: &mut Frame<'_>) {
        frame.bind("next_queries", &self.queries);
    }

    /// Makes this the batch that `load_query` and `load_hit` read. Tracing it does so too.
    pub fn bind_traced(&self, frame: &mut Frame<'_>) {
        frame.bind("traced_queries", &self.queries);
        frame.bind("traced_hits", &self.hits);
    }
}
