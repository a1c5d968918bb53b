//! An app's own rays, answered without waiting for the GPU.

use glam::{DVec3, UVec2, Vec2, Vec3};
use wgpu::util::DeviceExt;

use super::{Batch, Tracer};
use crate::gpu::{Frame, Kernel, Readback, shader_struct};
use crate::{Error, InstanceId, Scene};

const AIM: Kernel = Kernel::new("trace/cast", "aim");
const AIM_AT_PIXEL: Kernel = Kernel::new("trace/cast", "aim_at_pixel");
const DESCRIBE: Kernel = Kernel::new("trace/cast", "describe");

const BATCH_WIDTH: u32 = 256;
/// A batch of this many fits WebGPU's default limits.
const MAX_RAYS: u64 = 1 << 20;

/// A ray for [`View::cast`](crate::View::cast). It is stopped by both sides of a surface, and by a blended one unless
/// that is clear, and it passes through the holes of a mask.
///
/// ```
/// let down = talus_runtime::Ray::new([0.0, 10.0, 0.0], [0.0, -1.0, 0.0]).within(100.0);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct Ray {
    /// Where it starts, in the world.
    pub origin: [f64; 3],
    /// Where it goes. Any length will do.
    pub direction: [f32; 3],
    /// How far it goes.
    pub max_distance: f32,
}

impl Ray {
    /// A ray that has no end.
    pub fn new(origin: impl Into<[f64; 3]>, direction: impl Into<[f32; 3]>) -> Self {
        Self { origin: origin.into(), direction: direction.into(), max_distance: f32::INFINITY }
    }

    /// The same ray, with an end.
    pub fn within(self, max_distance: f32) -> Self {
        Self { max_distance, ..self }
    }

    /// Read by `aim`. A ray that is not finite or has no direction misses.
    fn record(&self, eye: DVec3) -> [f32; 8] {
        let origin = (DVec3::from(self.origin) - eye).as_vec3();
        let direction = Vec3::from(self.direction).as_dvec3().try_normalize();
        let Some(direction) = direction.filter(|_| origin.is_finite() && self.max_distance > 0.0) else {
            return [0.0; 8];
        };
        bytemuck::cast([origin.extend(0.0), direction.as_vec3().extend(self.max_distance.min(1e30))])
    }
}

/// Where a ray met the scene.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// The instance, unless it has been removed since the ray was cast.
    pub instance: Option<InstanceId>,
    /// An index into its pack's materials.
    pub material: u32,
    /// From the ray's origin.
    pub distance: f32,
    /// In the world.
    pub position: [f64; 3],
    /// The interpolated unit normal, on the surface's front.
    pub normal: [f32; 3],
    /// The triangle's own unit normal, on its front.
    pub geometric_normal: [f32; 3],
    /// In the first UV set.
    pub uv: [f32; 2],
}

shader_struct! {
    /// `Answer` in `trace/cast`.
    Answer {
        position: Vec3, distance: f32,
        normal: Vec3, instance: u32,
        geometric_normal: Vec3, material: u32,
        uv: Vec2, is_hit: u32, _pad: u32,
    }
}

/// Hits on their way from the GPU. They arrive a frame or two after their encoder is submitted.
#[must_use]
pub struct PendingHits {
    /// `None` for an empty batch.
    readback: Option<Readback>,
    eye: DVec3,
    revision: u64,
}

impl PendingHits {
    /// The nearest hit of each ray, in order, once they have arrived. It never waits, and gives them only once.
    /// [`Scene::update`] moves them along.
    pub fn take(&mut self, scene: &Scene) -> Option<Vec<Option<Hit>>> {
        let answers = self.readback.as_mut().map_or(Some((Vec::new(), ())), Readback::take::<Answer>)?.0;
        self.readback = Some(Readback::default());
        let hit = |answer: Answer| {
            (answer.is_hit != 0).then(|| Hit {
                instance: scene.instance_since(answer.instance, self.revision),
                material: answer.material,
                distance: answer.distance,
                position: (self.eye + answer.position.as_dvec3()).into(),
                normal: answer.normal.into(),
                geometric_normal: answer.geometric_normal.into(),
                uv: answer.uv.into(),
            })
        };
        Some(answers.into_iter().map(hit).collect())
    }
}

/// What is cast.
#[derive(Clone, Copy)]
pub enum Aim<'a> {
    Rays(&'a [Ray]),
    /// The camera's ray through a point given in pixels.
    Pixel(Vec2),
}

pub fn cast(
    frame: &mut Frame<'_>,
    tracer: &Tracer,
    scene: &Scene,
    eye: DVec3,
    aim: Aim<'_>,
) -> Result<PendingHits, Error> {
    let gpu = frame.gpu;
    let (kernel, count) = match aim {
        Aim::Rays([]) => return Ok(PendingHits { readback: None, eye, revision: scene.revision }),
        Aim::Rays(rays) => {
            Error::check_limit("a batch, in rays,", rays.len() as u64, MAX_RAYS)?;
            let records: Vec<_> = rays.iter().map(|ray| ray.record(eye)).collect();
            let (contents, usage) = (bytemuck::cast_slice(&records), wgpu::BufferUsages::STORAGE);
            let descriptor = wgpu::util::BufferInitDescriptor { label: Some("rays"), contents, usage };
            frame.bind("cast_rays", &gpu.device.create_buffer_init(&descriptor));
            (AIM, rays.len() as u32)
        }
        Aim::Pixel(pixel) => {
            frame.uniform("picked_pixel", &pixel);
            (AIM_AT_PIXEL, 1)
        }
    };
    let batch = Batch::new(gpu, UVec2::new(count.min(BATCH_WIDTH), count.div_ceil(BATCH_WIDTH)), 1);
    let answers = gpu.storage("answers", u64::from(count) * size_of::<Answer>() as u64);
    batch.bind_next(frame);
    frame.bind("answers", &answers);
    frame.compute("aim").dispatch_pixels(&kernel, batch.size());
    tracer.trace(frame, &batch, "app rays");
    frame.compute("describe").dispatch_pixels(&DESCRIBE, batch.size());
    let mut readback = Readback::default();
    readback.request(gpu, frame.encoder, &answers, answers.size(), ());
    Ok(PendingHits { readback: Some(readback), eye, revision: scene.revision })
}
