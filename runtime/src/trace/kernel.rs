//! An app's own compute shader, with the trace function.

use std::sync::Arc;

use glam::UVec2;

use super::Tracer;
use crate::gpu::{Frame, Kernel, Shader};
use crate::{Error, Scene};

const ENTRY: &str = "talus_kernel";
const WALKING: &str = "app/kernel trace/walk";
const ACCELERATED: &str = "app/kernel trace/accelerated";

/// An app's own WGSL that traces rays, for [`View::dispatch`](crate::View::dispatch).
///
/// The WGSL defines `fn talus_compute(at: vec2u)` and keeps its bindings in `@group(1)`. All names that do not begin
/// with `talus` are the app's to use. [`CustomShading`](crate::CustomShading) can call these functions too.
///
/// | function | gives |
/// | --- | --- |
/// | `talus_from_eye(position)` | a point of the world less the eye, which is where rays start |
/// | `talus_trace(from_eye, direction, max_distance)` | the nearest `TalusHit`; `direction` is a unit vector |
/// | `talus_is_blocked(from_eye, direction, max_distance)` | whether anything is hit, sooner |
/// | `talus_leave(hit, direction)` | a start from which a ray cannot meet the surface that it leaves |
///
/// A `TalusHit` has `is_hit`, `distance`, `from_eye`, `position`, `normal`, `geometric_normal`, `uv`, `instance` and
/// `material`, as a [`Hit`](crate::Hit) does. Members that are not read cost nothing.
///
/// ```no_run
/// # fn app(scene: &talus_runtime::Scene) -> Result<(), talus_runtime::Error> {
/// let heights = talus_runtime::RayKernel::new(scene, "
///     @group(1) @binding(0) var<storage, read_write> heights: array<f32>;
///     fn talus_compute(at: vec2u) {
///         let above = talus_from_eye(vec3f(f32(at.x), 100.0, f32(at.y)));
///         heights[at.y * 64u + at.x] = talus_trace(above, vec3f(0.0, -1.0, 0.0), 200.0).position.y;
///     }")?;
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct RayKernel {
    wgsl: Arc<str>,
    has_bindings: bool,
}

impl RayKernel {
    /// Checks the WGSL. An error quotes the line at fault.
    pub fn new(scene: &Scene, wgsl: &str) -> Result<Self, Error> {
        let wgsl: Arc<str> = wgsl.into();
        Ok(Self { has_bindings: scene.gpu.check_app_shader(&Shader::WithApp(WALKING, wgsl.clone()), ENTRY)?, wgsl })
    }

    pub(crate) fn dispatch(
        &self,
        frame: &mut Frame<'_>,
        tracer: &Tracer,
        size: UVec2,
        entries: &[wgpu::BindGroupEntry<'_>],
    ) -> Result<(), Error> {
        if self.has_bindings == entries.is_empty() {
            return Err(Error::Invalid("give `View::dispatch` just the resources that the kernel uses of @group(1)"));
        }
        let most = 8 * u64::from(frame.gpu.device.limits().max_compute_workgroups_per_dimension);
        Error::check_limit("a side of the dispatch, in invocations,", size.max_element().into(), most)?;
        let shader = Shader::WithApp(if tracer.structure.is_some() { ACCELERATED } else { WALKING }, self.wgsl.clone());
        let kernel = Kernel::of(shader, ENTRY).with("talus_private_HAS_ALPHA", tracer.has_alpha);
        let kernel = kernel.with("talus_private_HAS_DISPLACED", tracer.displaced.is_some());
        frame.uniform("invocations", &size);
        let mut pass = frame.compute("app rays");
        if self.has_bindings {
            pass.bind_app_group(&kernel, entries);
        }
        pass.dispatch_pixels(&kernel, size);
        Ok(())
    }
}
