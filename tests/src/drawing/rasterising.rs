//! The rasterisers agree with each other and with rays.

use glam::DVec3;
use talus_fixtures::{Model, json, shapes};
use talus_format::Projection;
use talus_runtime::{Camera, Show};

use super::oracle::{crowd, holes, mismatch, true_depth};
use super::rig::{Path, Rig, bake, head_on};

const SIZE: [u32; 2] = [203, 131];

#[test]
fn every_path_sees_what_rays_see() {
    let (model, triangles) = crowd(&shapes::rock(20, 1), 14, DVec3::ZERO);
    let pack = bake(&model);
    let mut cut_by_the_near_plane = Camera::looking_at([1.2, 0.4, 1.9], [0.0; 3]);
    cut_by_the_near_plane.near = 1.3;
    for path in Path::all() {
        let mut rig = Rig::new(path, &pack, SIZE);
        rig.view.settings.lod_error = 0.0;
        for camera in [Camera::looking_at([3.1, 1.6, 3.9], [0.0; 3]), cut_by_the_near_plane, head_on(3.5)] {
            let wrong = mismatch(&rig.depth(&camera), &true_depth(&triangles, &camera, SIZE), 0.004);
            assert!(wrong < 0.004, "{path:?} has {wrong} of its pixels wrong from {camera:?}");
        }
    }
}

#[test]
fn the_two_rasterisers_cover_the_same_pixels() {
    let pack = bake(&crowd(&shapes::rock(20, 2), 14, DVec3::ZERO).0);
    let camera = Camera::looking_at([3.1, 1.6, 3.9], [0.0; 3]);
    let [(both, software), (hardware, none)] = [Path::Best, Path::HardwareOnly].map(|path| {
        let mut rig = Rig::new(path, &pack, SIZE);
        (rig.depth(&camera), rig.view.stats().clusters_software)
    });
    assert!(software > 10 && none == 0, "{software} and {none} clusters went to software");
    assert!(both.iter().zip(&hardware).all(|(a, b)| (*a > 0.0) == (*b > 0.0)));
    assert!(mismatch(&both, &hardware, 1e-3) < 1e-3);
}

#[test]
fn no_pixel_sees_out_of_a_closed_mesh_where_levels_and_rasterisers_meet() {
    let pack = bake(&Model::of(&shapes::rock(110, 4), json!({"doubleSided": true})));
    for path in Path::all() {
        let mut rig = Rig::new(path, &pack, [417, 311]);
        let mut has_mixed = false;
        for turn in 0..6 {
            let eye = DVec3::new(0.33, 0.02, 0.03);
            let mut camera =
                Camera::looking_at(eye, eye + DVec3::new(f64::from(turn).cos(), 0.3, f64::from(turn).sin()));
            camera.projection = Projection::Perspective { fov: 1.9 };
            assert_eq!(holes(&rig.depth(&camera)), 0, "{path:?}, turn {turn}");
            has_mixed |= rig.view.stats().clusters_software > 0 && rig.view.stats().clusters_hardware > 0;
        }
        assert_eq!(has_mixed, rig.view.settings.software_raster);
    }
}

#[test]
fn a_scene_far_from_the_origin_is_drawn_as_precisely_as_one_at_it() {
    let [near, far] = [DVec3::ZERO, DVec3::new(6.4e6, -3e5, 1.1e7)].map(|centre| {
        let mut rig = Rig::new(Path::Best, &bake(&crowd(&shapes::rock(12, 1), 14, centre).0), SIZE);
        rig.depth(&Camera::looking_at(centre + DVec3::new(3.1, 1.6, 3.9), centre))
    });
    assert!(mismatch(&far, &near, 1e-3) < 1e-3);
}

#[test]
fn normals_follow_the_inverse_transpose_of_a_mirroring_stretch() {
    let scale = DVec3::new(-2.0, 1.0, 0.5);
    let mut model = Model::default();
    model.add(&shapes::sphere(24), json!({}), glam::DMat4::from_scale(scale));
    let mut rig = Rig::new(Path::Best, &bake(&model), [64, 64]);
    rig.view.settings.lod_error = 0.0;
    let normals = rig.picture(Show::Normal, &head_on(2.0));
    for (x, y) in [(32, 32), (12, 30), (50, 26), (30, 42)] {
        let plan = glam::DVec2::new(f64::from(x) + 0.5 - 32.0, 32.0 - f64::from(y) - 0.5) / 32.0 / scale.truncate();
        let expected = (plan.extend((0.25 - plan.length_squared()).sqrt()) / scale).normalize().as_vec3();
        let found = normals[(y * 64 + x) as usize].truncate();
        assert!(found.distance(expected) < 0.03, "{found} for {expected}");
    }
}
