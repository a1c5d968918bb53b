//! Culling saves work and changes no pixel.

use glam::{DMat4, DVec3};
use talus_fixtures::{Model, Random, json, scenes, shapes};
use talus_runtime::wgpu::Features;
use talus_runtime::{Camera, Headless, Show, View};

use super::oracle::{holes, mismatch, placed, true_depth};
use super::rig::{Path, Rig, adapter_has, bake, moved, small_budgets};

fn block(cells: u32, side: u32) -> talus_format::Pack {
    let mut model = Model::default();
    let material = model.push("materials", json!({}));
    let mesh = model.mesh(&[(&shapes::rock(cells, 1), material)]);
    model.scatter(mesh, &scenes::block([side; 3], 1));
    bake(&model)
}

#[test]
fn occlusion_changes_no_pixel_while_the_camera_and_instances_move() {
    let pack = block(12, 7);
    for size in [[131, 67], [64, 65], [3, 1]] {
        let mut rig = Rig::empty(Path::Best.open(), size, small_budgets());
        let id = rig.scene.load(&pack).unwrap();
        let instances = rig.scene.place(id, talus_runtime::IDENTITY).unwrap().instances;
        let mut unculled = View::new(&rig.scene, size).unwrap();
        rig.view.settings.show = Show::Depth;
        unculled.settings = rig.view.settings.clone();
        unculled.settings.occlusion = false;
        let (mut random, mut drawn, mut all) = (Random::new(9), 0, 0);
        for step in 0..24 {
            for &instance in instances.iter().skip(step).step_by(17) {
                rig.scene
                    .move_instance(
                        instance,
                        DMat4::from_translation(random.point(0.0, 6.0).as_dvec3()).to_cols_array_2d(),
                    )
                    .unwrap();
            }
            // Into the block, so that rocks cross the near plane.
            let mut camera =
                Camera::looking_at(DVec3::new(-3.0, -1.0, -2.0) + DVec3::new(0.25, 0.15, 0.18) * step as f64, [6.0; 3]);
            camera.near = 0.3;
            rig.frame(&camera);
            rig.gpu.run(|encoder| unculled.draw(&rig.scene, encoder, &camera)).unwrap();
            assert_eq!(rig.pixels(), rig.read(unculled.picture()), "{size:?}, step {step}");
            drawn += rig.view.stats().triangles_drawn;
            all += unculled.stats().triangles_drawn;
        }
        assert!(size[0] < 64 || drawn < all * 8 / 10, "{drawn} of {all} triangles at {size:?}");
    }
}

#[test]
fn a_full_queue_coarsens_the_picture_says_so_and_settles() {
    let (pack, camera) = (block(30, 5), Camera::looking_at([-3.0, -1.0, -3.5], [2.0; 3]));
    let mut rig = Rig::new(Path::Best, &pack, [160, 120]);
    rig.view.settings.lod_error = 0.0;
    let full = rig.depth(&camera);
    rig.view.settings.cluster_budget = 1024;
    let mut history = Vec::new();
    for _ in 0..30 {
        rig.frame(&camera);
        let lost = rig.distances().iter().zip(&full).filter(|(now, full)| **now == 0.0 && **full > 0.0).count();
        assert!(lost < full.len() / 25, "{lost} pixels were lost");
        history.push((rig.view.stats().overflowed, rig.view.stats().lod_error));
    }
    assert!(history[0].0, "{history:?}");
    assert!(history[20..].iter().all(|&frame| frame == history[29] && !frame.0 && frame.1 > 0.0), "{history:?}");
    assert!(mismatch(&rig.distances(), &full, 0.25) < 0.1);

    rig.view.settings.cluster_budget = 1 << 20;
    rig.view.settings.lod_error = history[29].1 / 8.0;
    rig.gpu.settle(&mut rig.scene, &mut rig.view, &camera).unwrap();
    assert_eq!(rig.view.stats().lod_error, history[29].1 / 8.0);
}

#[test]
fn small_instances_across_the_edges_go_to_software_and_are_cut_off_there() {
    let (pack, camera) = (block(8, 9), Camera::looking_at([4.0, 4.0, -5.0], [4.0; 3]));
    let [(software, left_over), (hardware, _)] = [Path::Best, Path::HardwareOnly].map(|path| {
        let mut rig = Rig::new(path, &pack, [77, 61]);
        (rig.depth(&camera), rig.view.stats().clusters_hardware)
    });
    assert_eq!(left_over, 0);
    assert!(mismatch(&software, &hardware, 1e-3) < 2e-3);
}

/// Overlapping cubes around the origin, any of which would leave a hole.
fn wall(side: u32) -> talus_format::Pack {
    let mut model = Model::default();
    let material = model.push("materials", json!({}));
    let mesh = model.mesh(&[(&shapes::cube(1), material)]);
    let along = |index: u32| (index as f32 - 0.5 * (side - 1) as f32) * 0.99;
    let places: Vec<_> = (0..side * side).map(|at| glam::Vec3::new(along(at % side), along(at / side), 0.0)).collect();
    model.scatter(mesh, &places);
    bake(&model)
}

#[test]
fn more_clusters_than_one_row_of_workgroups_are_all_drawn() {
    let pack = wall(270);
    let by_meshes = adapter_has("mesh-shaders", Features::EXPERIMENTAL_MESH_SHADER).then_some(Path::HardwareOnly);
    for path in [Path::Best].into_iter().chain(by_meshes) {
        let mut rig = Rig::new(path, &pack, [400, 400]);
        let settings = &mut rig.view.settings;
        (settings.show, settings.occlusion, settings.cluster_budget) = (Show::Depth, false, 1 << 17);
        rig.frame(&super::rig::head_on(266.0));
        assert_eq!(holes(&rig.distances()), 0, "{path:?}");
        let stats = rig.view.stats();
        assert!(stats.clusters_software.max(stats.clusters_hardware) > 65_535, "{path:?}: {stats:?}");
    }
}

#[test]
fn more_instances_than_a_queue_holds_are_all_drawn() {
    let mut rig = Rig::new(Path::Best, &wall(70), [200, 200]);
    (rig.view.settings.show, rig.view.settings.cluster_budget) = (Show::Depth, 1024);
    for _ in 0..3 {
        rig.frame(&super::rig::head_on(68.0));
        assert_eq!(holes(&rig.distances()), 0);
        assert!(rig.view.stats().overflowed);
    }
}

#[test]
fn mesh_shaders_that_take_few_workgroups_are_passed_over() {
    if !adapter_has("mesh-shaders", Features::EXPERIMENTAL_MESH_SHADER) {
        return;
    }
    let (pack, camera) = (block(12, 6), Camera::looking_at([-6.0, -4.0, -7.0], [2.0; 3]));
    let [none, few, many] = [0, 1024, u32::MAX].map(|most| {
        let gpu = Headless::open_with(|descriptor| {
            let allowed = &mut descriptor.required_limits.max_mesh_workgroup_total_count;
            *allowed = most.min(*allowed);
        });
        let mut rig = Rig::empty(gpu.unwrap(), [96, 72], small_budgets());
        let settings = &mut rig.view.settings;
        (settings.software_raster, settings.occlusion, settings.lod_error) = (false, false, 0.0);
        rig.place(&pack);
        let depth = rig.depth(&camera);
        assert!(rig.view.stats().clusters_hardware > 1024);
        depth
    });
    assert!(none == few && mismatch(&few, &many, 1e-4) < 0.001);
}

#[test]
fn passes_are_timed_only_on_request() {
    let mut rig = Rig::new(Path::Best, &block(4, 1), [8, 8]);
    let has_timestamps = rig.gpu.device.features().contains(Features::TIMESTAMP_QUERY);
    for time_passes in [false, true, false] {
        rig.view.settings.time_passes = time_passes;
        rig.depth(&Camera::looking_at([0.0, 0.0, 3.0], [0.0; 3]));
        assert_eq!(rig.view.stats().passes_ms.is_empty(), !(time_passes && has_timestamps));
    }
}

#[test]
fn instances_of_several_packs_come_move_and_go() {
    let shapes = [shapes::rock(8, 1), shapes::cube(3)];
    let mut rig = Rig::empty(Path::Best.open(), [120, 90], small_budgets());
    (rig.view.settings.show, rig.view.settings.lod_error) = (Show::Depth, 0.0);
    let packs = shapes.each_ref().map(|shape| rig.scene.load(&bake(&Model::of(shape, json!({})))).unwrap());
    let (mut random, mut live) = (Random::new(2), Vec::new());
    let camera = Camera::looking_at([1.0, 2.0, 7.0], [0.0; 3]);
    for step in 0..6 {
        let mut anywhere = || DMat4::from_translation(random.point(-2.5, 2.5).as_dvec3());
        for index in 0..24 {
            let transform = anywhere();
            live.push((
                rig.scene.add_instance(packs[index % 2], 0, transform.to_cols_array_2d()).unwrap(),
                index % 2,
                transform,
            ));
        }
        for index in 0..9 {
            let (gone, ..) = live.swap_remove((index * 7 + step) % live.len());
            rig.scene.remove_instance(gone).unwrap();
            assert!(rig.scene.move_instance(gone, moved(0.0, 0.0, 0.0).to_cols_array_2d()).is_err());
            live[index].2 = anywhere();
            rig.scene.move_instance(live[index].0, live[index].2.to_cols_array_2d()).unwrap();
        }
        let triangles: Vec<_> =
            live.iter().flat_map(|&(_, shape, transform)| placed(&shapes[shape], transform)).collect();
        let wrong = mismatch(&rig.depth(&camera), &true_depth(&triangles, &camera, [120, 90]), 0.01);
        assert!(wrong < 0.005, "{wrong} at step {step}");
    }
}
