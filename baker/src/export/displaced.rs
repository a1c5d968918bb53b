//! Core glTF has no displacement, so a displaced mesh is written as triangles.

use talus_format::displacement::Base;
use talus_format::{Error, Pack};

use super::Cut;
use super::cut::WeighedMesh;
use super::primitive::Primitive;
use crate::displacement::{self, Point};

/// The most triangles that one displaced mesh becomes.
const MAX_TRIANGLES: u64 = 1 << 22;

pub(super) struct Tessellated {
    pub primitives: Vec<(u16, Primitive)>,
    pub triangles: u64,
    /// In scene units.
    pub error: f64,
}

impl Cut {
    /// This cut for the ordinary meshes, and the triangles that each displaced instance may have: an equal share.
    pub(super) fn shared(self, pack: &Pack, meshes: &[WeighedMesh]) -> (Self, u64) {
        let Self::Triangles(budget) = self else { return (self, MAX_TRIANGLES) };
        let displaced: u64 = pack.bases().map(|base| meshes[base.mesh as usize].instances).sum();
        let share = (budget / pack.instances().len().max(1) as u64).min(MAX_TRIANGLES);
        (Self::Triangles(budget - share * displaced), share)
    }
}

pub(super) fn tessellate(
    pack: &Pack,
    base: &Base,
    mesh: &WeighedMesh,
    cut: Cut,
    budget: u64,
) -> Result<Tessellated, Error> {
    let allowed = if let Cut::Error(error) = cut { error / mesh.step } else { 0.0 };
    let (mut triangles, error) = displacement::tessellate(pack, base, allowed, budget)?;
    triangles.sort_by_key(|&(material, _)| material);
    let gather = |run: &[(u16, [Point; 3])]| {
        let mut primitive = Primitive::default();
        for Point { position, uv } in run.iter().flat_map(|(_, corners)| corners) {
            let index = primitive.add_vertex(&[position.as_ref(), &[], uv.as_ref(), &[], &[], &[]], 0);
            primitive.indices.push(index);
        }
        (run[0].0, primitive)
    };
    let primitives = triangles.chunk_by(|a, b| a.0 == b.0).map(gather).collect();
    Ok(Tessellated { primitives, triangles: triangles.len() as u64, error: error * mesh.step })
}
