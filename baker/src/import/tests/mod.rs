//! The importer's output, before any stage rounds it.

mod accessors;
mod materials;
mod scenes;
mod surfaces;

use serde_json::{Value, json};
use talus_fixtures::Model as Fixture;

use super::{Materials, Model, Scene};
use crate::source::Surface;
use crate::{Error, Options};

const TRIANGLE: [[f32; 3]; 3] = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];

struct Imported {
    model: Model,
    scene: Scene,
    materials: Materials,
    surfaces: Vec<Surface>,
}

impl Imported {
    /// Asserts that there is one warning for each phrase, in order.
    #[track_caller]
    fn warns_of(&self, phrases: &[&str]) {
        let warnings: Vec<String> = self.model.warnings().iter().map(ToString::to_string).collect();
        let matches = warnings.iter().zip(phrases).all(|(warning, phrase)| warning.contains(phrase));
        assert!(matches && warnings.len() == phrases.len(), "{warnings:#?}");
    }
}

fn try_import(fixture: &Fixture, options: &Options) -> Result<Imported, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fixture.write(&file).unwrap();
    let model = Model::open(file.path(), options)?;
    let scene = model.scene(options.scene.as_deref())?;
    let materials = model.materials(&scene, options)?;
    let surfaces = (0..scene.meshes.len()).map(|mesh| model.surface(&scene, mesh, &materials));
    let surfaces = surfaces.collect::<Result<_, _>>()?;
    Ok(Imported { model, scene, materials, surfaces })
}

#[track_caller]
fn import(fixture: &Fixture) -> Imported {
    try_import(fixture, &Options::new()).unwrap()
}

/// A model of one node, whose mesh has the primitives that `describe` gives.
fn with_primitives(describe: impl FnOnce(&mut Fixture) -> Value) -> Fixture {
    let mut fixture = Fixture::default();
    let primitives = describe(&mut fixture);
    fixture.push("meshes", json!({ "primitives": primitives }));
    fixture.node(json!({"mesh": 0}));
    fixture
}

/// A model of [`TRIANGLE`], whose positions are accessor 0.
fn triangle() -> Fixture {
    with_primitives(|fixture| json!([{"attributes": {"POSITION": fixture.floats(TRIANGLE.as_flattened(), 3)}}]))
}

fn primitive(fixture: &mut Fixture) -> &mut Value {
    &mut fixture.document["meshes"][0]["primitives"][0]
}

fn corners(surface: &Surface) -> Vec<[f32; 3]> {
    surface.indices.iter().map(|&index| surface.positions[index as usize]).collect()
}
