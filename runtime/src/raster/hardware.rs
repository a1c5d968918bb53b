//! The hardware rasteriser, fed by mesh shaders where the device has them and by one instanced draw elsewhere.

use crate::cull::{Draw, Queues};
use crate::gpu::{Raster, Shader};

/// The pipeline that draws a queue. `culls_backs` says whether single-sided materials vanish from behind.
pub fn pipeline(queues: &Queues, draw: Draw, culls_backs: bool) -> Raster {
    let is_mesh_shader = queues.feed_mesh_shaders;
    let module = if is_mesh_shader { "raster/mesh_shader" } else { "raster/vertex_shader" };
    // Only `plain` leaves the depth test free to run before it.
    let fragment = match draw {
        Draw::Tested => "tested",
        Draw::Blended => "peeled",
        _ => "plain",
    };
    Raster {
        geometry: "corners",
        is_mesh_shader,
        constants: vec![("QUEUE", draw as u32)],
        culls_backs: culls_backs && draw == Draw::SingleSided,
        ..Raster::fullscreen(Shader::Module(module), fragment)
    }
}
