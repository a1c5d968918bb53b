//! No ray gets out of a closed displaced surface.

use glam::{DMat4, DVec3};
use talus_fixtures::relief::{Relief, torus};
use talus_fixtures::{Model, Shape, json, shapes};
use talus_format::Projection;
use talus_runtime::{Camera, SceneOptions};

use super::Stage;
use crate::drawing::oracle::holes;
use crate::drawing::rig::{Path, Rig, bake};

const SIZE: [u32; 2] = [160, 160];

/// Wide views, from off centre: from the middle of a ball, a crack along the normals is seen edge-on.
fn views_from(eye: DVec3) -> [Camera; 3] {
    [[1.0, 0.7, 0.8], [-1.0, -0.6, 0.3], [0.2, 0.1, -1.0]].map(|way| {
        let mut camera = Camera::looking_at(eye, eye + DVec3::from(way));
        camera.projection = Projection::Perspective { fov: 2.1 };
        camera
    })
}

fn leaks(rig: &mut Rig, eye: DVec3) -> usize {
    views_from(eye).iter().map(|camera| holes(&rig.depth(camera))).sum()
}

const INSIDE: DVec3 = DVec3::new(0.2, 0.12, -0.17);

#[test]
fn uv_seams_hard_edges_and_their_corners_are_closed_at_any_level_of_detail() {
    let mut stage = Stage::new(Path::Best, SIZE);
    let bases = [
        ("seams", shapes::rock(3, 1)),
        ("hard edges", shapes::cube(2)),
        ("facets", {
            let mut facets = shapes::sphere(2).faceted();
            facets.uvs = facets.positions.iter().map(|point| point.truncate()).collect();
            facets
        }),
    ];
    for (index, (name, base)) in bases.iter().enumerate() {
        let relief = Relief { wrap: [Relief::WRAPS[index]; 2], ..Relief::hills([300, 170], 200, index as u64) };
        let rig = stage.show(&bake(&relief.on(base)));
        for error in [0.0, 1.0, 8.0] {
            rig.view.settings.lod_error = error;
            assert_eq!(leaks(rig, INSIDE), 0, "{name}, at an error of {error}");
        }
    }
}

#[test]
fn a_displaced_material_is_joined_to_a_plain_one_and_to_another_that_is_displaced() {
    let ball = shapes::cube(2);
    let third = |index: usize| Shape { indices: ball.indices[16 * index..16 * (index + 1)].to_vec(), ..ball.clone() };
    let mut model = Model::default();
    let low = Relief { scale: -0.05, ..Relief::hills([40, 40], 5, 1) };
    let materials =
        [Relief::hills([50, 30], 5, 2).material(&mut model), low.material(&mut model), json!({"doubleSided": true})];
    let materials = materials.map(|material| model.push("materials", material));
    let mesh = model.mesh(&[(&third(0), materials[0]), (&third(1), materials[1]), (&third(2), materials[2])]);
    model.place(mesh, DMat4::IDENTITY);
    assert_eq!(leaks(Stage::new(Path::Best, SIZE).show(&bake(&model)), INSIDE), 0);
}

#[test]
fn a_dense_base_is_whole_from_its_first_frame_and_in_a_pool_that_cannot_hold_it() {
    let pack = bake(&Relief::hills([1100, 900], 500, 3).on(&torus(160, 80)));
    talus_baker::verify(&pack).unwrap();
    assert!(pack.bases().all(|base| base.levels.len() > 2));
    let mut rig = Rig::empty(Path::Best.open(), SIZE, SceneOptions::default().pool_bytes(1 << 20));
    rig.place(&pack);
    (rig.view.settings.lod_error, rig.view.settings.show) = (0.0, talus_runtime::Show::Depth);
    let in_the_tube = DVec3::new(0.37, 0.02, 0.03);
    rig.frame(&views_from(in_the_tube)[0]);
    assert_eq!(holes(&rig.distances()), 0);
    assert_eq!(leaks(&mut rig, in_the_tube), 0);
    assert!(rig.scene.stats().pages_missing > 0);
}
