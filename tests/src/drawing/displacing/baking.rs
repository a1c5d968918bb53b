//! Terrain, heightmaps from files, and displaced meshes on their way out again.

use talus_baker::heightmap::{Heightmap, ReadOptions};
use talus_baker::{Cut, Options, Terrain};
use talus_fixtures::relief::Relief;
use talus_fixtures::{Model, json, shapes};
use talus_runtime::{Camera, Pack};

use super::Stage;
use crate::drawing::rig::{Path, bake, bake_bytes};

#[test]
fn terrain_puts_each_sample_in_its_place_and_leaves_holes_where_there_is_no_data() {
    let [width, height] = [1300, 7];
    let value = |column: u32, row: u32| {
        if (column, row) == (1000, 3) { f32::NAN } else { (column * 7 % 13 + row * row) as f32 - 20.0 }
    };
    let bytes: Vec<u8> = (0..width * height).flat_map(|at| value(at % width, at / width).to_le_bytes()).collect();
    let map = Heightmap::from_bytes(&bytes, "ground.r32", &ReadOptions::new().raw_size(width, height)).unwrap();
    let file = tempfile::tempdir().unwrap();
    let path = file.path().join("ground.pack");
    talus_baker::bake_terrain(Terrain::new("ground", map).spacing(2.0, 3.0).height_scale(0.5), &path, &Options::new())
        .unwrap();
    let pack = Pack::open(&path).unwrap();
    let found = &talus_baker::inspect(&pack).unwrap().heightmaps[0];
    assert!((found.min + 10.0).abs() < 1e-6 && (found.max - 14.0).abs() < 1e-6, "{found:?}");

    let mut stage = Stage::new(Path::Best, [1, 1]);
    let rig = stage.show(&pack);
    // Corners, the borders of tiles, and the border between two squares of the base.
    for (column, row) in [(0, 0), (1299, 6), (127, 1), (128, 2), (129, 5), (649, 3), (1000, 3), (1002, 3)] {
        let inward = [if column == 0 { 1e-3 } else { -1e-3 }, if row == 0 { 1e-3 } else { -1e-3 }];
        let [x, z] = [2.0 * f64::from(column) + inward[0], 3.0 * f64::from(row) + inward[1]];
        let depth = rig.depth(&Camera::looking_at([x, 50.0, z], [x, 0.0, z]))[0];
        let expected = Some(50.0 - 0.5 * value(column, row)).filter(|depth| !depth.is_nan()).unwrap_or(0.0);
        assert!((depth - expected).abs() < 0.01, "column {column}, row {row}: {depth} and not {expected}");
    }
}

#[test]
fn a_file_displaces_the_material_that_is_named_and_a_wrong_name_lists_the_right_ones() {
    let folder = tempfile::tempdir().unwrap();
    let [source, map, pack] = ["model.glb", "map.png", "model.pack"].map(|name| folder.path().join(name));
    let mut model = Model::of(&shapes::square(1), json!({"name": "plaster"}));
    model.add(&shapes::cube(1), json!({"name": "brick"}), glam::DMat4::IDENTITY);
    model.write(&source).unwrap();
    Relief::hills([20, 10], 0, 1).picture().save(&map).unwrap();

    let options = Options::new().displace(Some("brick"), &map).displace_scale(0.25).displace_offset(-0.5);
    assert_eq!(talus_baker::bake(&source, &pack, &options).unwrap().warnings, []);
    assert!(talus_baker::inputs(&source, &options).unwrap().contains(&map));
    let found: Vec<_> =
        Pack::open(&pack).unwrap().displacements().map(|it| (it.material, it.scale, it.offset)).collect();
    assert_eq!(found, [(1, 0.25, -0.5)]);

    let refusal =
        talus_baker::bake(&source, &pack, &Options::new().displace(Some("stone"), &map)).unwrap_err().to_string();
    assert!(refusal.contains("\"stone\"") && refusal.contains("1 \"brick\""), "{refusal}");
}

#[test]
fn the_same_model_gives_the_same_bytes_and_a_map_costs_little_more_than_its_samples() {
    let model = Relief::hills([1024, 1024], 0, 2).on(&shapes::sphere(12));
    assert!(bake_bytes(&model) == bake_bytes(&model));
    let contents = talus_baker::inspect(&bake(&model)).unwrap();
    let heights = contents.resident.iter().find(|share| share.kind == "heights").unwrap().bytes;
    assert!(heights as f64 / (2.0 * 1024.0 * 1024.0) < 1.3, "{heights} bytes");
}

#[test]
fn an_export_is_the_displaced_surface_within_its_budget() {
    let raised = Relief { samples: vec![u16::MAX; 256], scale: 0.25, offset: 0.0, ..Relief::hills([16, 16], 0, 1) };
    let folder = tempfile::tempdir().unwrap();
    let [glb, again] = ["cube.glb", "cube.pack"].map(|name| folder.path().join(name));
    let exported = talus_baker::export(&bake(&raised.on(&shapes::cube(1))), &glb, Cut::Triangles(400)).unwrap();
    assert!((100..=400).contains(&exported.triangles), "{exported:?}");
    talus_baker::bake(&glb, &again, &Options::new()).unwrap();
    let pack = Pack::open(&again).unwrap();
    let groups = pack.nodes().filter(|node| node.is_group() && node.level == 0);
    let (left, right) =
        groups.fold((f32::MAX, f32::MIN), |(left, right), it| (left.min(it.box_min[0]), right.max(it.box_max[0])));
    let width = f64::from(right - left) * pack.mesh(0).step;
    assert!((width - 1.5).abs() < 0.01, "{width}");
    // Toward a corner, where three strips and a cap meet.
    let eye = [0.1, 0.2, 0.3];
    let mut stage = Stage::new(Path::Best, [64, 64]);
    assert!(stage.show(&pack).depth(&Camera::looking_at(eye, [1.0; 3])).iter().all(|&depth| depth > 0.0));
}
