//! Marks the nodes of hierarchies, so that rays can skip levels that are not in the cut.

use glam::UVec2;

use crate::Scene;
use crate::gpu::{self, Bindings, Frame, Kernel};
use crate::scene::LoneMesh;

const PACK_BOXES: Kernel = Kernel::new("trace/levels", "pack_boxes");
const MARK_GROUPS: Kernel = Kernel::new("trace/levels", "mark_groups");
const MARK_INNER_NODES: Kernel = Kernel::new("trace/levels", "mark_inner_nodes");
const MASK_GROUPS: Kernel = Kernel::new("trace/levels", "mask_groups");
const MASK_INNER_NODES: Kernel = Kernel::new("trace/levels", "mask_inner_nodes");
const WORKGROUP: u32 = 64;
/// Each costs a few dispatches a frame.
const MAX_LONE_MESHES: usize = 16;

#[derive(Default)]
pub struct Levels {
    /// How many pages had been loaded and evicted at the last refresh.
    traffic: Option<(u64, u64)>,
    revision: Option<u64>,
    lone: Vec<LoneMesh>,
}

impl Levels {
    /// Keeps each node's `min_cluster_error` true to what is resident. It submits its own commands, since all views of
    /// the scene rely on them, whichever is submitted first.
    pub fn refresh(&mut self, scene: &Scene, bindings: &Bindings) {
        if self.revision.replace(scene.revision) != Some(scene.revision) {
            let lone = scene.lone_meshes(MAX_LONE_MESHES);
            // Masks hold for one instance only, so a change of lone meshes must clear them.
            self.traffic.take_if(|_| lone != self.lone);
            self.lone = lone;
        }
        let stats = scene.stats();
        let traffic = Some((stats.pages_loaded, stats.pages_evicted));
        if std::mem::replace(&mut self.traffic, traffic) == traffic {
            return;
        }
        scene.gpu.submit(|encoder| {
            let mut frame = Frame::new(&scene.gpu, encoder, bindings.clone());
            frame.bind("writable_tables", scene.tables());
            let mut pass = frame.compute("levels");
            for (_, pack) in scene.packs() {
                let count = pack.pack.nodes().len() as u32;
                pass.bindings.set("pack_nodes", &scene.gpu.uniform("nodes", &[pack.tables.start, count]));
                pass.dispatch(&PACK_BOXES, folded(count));
                pass.dispatch(&MARK_GROUPS, folded(count));
                (1..pack.depth).for_each(|_| pass.dispatch(&MARK_INNER_NODES, folded(count)));
            }
        });
    }

    /// Writes the bound view's very cut into the nodes of meshes that are placed once.
    pub fn mask_lone_meshes(&self, frame: &mut Frame<'_>, scene: &Scene) {
        frame.bind("writable_tables", scene.tables());
        for mesh in &self.lone {
            frame.uniform("pack_nodes", &[mesh.nodes, mesh.node_count]);
            frame.uniform("lone_instance", &mesh.instance);
            let mut pass = frame.compute("levels");
            pass.dispatch(&MASK_GROUPS, folded(mesh.node_count));
            (1..mesh.depth).for_each(|_| pass.dispatch(&MASK_INNER_NODES, folded(mesh.node_count)));
        }
    }
}

fn folded(nodes: u32) -> UVec2 {
    gpu::folded(nodes.div_ceil(WORKGROUP))
}
