//! An app's mistakes and odd uses end in an error or a sound picture, and never in a panic.

use glam::Vec4;
use talus_fixtures::rooms::lambert;
use talus_fixtures::{Model, json, shapes};
use talus_runtime::wgpu::{self, TextureFormat};
use talus_runtime::{
    Background, Camera, CustomShading, Environment, Error, Light, LightKind, Mode, Projection, RayKernel, Show, Sun,
    Target, View,
};

use super::composing::square;
use super::rig::{Path, Rig, bake, head_on};

fn try_draw(rig: &mut Rig, camera: &Camera) -> Result<(), Error> {
    rig.gpu.run(|encoder| rig.view.draw(&rig.scene, encoder, camera))
}

/// The error of recording something, which must leave the encoder fit to submit.
fn refusal(
    gpu: &talus_runtime::Headless,
    record: impl FnOnce(&mut wgpu::CommandEncoder) -> Result<(), Error>,
) -> Error {
    gpu.run(|encoder| Ok(record(encoder))).unwrap().unwrap_err()
}

#[test]
fn an_apps_mistakes_are_errors() {
    let mut rig = square([1.0; 4]);
    let message = CustomShading::new(&rig.scene, "\nfn talus_shade(point: TalusPoint) -> vec3f { return nope; }")
        .err()
        .unwrap()
        .to_string();
    assert!(message.contains("nope") && message.contains(":2:"), "{message}");
    assert!(matches!(View::new(&rig.scene, [0, 5]), Err(Error::Invalid(_))));
    assert!(matches!(View::new(&rig.scene, [1 << 20, 5]), Err(Error::BeyondDevice { .. })));
    assert!(try_draw(&mut rig, &head_on(1.0)).unwrap_err().to_string().contains("Scene::update"));
    rig.scene.update().unwrap();
    assert!(try_draw(&mut rig, &Camera::looking_at([1.0; 3], [1.0; 3])).is_err());
    let pack = rig.place(&bake(&Model::of(&shapes::square(1), json!({}))));
    assert!(rig.scene.add_instance(pack, 1, talus_runtime::IDENTITY).is_err());
    assert!(rig.scene.place(pack, [[f64::NAN; 4]; 4]).is_err());
}

#[test]
fn a_target_that_cannot_be_drawn_to_is_refused_and_spoils_no_encoder() {
    let mut rig = square([1.0; 4]);
    rig.frame(&head_on(1.0));
    let formats = [TextureFormat::Rgba8Unorm, TextureFormat::Depth32Float, TextureFormat::Rgba8Uint];
    let [color, depth, integers] = formats.map(|format| rig.gpu.target(rig.view.size(), format));
    let srgb = rig.gpu.target(rig.view.size(), TextureFormat::Rgba8UnormSrgb);
    let (no_attachment, projection) = (rig.results(3), head_on(1.0).clip_from_view(3.0));
    let wrong = [
        Target::new(&depth),
        Target::new(&integers),
        Target::new(&no_attachment),
        Target::new(&color).depth(&srgb, projection),
        Target::new(&color).format(TextureFormat::Rgba8UnormSrgb),
        Target::new(&color).exposure(f32::NAN),
        Target::new(&color).depth(&depth, [[f32::NAN; 4]; 4]),
    ];
    for target in wrong.iter().chain(&wrong) {
        refusal(&rig.gpu, |encoder| rig.view.compose(encoder, target));
    }
    let wider = rig.gpu.target([4, 1], TextureFormat::Rgba8Unorm);
    let error = refusal(&rig.gpu, |encoder| rig.view.compose(encoder, &Target::new(&wider)));
    assert!(error.to_string().contains("View::resize"), "{error}");
    rig.gpu.run(|encoder| rig.view.compose(encoder, &Target::new(&color).depth(&depth, projection))).unwrap();
}

#[test]
fn bindings_that_do_not_suit_an_apps_shader_or_the_device_are_refused() {
    let mut rig = square([1.0; 4]);
    rig.frame(&head_on(1.0));
    let texture = rig.results(1);
    let entries = [wgpu::BindGroupEntry { binding: 0, resource: wgpu::BindingResource::TextureView(&texture) }];
    let buffer = |binding: u32| format!("@group(1) @binding({binding}) var<uniform> tint: vec3f;");
    let shading = |binding| buffer(binding) + "fn talus_shade(point: TalusPoint) -> vec3f { return tint; }";
    assert!(matches!(CustomShading::new(&rig.scene, &shading(0)).unwrap().bind(&entries), Err(Error::Refused(_))));
    for _ in 0..2 {
        assert!(matches!(CustomShading::new(&rig.scene, &shading(1 << 30)), Err(Error::Shader(_))));
    }
    let kernel = RayKernel::new(&rig.scene, &(buffer(0) + "fn talus_compute(at: vec2u) { let copy = tint; }")).unwrap();
    let error = refusal(&rig.gpu, |encoder| rig.view.dispatch(&rig.scene, encoder, &kernel, [1, 1], &entries));
    assert!(matches!(error, Error::Refused(_)), "{error}");
}

#[test]
fn a_camera_or_a_setting_that_is_not_a_number_is_refused() {
    let mut rig = square([1.0; 4]);
    rig.scene.update().unwrap();
    let spoilers: [fn(&mut Camera); 5] = [
        |camera| camera.eye[0] = 1e300,
        |camera| camera.forward[0] = f32::NAN,
        |camera| camera.up[0] = f32::NAN,
        |camera| camera.far = f32::NAN,
        |camera| camera.projection = Projection::Orthographic { height: f32::INFINITY },
    ];
    for spoil in spoilers {
        let mut camera = Camera::looking_at([0.0, 0.0, 2.0], [0.0; 3]);
        spoil(&mut camera);
        assert!(matches!(try_draw(&mut rig, &camera), Err(Error::Invalid(_))), "{camera:?}");
    }
    rig.view.settings.lod_error = f32::NAN;
    assert!(try_draw(&mut rig, &head_on(1.0)).is_err());
    (rig.view.settings.lod_error, rig.view.settings.background) = (1.0, Background::Color([f32::NAN; 3]));
    assert!(try_draw(&mut rig, &head_on(1.0)).is_err());
}

#[test]
fn settings_at_their_extremes_still_draw_the_scene() {
    let glass = json!({"alphaMode": "BLEND", "pbrMetallicRoughness": {"baseColorFactor": [1, 1, 1, 0.5]}});
    let mut rig = Rig::new(Path::Portable, &bake(&Model::of(&shapes::square(1), glass)), [1, 1]);
    let mut camera = head_on(0.5);
    camera.forward = [0.0, 0.0, -1e-30];
    for (lod_error, count) in [(f32::INFINITY, u32::MAX), (-1.0, 0)] {
        let settings = &mut rig.view.settings;
        (settings.lod_error, settings.blend_layers, settings.samples) = (lod_error, count.max(1), 0);
        settings.cluster_budget = count.min(1024);
        rig.frame(&camera);
        assert_eq!(rig.pixels()[0].w, 0.5, "{:?}", rig.view.settings);
    }
}

#[test]
fn a_light_that_makes_no_sense_is_black() {
    let mut rig = Rig::new(Path::Portable, &bake(&Model::of(&shapes::square(1), lambert(0.5))), [1, 1]);
    rig.scene.set_environment(Environment::constant([1.0; 3]));
    rig.view.settings.shadow_size = 16;
    let lamp = |kind, intensity: f32| Light::new(kind, [intensity; 3]).at([0.0, 0.0, 1.0]);
    let mut out_of_range = lamp(LightKind::Point, 1.0);
    out_of_range.range = f32::NAN;
    let lights = [
        lamp(LightKind::Point, f32::NAN),
        lamp(LightKind::Point, -1.0),
        lamp(LightKind::Directional, f32::INFINITY),
        lamp(LightKind::Point, 1.0).at([f64::NAN; 3]),
        lamp(LightKind::Spot { inner: 0.0, outer: f32::NAN }, 1.0),
        out_of_range,
    ];
    for light in lights {
        rig.scene.add_light(light);
    }
    rig.scene.set_sun(Some(Sun::new([0.0, 0.0, 1.0], f32::INFINITY)));
    let half = Vec4::new(0.5, 0.5, 0.5, 1.0);
    assert!(rig.picture(Show::Color, &head_on(0.5))[0].abs_diff_eq(half, 0.01), "{:?}", rig.pixels());
    assert!(rig.converged(&head_on(0.5), 256)[0].abs_diff_eq(half, 0.1), "{:?}", rig.pixels());
}

#[test]
fn a_view_may_change_its_mode_and_size_while_its_scene_fills_and_empties() {
    let pack = bake(&Model::of(&shapes::square(1), lambert(0.5)));
    let mut rig = Rig::empty(Path::Best.open(), [1, 1], super::rig::small_budgets());
    rig.scene.set_sun(Some(Sun::new([0.0, 1.0, 1.0], 1.0)));
    rig.view.settings.shadow_size = 1;
    let mut placed = None;
    for size in [[1, 1], [9, 1], [1, 9], [2, 3]] {
        rig.view.resize(size).unwrap();
        for mode in [Mode::Lit, Mode::Raster, Mode::Reference, Mode::Traced] {
            (rig.view.settings.mode, rig.view.settings.paths.samples) = (mode, 1);
            (0..3).for_each(|_| rig.frame(&head_on(0.1)));
            let coverage = f32::from(placed.is_some());
            assert!(
                rig.pixels().iter().all(|pixel| pixel.is_finite() && (pixel.w - coverage).abs() < 1e-3),
                "{mode:?} at {size:?}"
            );
        }
        match placed.take() {
            Some(id) => rig.scene.unload(id).unwrap(),
            None => placed = Some(rig.place(&pack)),
        }
    }
}

#[test]
fn a_frame_whose_encoder_is_dropped_leaves_no_trace() {
    let pack = bake(&Model::of(&shapes::square(1), lambert(0.5)));
    let mut rig = Rig::new(Path::Best, &pack, [4, 4]);
    rig.scene.update().unwrap();
    for mode in [Mode::Traced, Mode::Reference] {
        let [undisturbed, disturbed] = [0, 5].map(|dropped| {
            rig.view = View::new(&rig.scene, [4, 4]).unwrap();
            (rig.view.settings.mode, rig.view.settings.cluster_budget) = (mode, 1024);
            for _ in 0..dropped {
                let mut encoder = rig.gpu.device.create_command_encoder(&Default::default());
                rig.view.draw(&rig.scene, &mut encoder, &head_on(1.5)).unwrap();
            }
            rig.draw(&head_on(1.5));
            (rig.pixels(), rig.view.stats().rays)
        });
        assert!(undisturbed.1 > 0);
        assert_eq!(undisturbed, disturbed, "{mode:?}");
    }
}
