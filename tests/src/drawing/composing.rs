//! Talus within an app: its targets and its shaders.

use glam::{Mat4, Vec3, Vec4};
use talus_fixtures::{Model, json, shapes};
use talus_runtime::wgpu::util::DeviceExt;
use talus_runtime::wgpu::{self, TextureFormat};
use talus_runtime::{Camera, CustomShading, Show, Target};

use super::rig::{Path, Rig, bake, head_on};

pub fn square(color: [f32; 4]) -> Rig {
    let material =
        json!({"pbrMetallicRoughness": {"baseColorFactor": color}, "extensions": {"KHR_materials_unlit": {}}});
    Rig::new(Path::Portable, &bake(&Model::of(&shapes::square(1), material)), [3, 1])
}

/// Composes over blue at the given depth, and returns the colours and depths.
fn compose(rig: &Rig, format: TextureFormat, clip_from_view: Mat4, depth: f32) -> (Vec<[u8; 4]>, Vec<f32>) {
    let [color_view, depth_view] =
        [format, TextureFormat::Depth32Float].map(|format| rig.gpu.target(rig.view.size(), format));
    let record = |encoder: &mut wgpu::CommandEncoder| {
        let ops = wgpu::Operations { load: wgpu::LoadOp::Clear(wgpu::Color::BLUE), store: wgpu::StoreOp::Store };
        let depth_ops = Some(wgpu::Operations { load: wgpu::LoadOp::Clear(depth), store: wgpu::StoreOp::Store });
        encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &color_view,
                depth_slice: None,
                resolve_target: None,
                ops,
            })],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &depth_view,
                depth_ops,
                stencil_ops: None,
            }),
            ..Default::default()
        });
        rig.view.compose(encoder, &Target::new(&color_view).depth(&depth_view, clip_from_view.to_cols_array_2d()))
    };
    rig.gpu.run(record).unwrap();
    (rig.gpu.read(color_view.texture()).unwrap(), rig.gpu.read(depth_view.texture()).unwrap())
}

#[test]
fn colour_and_depth_compose_with_an_apps_whichever_way_its_depth_runs() {
    let mut rig = square([0.54, 0.24, 0.14, 1.0]);
    let camera = Camera::looking_at([0.0, 0.0, 2.0], [0.0; 3]);
    rig.settle(&camera);
    let reversed = Mat4::from_cols_array_2d(&camera.clip_from_view(3.0));
    let standard = glam::camera::rh::proj::directx::perspective(0.8, 3.0, 0.1, 50.0);
    for (projection, format) in [(reversed, TextureFormat::Rgba8UnormSrgb), (standard, TextureFormat::Rgba8Unorm)] {
        let depth_at = |distance: f32| projection.project_point3(Vec3::NEG_Z * distance).z;
        let (colors, depths) = compose(&rig, format, projection, depth_at(3.0));
        // Below its knee, PBR Neutral takes 0.04 off: these are 0.5, 0.2 and 0.1 in sRGB.
        assert!(
            colors[1].iter().zip([188, 124, 89, 255]).all(|(found, expected)| found.abs_diff(expected) <= 1),
            "{colors:?}"
        );
        assert!((depths[1] / depth_at(2.0) - 1.0).abs() < 1e-4, "{depths:?}");
        assert_eq!((colors[0], depths[0]), ([0, 0, 255, 255], depth_at(3.0)));
        assert_eq!(compose(&rig, format, projection, depth_at(1.0)).0[1], [0, 0, 255, 255]);
    }
}

#[test]
fn an_apps_shader_has_its_own_names_and_bindings() {
    let mut rig = square([0.5, 0.5, 0.5, 1.0]);
    // Talus uses each of these names itself.
    let wgsl = "@group(1) @binding(0) var<uniform> view: vec4f;
        const PI = 2.0;
        fn radiance(point: TalusPoint) -> vec3f { return talus_light(point) * view.rgb * PI; }
        fn talus_shade(point: TalusPoint) -> vec3f { return radiance(point) + vec3f(point.uv, point.from_eye.z); }";
    let shading = CustomShading::new(&rig.scene, wgsl).unwrap();
    assert!(rig.view.set_shading(Some(shading.clone())).is_err());
    let contents = bytemuck::bytes_of(&[1.0f32, 2.0, 3.0, 0.0]);
    let tint = rig.gpu.device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
        label: None,
        contents,
        usage: wgpu::BufferUsages::UNIFORM,
    });
    rig.view
        .set_shading(Some(
            shading.bind(&[wgpu::BindGroupEntry { binding: 0, resource: tint.as_entire_binding() }]).unwrap(),
        ))
        .unwrap();
    let pixels = rig.picture(Show::Color, &head_on(1.0));
    assert!(pixels[1].abs_diff_eq(Vec4::new(1.5, 2.5, -2.0, 1.0), 1e-3) && pixels[0] == Vec4::ZERO, "{pixels:?}");
}
