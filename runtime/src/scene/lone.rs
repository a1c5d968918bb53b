//! Which large meshes are placed just once. Rays can be told their cut in advance.

use std::collections::HashMap;

use super::records::LoadedMesh;

/// A smaller hierarchy is as quickly walked without help.
const LEAST_NODES: u32 = 16;

/// A mesh with one instance.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct LoneMesh {
    pub node_count: u32,
    pub nodes: u32,
    pub depth: u32,
    pub instance: u32,
}

/// By the address of a mesh's nodes: its count of instances, and the mesh with all their indices xored together.
#[derive(Default)]
pub struct Tenancies(HashMap<u32, (u32, LoneMesh)>);

impl Tenancies {
    /// `change` is 1 for an instance that is added, and -1 for one that is removed.
    pub fn count(&mut self, mesh: &LoadedMesh, instance: u32, change: i32) {
        if mesh.node_count >= LEAST_NODES {
            let vacant = LoneMesh { node_count: mesh.node_count, nodes: mesh.nodes, depth: mesh.depth, instance: 0 };
            let (count, lone) = self.0.entry(mesh.nodes).or_insert((0, vacant));
            (*count, lone.instance) = (count.wrapping_add_signed(change), lone.instance ^ instance);
            if *count == 0 {
                self.0.remove(&mesh.nodes);
            }
        }
    }

    pub fn largest_lone(&self, most: usize) -> Vec<LoneMesh> {
        let mut lone: Vec<_> = self.0.values().filter(|(count, _)| *count == 1).map(|&(_, mesh)| mesh).collect();
        lone.sort_unstable_by(|a, b| b.cmp(a));
        lone.truncate(most);
        lone
    }
}
