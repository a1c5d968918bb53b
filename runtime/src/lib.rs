//! Streams Talus packs into a wgpu app, and rasterises or ray-traces them.
