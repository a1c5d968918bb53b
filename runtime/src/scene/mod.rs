//! The scene: packs, instances and lights, as shaders find them.

mod displaced;
mod instances;
mod lights;
mod lone;
mod moves;
mod options;
mod placed;
mod placement;
mod records;
mod slots;
mod tree;

use std::ops::Range;

use glam::{DAffine3, DMat4};
use instances::{Instances, Owner};
use lights::Lights;
pub(crate) use lone::LoneMesh;
pub use options::SceneOptions;
pub(crate) use records::flags;
use records::{LoadedMesh, LoadedPack};
use slots::{Key, Slots};
use talus_format::{Light, Pack};

use crate::displace::Blanks;
use crate::gpu::{Bindings, Gpu, Heap, shader_struct};
use crate::light::{self, LightList};
use crate::shade::Sky;
use crate::stream::{Banks, Streamer};
use crate::trace::Shared;
use crate::{Environment, Error, Event, StreamingStats, Sun, raster};

/// An affine transform as four columns, the last of which is the translation. It may mirror and shear.
pub type Transform = [[f64; 4]; 4];

/// The transform that changes nothing.
pub const IDENTITY: Transform =
    [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0]];

/// Names a pack in a [`Scene`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PackId(Key);

/// Names an instance in a [`Scene`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct InstanceId(Key);

/// Names a light in a [`Scene`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LightId(Key);

impl InstanceId {
    /// The number by which shaders know the instance. Numbers are small, and reused after removal.
    pub fn index(self) -> u32 {
        self.0.index
    }
}

/// What [`Scene::place`] added, in the pack's own order. [`Scene::move_placement`] moves all of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Placement {
    /// One for each of [`Pack::instances`].
    pub instances: Vec<InstanceId>,
    /// One for each of [`Pack::lights`].
    pub lights: Vec<LightId>,
    pack: PackId,
}

shader_struct! {
    /// `Scene` in `scene/tables`.
    SceneUniform {
        page_table: u32, instance_tree: u32, packed_tree: u32, displaced_tree: u32, instance_slots: u32,
        lights: u32, light_count: u32, moves: u32, move_count: u32,
    }
}

/// What passes must know of a scene to size their work.
#[derive(Clone, Copy, Default)]
pub(crate) struct Census {
    pub instance_slots: u32,
    pub tree_nodes: u32,
    pub tree_height: u32,
    /// The depth of the deepest BVH.
    pub mesh_depth: u32,
    /// The clusters in the coarsest cuts of all instances.
    pub root_clusters: u64,
    /// The union of all materials' flags.
    pub flags: u32,
}

/// Packs, the instances and lights placed from them, and the memory that they stream through.
///
/// Change it as you like, call [`update`](Self::update), draw any number of views, and submit before changing it again.
pub struct Scene {
    pub(crate) gpu: Gpu,
    pub(crate) sky: Sky,
    pub(crate) tracing: Shared,
    pub(crate) acceleration_budget: u64,
    tables: Heap,
    streamer: Streamer,
    page_table: Range<u32>,
    packs: Slots<LoadedPack>,
    instances: Instances,
    lights: Lights,
    blanks: Blanks,
    has_changed: bool,
    /// Counts the changes that the app has made, streaming aside.
    pub(crate) revision: u64,
}

impl Scene {
    /// An empty scene under a studio light. See [`device_descriptor`](crate::device_descriptor) for what to ask of the
    /// device.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, options: SceneOptions) -> Result<Self, Error> {
        let banks = Banks::new(device, options.pool_bytes)?;
        let gpu = Gpu::new(device, queue, vec![("device/pool", banks.wgsl()), raster::software_target_module(device)]);
        Ok(Self {
            sky: Sky::default(),
            tracing: Shared::default(),
            acceleration_budget: options.acceleration_budget(device),
            tables: Heap::new(&gpu),
            streamer: Streamer::new(&gpu, banks, &options),
            page_table: 0..0,
            packs: Slots::default(),
            instances: Instances::new(&gpu),
            lights: Lights::default(),
            blanks: Blanks::new(&gpu),
            has_changed: true,
            revision: 0,
            gpu,
        })
    }

    /// Reads a pack's coarsest pages, so that its meshes can be placed and are whole from their first frame.
    pub fn load(&mut self, pack: &Pack) -> Result<PackId, Error> {
        self.has_changed = true;
        let id = PackId(self.packs.next_key());
        let first_page = self.streamer.add(&self.gpu, id, pack)?;
        let loaded = LoadedPack::upload(&self.gpu, &mut self.tables, pack, first_page);
        self.packs.insert(loaded.inspect_err(|_| self.streamer.remove(&self.gpu, id))?);
        Ok(id)
    }

    /// Removes a pack, with its instances and the lights that were placed from it, and frees all that they held.
    pub fn unload(&mut self, pack: PackId) -> Result<(), Error> {
        let loaded = self.packs.remove(pack.0).ok_or(Error::Missing("pack"))?;
        let placed: Vec<_> = self
            .instances
            .owners
            .iter()
            .filter(|(_, owner)| owner.pack == pack)
            .map(|(key, owner)| (key, owner.mesh))
            .collect();
        placed.into_iter().for_each(|(key, mesh)| self.instances.remove(key, &loaded.meshes[mesh as usize]));
        self.lights.remove_placed_by(pack);
        self.tracing.forget(pack);
        self.streamer.remove(&self.gpu, pack);
        self.tables.free(loaded.tables);
        self.tables.free(loaded.emitter_tables);
        self.tables.free(loaded.reliefs.tables);
        self.has_changed = true;
        Ok(())
    }

    /// Adds the instances and lights of a pack's own scene. A pack may be placed many times.
    pub fn place(&mut self, pack: PackId, world_from_pack: Transform) -> Result<Placement, Error> {
        let world_from_pack = affine(world_from_pack);
        let loaded = self.packs.get(pack.0).ok_or(Error::Missing("pack"))?;
        let new = loaded.pack.instances().map(|instance| {
            let transform = world_from_pack * DAffine3::from_cols_array_2d(&instance.world_from_mesh);
            (
                Owner { pack, mesh: instance.mesh, added_after: self.revision },
                &loaded.meshes[instance.mesh as usize],
                transform,
            )
        });
        let instances = self.instances.add(&self.gpu, new)?.into_iter().map(InstanceId).collect();
        let lights = loaded.pack.lights().map(|light| (lights::transformed(light, world_from_pack), Some(pack)));
        self.has_changed = true;
        Ok(Placement {
            pack,
            instances,
            lights: lights.map(|light| LightId(self.lights.slots_mut().insert(light))).collect(),
        })
    }

    /// Adds one instance of one of [`Pack::meshes`].
    pub fn add_instance(&mut self, pack: PackId, mesh: u32, world_from_mesh: Transform) -> Result<InstanceId, Error> {
        Ok(self.add_instances(pack, mesh, [world_from_mesh])?[0])
    }

    /// Adds many instances of a mesh, which is much quicker than adding them one by one.
    pub fn add_instances(
        &mut self,
        pack: PackId,
        mesh: u32,
        transforms: impl IntoIterator<Item = Transform>,
    ) -> Result<Vec<InstanceId>, Error> {
        let owner = Owner { pack, mesh, added_after: self.revision };
        let mesh = mesh_of(&self.packs, owner)?;
        let keys =
            self.instances.add(&self.gpu, transforms.into_iter().map(|transform| (owner, mesh, affine(transform))))?;
        self.has_changed = true;
        Ok(keys.into_iter().map(InstanceId).collect())
    }

    /// Gives an instance a new transform.
    pub fn move_instance(&mut self, instance: InstanceId, world_from_mesh: Transform) -> Result<(), Error> {
        let mesh = mesh_of(&self.packs, self.owner(instance)?)?;
        self.has_changed = true;
        self.instances.set_transform(instance.0, mesh, affine(world_from_mesh))
    }

    /// Removes an instance.
    pub fn remove_instance(&mut self, instance: InstanceId) -> Result<(), Error> {
        self.instances.remove(instance.0, mesh_of(&self.packs, self.owner(instance)?)?);
        self.has_changed = true;
        Ok(())
    }

    /// Adds a punctual light.
    pub fn add_light(&mut self, light: Light) -> LightId {
        self.has_changed = true;
        LightId(self.lights.slots_mut().insert((light, None)))
    }

    /// Changes a light.
    pub fn set_light(&mut self, id: LightId, light: Light) -> Result<(), Error> {
        self.has_changed = true;
        self.lights.slots_mut().get_mut(id.0).map(|slot| slot.0 = light).ok_or(Error::Missing("light"))
    }

    /// Removes a light.
    pub fn remove_light(&mut self, id: LightId) -> Result<(), Error> {
        self.has_changed = true;
        self.lights.slots_mut().remove(id.0).map(drop).ok_or(Error::Missing("light"))
    }

    /// Replaces the light that comes from all around.
    pub fn set_environment(&mut self, environment: Environment) {
        self.sky.set_environment(environment);
        self.revision += 1;
    }

    /// Sets or removes the sun, which casts shadows.
    pub fn set_sun(&mut self, sun: Option<Sun>) {
        self.revision += u64::from(self.sky.sun != sun);
        self.sky.sun = sun;
    }

    /// The low and high corners of a box around all instances, if there are any.
    pub fn bounds(&self) -> Option<[[f64; 3]; 2]> {
        let roots = self.instances.tree.root().into_iter().chain(self.instances.displaced_tree.root());
        let corners = roots.map(|root| [root.low, root.high]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        corners.map(|corners| corners.map(|corner| corner.as_dvec3().into()))
    }

    /// Uploads the changes and takes a step of streaming. Call it once a frame, before drawing. It never waits, and a
    /// still scene costs the same whatever it holds.
    pub fn update(&mut self) -> Result<(), Error> {
        self.streamer.update(&self.gpu);
        self.upload()
    }

    /// In place of [`update`](Self::update), waits until all that the submitted frames wanted is loaded, as far as the
    /// budgets allow. For a final picture, draw and call this until it returns `false`: nothing more was loaded.
    pub fn update_blocking(&mut self) -> Result<bool, Error> {
        let has_loaded = self.streamer.update_blocking(&self.gpu)?;
        self.upload().map(|()| has_loaded)
    }

    /// Takes what has happened since the last call.
    pub fn events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.streamer.events)
    }

    /// Lets pages that failed be requested again, as after a network comes back.
    pub fn retry_failed_pages(&mut self) {
        self.streamer.retry_failed();
    }

    /// The state of streaming.
    pub fn stats(&self) -> StreamingStats {
        StreamingStats { table_bytes: self.tables.used_bytes(), ..self.streamer.stats() }
    }

    fn owner(&self, instance: InstanceId) -> Result<Owner, Error> {
        self.instances.owners.get(instance.0).copied().ok_or(Error::Missing("instance"))
    }

    fn upload(&mut self) -> Result<(), Error> {
        self.streamer.page_table.upload_to_heap(&self.gpu, &mut self.tables, &mut self.page_table)?;
        self.instances.upload(&self.gpu, &mut self.tables)?;
        let cross_section = light::cross_section(self.bounds());
        self.instances.light_list.is_stale |= self.lights.has_changed;
        self.instances.light_list.upload(&self.gpu, &mut self.tables, self.lights.iter(), cross_section)?;
        self.lights.upload(&self.gpu, &mut self.tables)?;
        self.revision += u64::from(self.has_changed);
        self.has_changed = false;
        Ok(())
    }

    pub(crate) fn light_list(&self) -> &LightList {
        &self.instances.light_list
    }

    pub(crate) fn census(&self) -> Census {
        Census {
            instance_slots: self.instances.records.len() as u32,
            tree_nodes: self.instances.tree.node_count(),
            tree_height: self.instances.tree.height,
            mesh_depth: self.packs.iter().map(|(_, pack)| pack.depth).max().unwrap_or(0),
            root_clusters: self.instances.root_clusters,
            flags: self.packs.iter().fold(0, |union, (_, pack)| union | pack.flags),
        }
    }

    /// All that the modules under `scene/` bind, but the view.
    pub(crate) fn bindings(&self) -> Result<Bindings, Error> {
        if self.has_changed {
            return Err(Error::Invalid("the scene has changed; call `Scene::update` before drawing it"));
        }
        let uniform = SceneUniform {
            page_table: self.page_table.start,
            instance_tree: self.instances.tree_range.start,
            packed_tree: self.instances.packed_tree_range.start,
            displaced_tree: self
                .instances
                .displaced_tree
                .root()
                .map_or(u32::MAX, |_| self.instances.displaced_tree_range.start),
            instance_slots: self.instances.records.len() as u32,
            lights: self.lights.range.start,
            moves: self.instances.moves.range.start,
            move_count: self.instances.moves.count,
            light_count: self.lights.count,
        };
        let mut bindings = Bindings::default();
        bindings.set("scene", &self.gpu.uniform("scene", &uniform));
        bindings.set("tables", &self.tables.buffer);
        bindings.set("instances", &self.instances.buffer);
        self.streamer.bind(&mut bindings);
        self.blanks.bind(&mut bindings);
        Ok(bindings)
    }
}

fn mesh_of(packs: &Slots<LoadedPack>, owner: Owner) -> Result<&LoadedMesh, Error> {
    packs.get(owner.pack.0).ok_or(Error::Missing("pack"))?.meshes.get(owner.mesh as usize).ok_or(Error::Missing("mesh"))
}

fn affine(transform: Transform) -> DAffine3 {
    let matrix = DMat4::from_cols_array_2d(&transform);
    DAffine3::from_cols(
        matrix.x_axis.truncate(),
        matrix.y_axis.truncate(),
        matrix.z_axis.truncate(),
        matrix.w_axis.truncate(),
    )
}
