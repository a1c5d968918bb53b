//! Displaced surfaces among the rest of a scene: their shading, shadows, sides, masks and streaming.

use glam::{DMat4, DVec3, Vec3};
use talus_fixtures::relief::Relief;
use talus_fixtures::{Model, json, shapes};
use talus_runtime::{Camera, Environment, Mode, Ray, Show, Sun};

use super::{SIZE, Stage, brute_force, floor};
use crate::drawing::oracle::{holes, mismatch, true_depth};
use crate::drawing::rig::{Path, Rig, bake, head_on, moved};
use crate::drawing::tracing::{cast, compute};

/// Level at 0 on the left and at `scale` on the right, with a ramp of one texel in the middle.
fn step(scale: f32) -> Relief {
    let samples = (0..64).map(|column| if column < 32 { 0 } else { u16::MAX }).collect();
    Relief { size: [64, 1], samples, wrap: [Relief::WRAPS[1]; 2], scale, offset: 0.0 }
}

#[test]
fn a_ramp_has_the_normal_of_its_slope() {
    let ramp = Relief { samples: (0..64).map(|column| column * 1024).collect(), ..step(0.5) };
    let mut stage = Stage::new(Path::Best, SIZE);
    let expected = Vec3::new(-0.5, 0.0, 1.0).normalize();
    for pixel in stage.show(&bake(&ramp.on(&shapes::square(2)))).picture(Show::Normal, &head_on(0.9)) {
        assert!(pixel.truncate().distance(expected) < 1e-3, "{pixel}");
    }
}

#[test]
fn a_step_shadows_itself_and_an_ordinary_floor_by_its_height_in_every_mode() {
    // The displaced square covers the upper half of the picture, and its high side overhangs the floor.
    let mut model = Model::default();
    let material = step(0.2).material(&mut model);
    model.add(&shapes::square(1), material, moved(0.0, 0.5, 0.0));
    model.add(&shapes::square(1), json!({"pbrMetallicRoughness": {"metallicFactor": 0}}), moved(0.0, -0.5, 0.0));
    let mut stage = Stage::new(Path::Best, [50, 50]);
    let rig = stage.show(&bake(&model));
    rig.scene.set_environment(Environment::constant([0.0; 3]));
    rig.scene.set_sun(Some(Sun::new([1.0, 1.0, 1.0], 3.0)));
    rig.view.settings.shadow_size = 64;
    for mode in [Mode::Raster, Mode::Traced, Mode::Reference] {
        rig.view.settings.mode = mode;
        rig.picture(Show::Color, &head_on(1.0));
        (0..8).filter(|_| mode == Mode::Reference).for_each(|_| rig.frame(&head_on(1.0)));
        let picture = rig.pixels();
        let at = |x: f32, y: f32| picture[(25.0 - 50.0 * y) as usize * 50 + (25.0 + 50.0 * x) as usize].x;
        let (lit, shaded) = ([at(-0.3, 0.3), at(0.3, 0.3), at(0.1, -0.3)], [at(-0.1, 0.3), at(0.1, -0.1)]);
        assert!(
            lit.iter().all(|&light| light > 0.4) && shaded.iter().all(|&light| light < 0.3),
            "{mode:?}: {lit:?}, {shaded:?}"
        );
    }
}

#[test]
fn a_single_sided_surface_vanishes_from_behind_and_a_mask_cuts_through() {
    let (mut model, mut stage) = (Model::default(), Stage::new(Path::Best, SIZE));
    let mut material = Relief::hills([16, 16], 0, 1).material(&mut model);
    let half_clear =
        image::RgbaImage::from_fn(64, 64, |x, _| image::Rgba([255, 255, 255, if x < 32 { 0 } else { 255 }]));
    material["pbrMetallicRoughness"]["baseColorTexture"] = json!({"index": model.texture(half_clear)});
    (material["doubleSided"], material["alphaMode"]) = (false.into(), "MASK".into());
    model.add(&shapes::square(1), material, DMat4::IDENTITY);
    let rig = stage.show(&bake(&model));
    let pixels = (SIZE[0] * SIZE[1]) as usize;
    assert!(holes(&rig.depth(&head_on(0.9))).abs_diff(pixels / 2) < pixels / 50);
    assert_eq!(holes(&rig.depth(&Camera::looking_at([0.0, 0.0, -1.0], [0.0; 3]))), pixels);
}

#[test]
fn far_away_only_coarse_tiles_are_resident_and_close_up_only_those_in_sight() {
    let (relief, base) = (Relief::hills([1024, 1024], 0, 6), floor(1));
    let mut stage = Stage::new(Path::Best, SIZE);
    let rig = stage.show(&bake(&relief.on(&base)));
    rig.view.settings.lod_error = 1.0;
    let far = super::from_above();
    let truth = true_depth(&brute_force(&relief, &base, DMat4::IDENTITY), &far, SIZE);
    assert!(mismatch(&rig.depth(&far), &truth, 0.01) < 0.02);
    let coarse = rig.scene.stats().resident_bytes;
    assert!(coarse < 200 << 10, "{coarse} bytes");

    let ground = DVec3::new(0.0, relief.lift([0.5, 0.5].into()), 0.0);
    let close = rig.depth(&Camera::looking_at(ground + DVec3::new(0.0, 0.05, 1e-4), ground));
    assert!((close[close.len() / 2 + SIZE[0] as usize / 2] - 0.05).abs() < 3e-4);
    assert!((coarse + 1..500 << 10).contains(&rig.scene.stats().resident_bytes), "{:?}", rig.scene.stats());
}

#[test]
fn an_apps_shadow_map_holds_displaced_surfaces() {
    let mut stage = Stage::new(Path::Best, [64, 64]);
    let rig = stage.show(&bake(&step(0.25).on(&shapes::square(1))));
    rig.scene.update().unwrap();
    let light = head_on(0.9);
    rig.gpu.run(|encoder| rig.view.draw_depth(&rig.scene, encoder, &light, None)).unwrap();
    let depths: Vec<f32> = rig.gpu.read(rig.view.depth().texture()).unwrap();
    let rise = (depths[64 * 20 + 50] - depths[64 * 20 + 10]) * (light.far - light.near);
    assert!((rise - 0.25).abs() < 1e-4, "{rise}");
}

#[test]
fn an_apps_rays_and_its_own_shader_meet_displaced_surfaces() {
    let relief = Relief { samples: vec![u16::MAX; 64], ..Relief::hills([8; 2], 0, 1) };
    let mut rig = Rig::new(Path::Best, &bake(&relief.on(&shapes::square(1))), [8, 8]);
    rig.depth(&head_on(1.0));
    let batch = cast(&mut rig, &[Ray::new([0.1, 0.2, 1.0], [0.0, 0.0, -1.0])])[0].unwrap().position[2] as f32;
    let body = "return talus_trace(talus_from_eye(vec3f(0.1, 0.2, 1.0)), vec3f(0.0, 0.0, -1.0), 9.0).position.z;";
    for height in [batch, compute(&mut rig, 1, body)[0]] {
        assert!((height - relief.scale - relief.offset).abs() < 1e-4, "{height}");
    }
}
