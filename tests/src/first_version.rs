//! Packs of the format's first version, which every later Talus must read. If a test here fails, change the reader and
//! never the packs. `talus_fixtures::specimens` says what they hold.

use glam::{UVec2, Vec2, Vec3, Vec4};
use talus_format::{LightKind, Projection};
use talus_runtime::{Camera, Headless, IDENTITY, Pack, Scene, SceneOptions, Show, View};

/// A pixel for each texel.
const SIDE: u32 = 32;
const AHEAD: [[f64; 3]; 2] = [[0.0, 0.0, 5.0], [0.0; 3]];

fn packs(kind: &str) -> [Pack; 4] {
    ["none", "fast", "balanced", "best"].map(|compression| {
        let path = format!("{}/../fixtures/version-1/{kind}-{compression}.pack", env!("CARGO_MANIFEST_DIR"));
        let pack = Pack::open(path).unwrap();
        talus_baker::verify(&pack).unwrap();
        pack
    })
}

/// Draws a unit square of each pack at full detail, and asks `is_right` of each pixel's column, row and value.
fn draw(kind: &str, show: Show, [eye, target]: [[f64; 3]; 2], is_right: impl Fn(Vec2, Vec3) -> bool) {
    let gpu = Headless::open().unwrap();
    let options = SceneOptions::default().pool_bytes(4 << 20).texture_bytes(4 << 20);
    let mut scene = Scene::new(&gpu.device, &gpu.queue, options).unwrap();
    let mut view = View::new(&scene, [SIDE; 2]).unwrap();
    (view.settings.show, view.settings.lod_error) = (show, 0.0);
    let mut camera = Camera::looking_at(eye, target);
    (camera.projection, camera.far) = (Projection::Orthographic { height: 1.0 }, 20.0);
    for pack in packs(kind) {
        let loaded = scene.load(&pack).unwrap();
        scene.place(loaded, IDENTITY).unwrap();
        for _ in 0..8 {
            scene.update_blocking().unwrap();
            gpu.run(|encoder| view.draw(&scene, encoder, &camera)).unwrap();
        }
        let pixels = gpu.read(view.picture().texture()).unwrap().into_iter().map(Vec4::from_array);
        for (index, value) in (0..).zip(pixels) {
            let pixel = UVec2::new(index % SIDE, index / SIDE);
            assert!(is_right(pixel.as_vec2(), value.truncate()), "{} has {value} at {pixel}", pack.name());
        }
        scene.unload(loaded).unwrap();
    }
}

fn saddle(sample: Vec2) -> f32 {
    64.0 * sample.element_product() / 65535.0 * 0.25
}

#[test]
fn a_mesh_of_the_first_version_is_still_a_ball() {
    draw("mesh", Show::Depth, AHEAD, |pixel, depth| {
        let across = (pixel + 0.5) / SIDE as f32 - 0.5;
        match depth.x {
            0.0 => across.length() > 0.49,
            // Its flat triangles lie up to 0.008 within the sphere.
            distance => (0.491..0.501).contains(&across.extend(5.0 - distance).length()),
        }
    });
}

#[test]
fn a_scene_of_the_first_version_still_has_its_material_camera_and_lights() {
    for pack in packs("mesh") {
        let (material, camera) = (pack.materials().next().unwrap(), pack.cameras().next().unwrap());
        assert_eq!(material.base_color, [0.8, 0.4, 0.2, 1.0]);
        assert_eq!(pack.materials().nth(1).unwrap().emissive, [0.1, 0.2, 0.3]);
        assert_eq!((material.metallic, material.roughness, material.ior), (0.0, 0.5, 1.5));
        assert_eq!((camera.name.as_str(), camera.eye), ("main", [0.0, 0.0, 3.0]));
        assert_eq!(camera.projection, Projection::Perspective { fov: 0.5 });
        let light = pack.lights().next().unwrap();
        assert_eq!((light.kind, light.position, light.intensity), (LightKind::Point, [1.0, 2.0, 3.0], [5.0; 3]));
        assert_eq!(pack.emitters().len(), 2);
    }
}

#[test]
fn a_texture_of_the_first_version_still_has_its_colours() {
    let encoded =
        |value: f32| 255.0 * if value < 0.003_13 { 12.92 * value } else { 1.055 * value.powf(1.0 / 2.4) - 0.055 };
    // A block of BC7 holds a line of colours, and these fill a square 24 wide.
    draw("textured", Show::BaseColor, AHEAD, |pixel, color| {
        color.map(encoded).abs_diff_eq((8.0 * pixel).extend(128.0), 8.0)
    });
}

#[test]
fn a_displaced_square_of_the_first_version_is_still_a_saddle() {
    draw("displaced", Show::Depth, AHEAD, |pixel, depth| (5.0 - depth.x - saddle(pixel)).abs() < 1e-4);
}

#[test]
fn terrain_of_the_first_version_is_still_a_saddle() {
    // Each pixel is in the middle of a cell, and there is one cell fewer than samples.
    draw("terrain", Show::Depth, [[0.5, 5.0, 0.5], [0.5, 0.0, 0.5]], |pixel, depth| match pixel.max_element() < 31.0 {
        true => (5.0 - depth.x - saddle(pixel + 0.5)).abs() < 1e-4,
        false => depth.x == 0.0,
    });
}
