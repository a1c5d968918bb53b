use glam::{DMat4, DVec3, DVec4};
use talus_baker::{Compression, Cut, Options};
use talus_fixtures::relief::Relief;
use talus_fixtures::{Model, json, measure, shapes};
use talus_format::Pack;

use super::{bake, bake_bytes, bake_model, export};

/// One large mesh and many small ones, each of which is there twice.
fn quarry() -> Model {
    let mut model = Model::of(&shapes::rock(40, 0), json!({}));
    for index in 0..120 {
        let mesh = model.mesh(&[(&shapes::rock(3, index % 60), 0)]);
        model.place(mesh, DMat4::from_translation(DVec3::X * index as f64));
    }
    model
}

#[test]
fn any_number_of_threads_gives_the_same_bytes() {
    let model = quarry();
    let [one, two, seven] = [1, 2, 7].map(|jobs| bake_bytes(&model, &Options::new().jobs(jobs)));
    assert!(one == two && one == seven);
}

#[test]
fn identical_meshes_are_stored_once_and_small_ones_share_pages() {
    let pack = bake_model(&quarry());
    assert_eq!((pack.meshes().len(), pack.instances().len()), (61, 121));
    assert!(pack.pages().len() < 20, "{} pages", pack.pages().len());
    assert!(pack.pages().all(|page| page.decoded_bytes <= 64 << 10));
}

#[test]
fn compression_changes_the_size_and_not_the_triangles() {
    let model = Model::of(&shapes::rock(24, 1), json!({}));
    let packs = [Compression::None, Compression::Fast, Compression::Balanced, Compression::Best]
        .map(|compression| Pack::from_bytes(bake_bytes(&model, &Options::new().compression(compression))).unwrap());
    assert!(packs.is_sorted_by(|a, b| a.stored_bytes() >= b.stored_bytes()));
    assert!(packs[2].stored_bytes() < packs[0].stored_bytes() * 4 / 5);
    assert!(packs.iter().all(|pack| export(pack, Cut::Full).positions == export(&packs[0], Cut::Full).positions));
}

#[test]
fn the_position_step_is_in_scene_units() {
    let mut model = Model::default();
    model.add(&shapes::rock(8, 1), json!({}), DMat4::from_scale(DVec3::splat(8.0)));
    let pack = Pack::from_bytes(bake_bytes(&model, &Options::new().position_step(0.02))).unwrap();
    assert_eq!(pack.mesh(0).step * 8.0, 1.0 / 64.0);
}

#[test]
fn a_mesh_of_few_triangles_does_not_visibly_move() {
    let source = shapes::rock(3, 1);
    let moved = measure::Distances::to(&source).both_ways(&export(&bake(&source), Cut::Full), 1000);
    assert!(moved[moved.len() - 1] < 1e-6, "{}", moved[moved.len() - 1]);
}

#[test]
fn a_sheared_and_mirrored_instance_is_exported_in_its_place() {
    let transform = DMat4::from_cols(
        DVec4::new(-2.0, 0.5, 0.0, 0.0),
        DVec4::new(0.7, 1.0, 0.2, 0.0),
        DVec4::Z,
        DVec4::new(5.0, 6.0, 7.0, 1.0),
    );
    let (mut source, mut model) = (shapes::rock(3, 1), Model::default());
    model.add(&source, json!({}), transform);
    source
        .positions
        .iter_mut()
        .for_each(|position| *position = transform.transform_point3(position.as_dvec3()).as_vec3());
    let moved = measure::Distances::to(&source).both_ways(&export(&bake_model(&model), Cut::Full), 1000);
    assert!(moved[moved.len() - 1] < 1e-5, "{}", moved[moved.len() - 1]);
}

#[test]
fn a_displaced_surface_is_exported_within_the_error_that_is_asked_for() {
    let (pack, folder) =
        (bake_model(&Relief::hills([256, 256], 0, 1).on(&shapes::square(1))), tempfile::tempdir().unwrap());
    let export = |error| talus_baker::export(&pack, folder.path().join("cut.glb"), Cut::Error(error));
    for error in (1..20).map(|step| 0.037 * f64::from(step)) {
        let stated = export(error).unwrap().error;
        assert!(stated <= error && stated > error / 2.0, "{stated} for {error}");
    }
    assert!(export(f64::NAN).is_err());
}
