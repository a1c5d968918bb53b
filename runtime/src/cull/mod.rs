//! Culls instances, then BVH nodes, then clusters, by frustum, error and occlusion, into the draw queues.

mod pyramid;
mod queues;

use glam::UVec2;
pub use pyramid::Pyramid;
pub(crate) use queues::Work;
pub use queues::{Draw, Queues};

use crate::gpu::{ComputePass, Frame, Kernel};
use crate::scene::Census;

const INSTANCES: Kernel = Kernel::new("cull/instances", "cull_instances");
const NODES: Kernel = Kernel::new("cull/nodes", "cull_nodes");
const CLUSTERS: Kernel = Kernel::new("cull/clusters", "cull_clusters");
const DROP_PARTIAL_CUTS: Kernel = Kernel::new("cull/rescue", "drop_partial_cuts");
const ADD_COARSEST_CUTS: Kernel = Kernel::new("cull/rescue", "add_coarsest_cuts");

/// The two passes of occlusion culling.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    /// Takes what the last frame's depth does not hide.
    Early,
    /// Takes what the early pass put off and this frame's depth does not hide.
    Late,
}

/// Settles the error that this frame allows, for every canvas of the view.
pub fn begin_frame(frame: &mut Frame<'_>) {
    plan(&mut frame.compute("cull"), "begin_frame");
}

pub fn cull(frame: &mut Frame<'_>, queues: &Queues, census: &Census, phase: Phase) {
    let mut pass = frame.compute("cull");
    plan(&mut pass, if phase == Phase::Early { "begin_early" } else { "begin_late" });
    let stages = [
        ("plan_tree", INSTANCES, census.tree_height),
        ("plan_nodes", NODES, census.mesh_depth),
        ("plan_clusters", CLUSTERS, 1),
    ];
    for (planner, kernel, levels) in stages {
        for _ in 0..levels {
            plan(&mut pass, planner);
            pass.dispatch_indirect(&kernel, queues.planned());
        }
    }
    plan(&mut pass, "plan_rescue");
    pass.dispatch_indirect(&DROP_PARTIAL_CUTS, queues.planned());
    pass.dispatch_indirect(&ADD_COARSEST_CUTS, queues.planned());
    pass.dispatch(&Kernel::new("cull/plan", "plan_draws").with("MESH_SHADERS", queues.feed_mesh_shaders), UVec2::ONE);
}

fn plan(pass: &mut ComputePass<'_>, entry: &'static str) {
    pass.dispatch(&Kernel::new("cull/plan", entry), UVec2::ONE);
}
