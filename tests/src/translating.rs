//! Every shader translates for Direct3D and Metal, which no other test can run.
//!
//! With `TALUS_TRANSLATIONS` set to a folder, the translations are written there for their own compilers.

use std::{env, fs, path::Path};

use naga::back::{hlsl, msl, pipeline_constants};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{EntryPoint, Module};

const POOL: &str =
    "@group(0) @binding(10) var<storage> bank_0: array<u32>; fn pool_word(at: u32) -> u32 { return bank_0[at]; }";
const APP_KERNEL: &str = "
    @group(1) @binding(0) var<storage, read_write> found: f32;
    fn talus_compute(at: vec2u) { found = talus_trace(vec3f(0.0), vec3f(vec2f(at), 1.0), 9.0).uv.x; }";
const APP_SHADING: &str = "fn talus_shade(point: TalusPoint) -> vec3f { return talus_light(point); }";

/// The modules that have entry points.
fn programs() -> Vec<String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shaders/wgsl");
    let files = fs::read_dir(&root).unwrap().flat_map(|stage| fs::read_dir(stage.unwrap().path()).unwrap());
    let has_entry = |text: String| ["@compute", "@fragment", "@vertex", "@mesh"].iter().any(|mark| text.contains(mark));
    files
        .map(|file| file.unwrap().path())
        .filter(|path| has_entry(fs::read_to_string(path).unwrap()))
        .map(|path| path.strip_prefix(&root).unwrap().with_extension("").to_string_lossy().replace('\\', "/"))
        .collect()
}

/// Each way that the runtime links a module.
fn variants(program: &str) -> Vec<String> {
    let link = |app: Option<&str>, with: &str, target_bits: u32| {
        let supply = |name: &str| match name {
            "device/pool" => Some(POOL.to_owned()),
            "device/displacement" => Some("// import displace/surface".to_owned()),
            "device/software_target" => Some(format!("// import raster/target_{target_bits}")),
            _ => None,
        };
        let modules = format!("{program} {with}");
        match app {
            Some(app) => talus_shaders::link_app(app, &modules, supply).unwrap(),
            None => talus_shaders::link(&format!("// import {modules}"), supply).unwrap(),
        }
    };
    let tracers = ["trace/walk", "trace/accelerated"];
    match program {
        // Only a part of the vertex and mesh shaders.
        "raster/hardware" => Vec::new(),
        "raster/software" | "raster/merge" => [32, 64].map(|bits| link(None, "", bits)).into(),
        "trace/trace" => tracers.map(|tracer| link(None, tracer, 32)).into(),
        "app/kernel" => tracers.map(|tracer| link(Some(APP_KERNEL), tracer, 32)).into(),
        "app/shading" => vec![link(Some(APP_SHADING), "", 32)],
        _ => vec![link(None, "", 32)],
    }
}

/// One entry point in HLSL and in MSL.
fn translate(module: &Module, info: &ModuleInfo, entry: &EntryPoint) -> Result<[String; 2], String> {
    // With every constant at 1, all optional code is kept.
    let constants = module.overrides.iter().map(|(_, constant)| (constant.name.clone().unwrap(), 1.0)).collect();
    let (module, info) =
        pipeline_constants::process_overrides(module, info, Some((entry.stage, &entry.name)), &constants)
            .map_err(|error| error.to_string())?;
    let entry_point = Some((entry.stage, entry.name.clone()));

    let mut for_direct3d = String::new();
    let options = hlsl::Options { shader_model: hlsl::ShaderModel::V6_6, ..Default::default() };
    let pipeline = hlsl::PipelineOptions { entry_point: entry_point.clone(), ..Default::default() };
    let written = hlsl::Writer::new(&mut for_direct3d, &options, &pipeline).write(&module, &info, None);
    for name in written.map_err(|error| error.to_string())?.entry_point_names {
        name.map_err(|error| error.to_string())?;
    }

    let options = msl::Options { lang_version: (3, 1), ..Default::default() };
    let pipeline = msl::PipelineOptions { entry_point, ..Default::default() };
    let (for_metal, written) =
        msl::write_string(&module, &info, &options, &pipeline).map_err(|error| error.to_string())?;
    for name in written.entry_point_names {
        name.map_err(|error| error.to_string())?;
    }
    Ok([for_direct3d, for_metal])
}

#[test]
fn every_entry_point_translates_to_hlsl_and_msl() {
    let mut translated = 0;
    for program in programs() {
        for (variant, wgsl) in variants(&program).into_iter().enumerate() {
            assert!(!wgsl.contains("@builtin(num_workgroups)"), "{program}: use `unfolded`, which Direct3D can run");
            let module = naga::front::wgsl::parse_str(&wgsl).unwrap_or_else(|error| panic!("{program}: {error}"));
            let info = Validator::new(ValidationFlags::all(), Capabilities::all()).validate(&module).unwrap();
            for entry in &module.entry_points {
                let name = format!("{}.{variant}.{}.{:?}", program.replace('/', "-"), entry.name, entry.stage);
                let texts = translate(&module, &info, entry).unwrap_or_else(|error| panic!("{name}: {error}"));
                for (text, extension) in texts.iter().zip(["hlsl", "metal"]) {
                    assert!(text.contains(&entry.name), "{name}.{extension} lacks its entry point");
                    if let Some(folder) = env::var_os("TALUS_TRANSLATIONS") {
                        fs::write(Path::new(&folder).join(format!("{name}.{extension}")), text).unwrap();
                    }
                }
                translated += 1;
            }
        }
    }
    assert!(translated > 80, "only {translated} entry points were found");
}
