//! How finely the hardware rasteriser places a vertex. The software one must do the same, or pinholes open between
//! them. Desktop GPUs take 256 steps a pixel and some others 16, and wgpu does not tell.

use glam::UVec2;
use wgpu::{BufferUsages, TextureFormat, TextureUsages};

use crate::gpu::{Attachment, Bindings, Frame, Gpu, Raster, Shader};

/// What Vulkan promises.
const LEAST: f32 = 16.0;
/// Doublings from there to 256, the most that the software rasteriser's integers hold.
const TRIALS: u32 = 4;

const TRY_GRIDS: Raster = {
    let mut raster = Raster::fullscreen(Shader::Module("raster/subpixels"), "record");
    raster.geometry = "corner";
    raster
};

/// A uniform that holds the steps in a pixel. Only the GPU ever learns the number, so nothing waits for it.
pub fn measure(gpu: &Gpu) -> wgpu::Buffer {
    let usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC;
    let pixel = gpu.texture("subpixels", UVec2::ONE, TextureFormat::R32Float, usage);
    let buffer = gpu.buffer("subpixels", 16, BufferUsages::UNIFORM | BufferUsages::COPY_DST);
    gpu.submit(|encoder| {
        let mut frame = Frame::new(gpu, encoder, Bindings::default());
        frame.render("subpixels", Some(Attachment::filled(&pixel, LEAST)), None).draw(&TRY_GRIDS, 3 * TRIALS);
        let into = wgpu::TexelCopyBufferInfo { buffer: &buffer, layout: Default::default() };
        encoder.copy_texture_to_buffer(pixel.texture().as_image_copy(), into, Default::default());
    });
    buffer
}
