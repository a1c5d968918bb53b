//! The BRDF's sampler against its own density. The lights' are held to closed forms in `paths`.

use talus_runtime::wgpu;

use super::rig::{Path, Rig, small_budgets};

/// Each invocation takes one of 64 cells of equal solid angle. It finds the share of samples that land there, less the
/// integral of the density over it.
const WGSL: &str = "// import light/scatter
@group(0) @binding(200) var results: texture_storage_2d<r32float, write>;
const SAMPLES = 16384u;

fn lobe(normal: vec3f, roughness: f32, albedo: f32) -> SpecularLobe {
    return SpecularLobe(normalize(normal), roughness, vec3f(1.0), 1.0, vec3f(1.0), vec3f(albedo));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) at: vec3u) {
    const shares = array(vec3f(1, 0, 0), vec3f(0, 1, 0), vec3f(0, 0, 1), vec3f(0.2, 0.5, 0.3));
    let share = shares[at.x / 64u];
    let brdf = Brdf(normalize(vec3f(0.8, 0.1, 0.5)), vec3f(share.x), lobe(vec3f(0.1, 0.3, 1.0), 0.8, share.y), lobe(vec3f(0.0, -0.2, 1.0), 0.5, share.z), 1.0);
    let cell = vec2f(vec2u(at.x % 8u, at.x / 8u % 8u));
    seed_random(at.xy, 0u, 0u);
    var landed = 0.0;
    var integral = 0.0;
    for (var index = 0u; index < SAMPLES; index++) {
        let direction = sample_brdf(brdf).direction;
        let square = vec2f(0.5 - 0.5 * direction.z, fract(atan2(direction.y, direction.x) / (2.0 * PI)));
        landed += f32(all(floor(square * 8.0) == cell));
        let within = (vec2f(vec2u(index % 128u, index / 128u)) + 0.5) / 128.0;
        integral += brdf_density(brdf, sample_cap(2.0, (cell + within) / 8.0)) * 4.0 * PI / 64.0;
    }
    textureStore(results, at.xy, vec4f((landed - integral) / sqrt(integral + 1.0)));
}";

#[test]
fn each_lobe_and_their_mixture_is_sampled_as_its_density_says() {
    let rig = Rig::empty(Path::Portable.open(), [1, 1], small_budgets());
    let device_modules = |name: &str| match name {
        "device/pool" => Some("fn pool_word(address: u32) -> u32 { return 0u; }".to_owned()),
        _ => Some("// import displace/absent".to_owned()),
    };
    let source = wgpu::ShaderSource::Wgsl(talus_shaders::link(WGSL, device_modules).unwrap().into());
    let (device, results) = (&rig.gpu.device, rig.results(4 * 64));
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
        entry_point: Some("main"),
        compilation_options: Default::default(),
        cache: None,
    });
    let entries = &[wgpu::BindGroupEntry { binding: 200, resource: wgpu::BindingResource::TextureView(&results) }];
    let layout = &pipeline.get_bind_group_layout(0);
    let group = device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries });
    let run = |encoder: &mut wgpu::CommandEncoder| {
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(4, 1, 1);
        Ok(())
    };
    rig.gpu.run(run).unwrap();
    for deviations in rig.gpu.read::<f32>(results.texture()).unwrap().chunks(64) {
        // Pearson's chi-square has a mean of at most 64 here, and exceeds 115 once in ten thousand.
        let chi_square: f32 = deviations.iter().map(|deviation| deviation * deviation).sum();
        assert!((10.0..115.0).contains(&chi_square), "{chi_square} from {deviations:?}");
    }
}
