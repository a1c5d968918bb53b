//! Keeps each node's `min_cluster_error` true to what is resident, so that rays can skip levels that are too coarse.

use glam::UVec2;

use crate::Scene;
use crate::gpu::{Bindings, Frame, Kernel};

const MARK_GROUPS: Kernel = Kernel::new("trace/levels", "mark_groups");
const MARK_INNER_NODES: Kernel = Kernel::new("trace/levels", "mark_inner_nodes");
const WORKGROUP: u32 = 64;

#[derive(Default)]
pub struct Levels {
    /// How many pages had been loaded and evicted at the last refresh.
    traffic: Option<(u64, u64)>,
}

impl Levels {
    /// Submits its own commands, since all views of the scene rely on them, whichever is submitted first.
    pub fn refresh(&mut self, scene: &Scene, bindings: &Bindings) {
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
                let workgroups = count.div_ceil(WORKGROUP);
                let folded = UVec2::new(workgroups.min(1 << 15), workgroups.div_ceil(1 << 15));
                pass.dispatch(&MARK_GROUPS, folded);
                (1..pack.depth).for_each(|_| pass.dispatch(&MARK_INNER_NODES, folded));
            }
        });
    }
}
