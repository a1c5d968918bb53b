//! Streams Talus packs into a wgpu app and draws them, at a cost that follows the pixels.
//!
//! A [`Scene`] holds packs, instances and lights on a device that the app owns, and streams pages as they are wanted. A
//! [`View`] draws it from a [`Camera`] into the app's encoder, and composes the picture into the app's targets.
//!
//! ```no_run
//! use talus_runtime::{Camera, IDENTITY, Pack, Scene, SceneOptions, Target, View, wgpu};
//!
//! # fn app(device: wgpu::Device, queue: wgpu::Queue, screen: wgpu::TextureView) -> Result<(), talus_runtime::Error> {
//! let mut scene = Scene::new(&device, &queue, SceneOptions::default())?;
//! let pack = scene.load(&Pack::open("bunny.pack")?)?;
//! scene.place(pack, IDENTITY)?;
//! let mut view = View::new(&scene, [1280, 720])?;
//!
//! // Each frame:
//! scene.update()?;
//! let mut encoder = device.create_command_encoder(&Default::default());
//! view.draw(&scene, &mut encoder, &Camera::looking_at([0.0, 1.0, 3.0], [0.0; 3]))?;
//! view.compose(&mut encoder, &Target::new(&screen))?;
//! queue.submit([encoder.finish()]);
//! # Ok(())
//! # }
//! ```
//!
//! Vectors and matrices are plain arrays, and matrices are column-major, so any maths library fits.

mod camera;
mod cull;
mod device;
mod displace;
mod error;
mod framing;
mod gpu;
mod light;
mod lit;
mod output;
mod raster;
mod reference;
mod scene;
mod shade;
mod stream;
mod texel;
mod trace;
mod view;

pub use camera::Camera;
pub use device::{Headless, device_descriptor};
pub use error::Error;
pub use lit::{LitSettings, Signals};
pub use output::Target;
pub use reference::PathSettings;
pub use scene::{IDENTITY, InstanceId, LightId, PackId, Placement, Scene, SceneOptions, Transform};
pub use shade::{CustomShading, Environment, Sun};
pub use stream::{Event, StreamingStats};
pub use talus_format::{self as format, Light, LightKind, Pack, Projection};
pub use texel::Texel;
pub use trace::{Hit, PendingHits, Ray, RayKernel};
pub use view::{Background, FrameStats, Mode, Settings, Show, View};
pub use wgpu;

/// An engine may keep these where several threads reach them.
const _: () = {
    const fn is_shareable<T: Send + Sync>() {}
    is_shareable::<(Scene, View, CustomShading, RayKernel, PendingHits, Event, Error)>();
};
