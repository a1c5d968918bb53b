//! Raster lighting against closed forms.

use std::f32::consts::PI;

use glam::{DMat4, DVec3};
use talus_fixtures::rooms::lambert;
use talus_fixtures::{Model, json, scenes, shapes};
use talus_format::{Light, LightKind};
use talus_runtime::{Camera, Environment, Show, Sun, View};

use super::rig::{Path, Rig, bake, head_on, moved};

#[test]
fn white_materials_vanish_in_a_white_furnace() {
    let mut model = Model::default();
    for (index, (metallic, roughness)) in [(0.0, 0.1), (0.0, 1.0), (1.0, 0.1), (1.0, 1.0)].into_iter().enumerate() {
        let mut material = scenes::plain([1.0; 3], metallic, roughness);
        material["extensions"] = json!({"KHR_materials_clearcoat": {"clearcoatFactor": index % 2}});
        model.add(&shapes::sphere(8), material, moved(index as f64 - 1.5, 0.0, 0.0));
    }
    let mut rig = Rig::new(Path::Best, &bake(&model), [128, 32]);
    rig.scene.set_environment(Environment::constant([2.0; 3]));
    let covered: Vec<f32> =
        rig.picture(Show::Color, &head_on(1.0)).iter().filter(|pixel| pixel.w > 0.0).map(|pixel| pixel.x).collect();
    assert!(covered.len() > 2000 && covered.iter().all(|radiance| (radiance - 2.0).abs() < 0.02), "{covered:?}");
}

#[test]
fn a_lamp_lights_a_wall_by_the_inverse_square_within_its_cone() {
    let mut rig = Rig::new(Path::Best, &bake(&Model::of(&shapes::square(1), lambert(0.5))), [5, 1]);
    rig.scene.set_environment(Environment::constant([0.0; 3]));
    let lamp = |kind| Light::new(kind, [3.0; 3]).at([0.0, 0.0, 0.3]);
    let expected = |x: f32| 0.5 / PI * 3.0 * 0.3 / x.hypot(0.3).powi(3);
    let id = rig.scene.add_light(lamp(LightKind::Point));
    let lit = rig.picture(Show::Color, &head_on(0.2));
    assert!((lit[2].x / expected(0.0) - 1.0).abs() < 2e-3 && (lit[4].x / expected(0.4) - 1.0).abs() < 2e-3, "{lit:?}");

    rig.scene.set_light(id, lamp(LightKind::Spot { inner: 0.7, outer: 0.8 })).unwrap();
    let lit = rig.picture(Show::Color, &head_on(0.2));
    assert!((lit[3].x / expected(0.2) - 1.0).abs() < 2e-3 && lit[4].x == 0.0, "{lit:?}");
}

#[test]
fn a_placement_moves_and_goes_with_its_lights_and_leaves_others_alone() {
    let mut model = Model::of(&shapes::square(1), lambert(0.5));
    model.add(&shapes::square(1), lambert(0.5), moved(0.0, 9.0, 0.0));
    model.document["extensions"] = json!({"KHR_lights_punctual": {"lights": [{"type": "point", "range": 0.9}]}});
    model.node(json!({"translation": [0.0, 0.0, 0.5], "extensions": {"KHR_lights_punctual": {"light": 0}}}));
    let mut rig = Rig::empty(Path::Best.open(), [3, 1], super::rig::small_budgets());
    rig.scene.set_environment(Environment::constant([0.0; 3]));
    let pack = rig.scene.load(&bake(&model)).unwrap();
    let at = |x: f64| moved(x, 0.0, 0.0).to_cols_array_2d();
    let [mover, _] = [-2.0, 0.0].map(|x| rig.scene.place(pack, at(x)).unwrap());
    let lit = |rig: &mut Rig| -> Vec<bool> {
        let pixels = rig.picture(Show::Color, &head_on(2.0));
        assert!(pixels.iter().all(|pixel| pixel.w == 0.0 || pixel.abs_diff_eq(pixels[1], 1e-4)), "{pixels:?}");
        pixels.iter().map(|pixel| pixel.x > 0.0).collect()
    };
    assert_eq!(lit(&mut rig), [true, true, false]);

    rig.scene.remove_instance(mover.instances[1]).unwrap();
    rig.scene.move_placement(&mover, at(2.0)).unwrap();
    assert!(
        rig.scene.move_placement(&mover, at(f64::NAN)).is_err() && rig.scene.move_placement(&mover, at(1e39)).is_err()
    );
    assert_eq!(lit(&mut rig), [false, true, true]);

    rig.scene.remove_placement(&mover).unwrap();
    assert_eq!(lit(&mut rig), [false, true, false]);
    assert!(rig.scene.remove_light(mover.lights[0]).is_err());
    assert!(rig.scene.move_placement(&mover, at(0.0)).is_err() && rig.scene.remove_placement(&mover).is_err());
}

#[test]
fn the_sun_is_blocked_by_either_side_of_a_surface() {
    let mut model = Model::default();
    model.add(&shapes::square(1), lambert(1.0), DMat4::from_scale(DVec3::splat(4.0)));
    // Out of the picture, and facing away from the sun.
    model.add(&shapes::square(1).inside_out(), lambert(1.0), moved(3.0, 0.0, 3.0));
    let pack = bake(&model);
    for path in [Path::Best, Path::Portable] {
        let mut rig = Rig::new(path, &pack, [15, 5]);
        rig.scene.set_environment(Environment::constant([0.0; 3]));
        rig.scene.set_sun(Some(Sun::new([1.0, 0.0, 1.0], PI * 2f32.sqrt())));
        rig.view.settings.shadow_size = 256;
        let row = &rig.picture(Show::Color, &head_on(1.0))[30..45];
        assert!(
            [0, 3, 11, 14].iter().all(|&x| (row[x].x - 1.0).abs() < 2e-3) && [6, 7, 8].iter().all(|&x| row[x].x == 0.0),
            "{row:?}"
        );
    }
}

#[test]
fn a_coarse_cut_does_not_shadow_itself() {
    let mut rig = Rig::new(Path::Best, &bake(&Model::of(&shapes::rock(40, 3), lambert(1.0))), [96, 96]);
    rig.scene.set_environment(Environment::constant([0.0; 3]));
    // From the eye, so that nothing seen is truly in shadow.
    rig.scene.set_sun(Some(Sun::new([0.0, 0.0, 1.0], PI)));
    rig.view.settings.lod_error = 3.0;
    let [shadowed, plain] = [512, 0].map(|size| {
        rig.view.settings.shadow_size = size;
        rig.picture(Show::Color, &head_on(1.2))
    });
    let darkened =
        shadowed.iter().zip(&plain).filter(|(shadowed, plain)| plain.x > 0.4 && shadowed.x < 0.99 * plain.x).count();
    assert!(
        darkened < 10 && plain.iter().filter(|pixel| pixel.x > 0.4).count() > 3000,
        "{darkened} pixels are darkened"
    );
}

#[test]
fn a_depth_view_can_draw_the_cut_of_another() {
    let mut rig = Rig::new(Path::Best, &bake(&Model::of(&shapes::rock(40, 3), json!({}))), [64, 64]);
    let camera = Camera::looking_at([0.0, 0.0, 2.0], [0.0; 3]);
    rig.settle(&camera);
    let mut sharp = View::new(&rig.scene, [5 * 64, 5 * 64]).unwrap();
    rig.gpu.run(|encoder| sharp.draw_depth(&rig.scene, encoder, &camera, Some(&rig.view))).unwrap();
    // It wants nothing finer, and every fifth pixel of it is a pixel of the other.
    assert!(!rig.scene.update_blocking().unwrap());
    let [small, large] = [&rig.view, &sharp].map(|view| rig.gpu.read::<f32>(view.depth().texture()).unwrap());
    let differing = (0..64 * 64)
        .filter(|at| (small[*at] - large[(at / 64 * 5 + 2) * 320 + at % 64 * 5 + 2]).abs() > 1e-3 * small[*at])
        .count();
    assert!(differing < 20 && small.iter().filter(|depth| **depth > 0.0).count() > 500, "{differing} pixels differ");
}
