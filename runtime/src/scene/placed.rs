//! What tracing needs to know of a scene's packs and instances.

use glam::DAffine3;
use talus_format::Pack;

use super::records::LoadedPack;
use super::{InstanceId, LoneMesh, PackId, Scene};

/// An instance, as shaders have it.
pub struct Placed<'a> {
    pub index: u32,
    pub pack_id: PackId,
    pub pack: &'a Pack,
    pub mesh: u32,
    pub world_from_local: DAffine3,
    /// About its longest side, in the world.
    pub size: f64,
}

impl Scene {
    pub(crate) fn tables(&self) -> &wgpu::Buffer {
        &self.tables.buffer
    }

    pub(crate) fn packs(&self) -> impl Iterator<Item = (PackId, &LoadedPack)> {
        self.packs.iter().map(|(key, pack)| (PackId(key), pack))
    }

    pub(crate) fn lone_meshes(&self, most: usize) -> Vec<LoneMesh> {
        self.instances.tenancies.largest_lone(most)
    }

    pub(crate) fn placed(&self) -> impl Iterator<Item = Placed<'_>> {
        self.instances.owners.iter().filter_map(|(key, owner)| {
            let (loaded, record) = (self.packs.get(owner.pack.0)?, self.instances.records[key.index as usize]);
            let mesh = &loaded.meshes[owner.mesh as usize];
            Some(Placed {
                index: key.index,
                pack_id: owner.pack,
                pack: &loaded.pack,
                mesh: owner.mesh,
                world_from_local: record.world_from_local(),
                size: ((mesh.high - mesh.low).max_element() * record.stretch).into(),
            })
        })
    }

    /// The instance that shaders know by `index`, if it has had that index ever since `revision`.
    pub(crate) fn instance_since(&self, index: u32, revision: u64) -> Option<InstanceId> {
        let (key, owner) = self.instances.owners.at(index)?;
        (owner.added_after < revision).then_some(InstanceId(key))
    }
}
