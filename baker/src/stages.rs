//! A pack in the making, and the stages that fill it.

use std::path::{Path, PathBuf};

use glam::DVec3;
use talus_format::{Directory, PackWriter};

use crate::emitters::Lamps;
use crate::geometry::{GeometryStage, MeshPlan};
use crate::import::{Materials, Model, Scene};
use crate::texture::{TexturePlan, TextureStage};
use crate::{Error, Options, Problem, Report, Stage};

pub(crate) struct Baking<'a> {
    options: &'a Options,
    writer: PackWriter,
    directory: Directory,
}

impl<'a> Baking<'a> {
    pub fn begin(pack: &Path, inputs: &[PathBuf], options: &'a Options) -> Result<Self, Error> {
        if let Ok(existing) = pack.canonicalize()
            && inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == existing))
        {
            return Err(Error::Option(format!("{} is an input of this bake; name another output", pack.display())));
        }
        Ok(Self { options, writer: PackWriter::create(pack, options.compression)?, directory: Directory::default() })
    }

    /// Bakes the scene's meshes, and points its instances at them.
    pub fn geometry(&mut self, model: &Model, scene: &mut Scene, materials: &Materials) -> Result<(), Error> {
        let meshes = scene.meshes.iter();
        let mut plans: Vec<_> =
            meshes.map(|mesh| MeshPlan { name: mesh.name.clone(), triangles: mesh.triangles, scale: 0.0 }).collect();
        for instance in &scene.instances {
            let plan = &mut plans[instance.mesh as usize];
            let axes = instance.world_from_mesh[..3].iter();
            plan.scale = axes.map(|&axis| DVec3::from(axis).length()).fold(plan.scale, f64::max);
        }
        let progress = &self.options.begin(Stage::Geometry, plans.iter().map(|plan| plan.triangles).sum());
        let stage = GeometryStage { writer: &self.writer, position_step: self.options.position_step, progress };
        let lamps = Lamps::new(&materials.records, |texture| model.texels(materials, texture))?;
        let load = |mesh| model.surface(scene, mesh, materials).inspect(|surface| lamps.gather(mesh, surface));
        let baked = stage.bake(&plans, load, &mut self.directory)?;
        lamps.finish(&baked, &mut self.directory);
        scene
            .instances
            .retain_mut(|instance| baked[instance.mesh as usize].inspect(|&mesh| instance.mesh = mesh).is_some());
        if scene.instances.is_empty() { Err(model.no_triangles()) } else { Ok(()) }
    }

    pub fn textures(&mut self, model: &Model, materials: &Materials) -> Result<(), Error> {
        let plans = &materials.textures.plans;
        let progress = &self.options.begin(Stage::Textures, plans.iter().map(TexturePlan::texels).sum());
        let stage = TextureStage { writer: &self.writer, progress };
        stage.bake(plans, |texture| model.texels(materials, texture), &mut self.directory)
    }

    /// Adds the records that have no pages.
    pub fn describe(&mut self, scene: Scene, materials: Materials) {
        self.directory.instances = scene.instances;
        self.directory.cameras = scene.cameras;
        self.directory.lights = scene.lights;
        self.directory.materials = materials.records;
    }

    pub fn finish(self, warnings: Vec<Problem>) -> Result<Report, Error> {
        let directory = self.directory;
        Ok(Report {
            triangles: directory.meshes.iter().map(|mesh| mesh.triangles).sum(),
            meshes: directory.meshes.len(),
            instances: directory.instances.len(),
            materials: directory.materials.len(),
            textures: directory.textures.len(),
            warnings,
            bytes: self.writer.finish(directory)?,
        })
    }
}
