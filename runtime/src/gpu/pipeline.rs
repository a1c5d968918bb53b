//! Pipelines, described by value and built on first use, so that a scene compiles only what it draws.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use wgpu::naga;

use super::Gpu;
use crate::Error;

/// One or more modules of `talus-shaders`, with spaces between, alone or with an app's own WGSL.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Shader {
    Module(&'static str),
    WithApp(&'static str, Arc<str>),
}

/// A compute pipeline.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Kernel {
    shader: Shader,
    entry: &'static str,
    constants: Vec<(&'static str, u32)>,
}

impl Kernel {
    pub const fn new(module: &'static str, entry: &'static str) -> Self {
        Self::of(Shader::Module(module), entry)
    }

    pub const fn of(shader: Shader, entry: &'static str) -> Self {
        Self { shader, entry, constants: Vec::new() }
    }

    /// Sets one of the shader's `override` constants.
    pub fn with(mut self, name: &'static str, value: impl Into<u32>) -> Self {
        self.constants.push((name, value.into()));
        self
    }
}

/// A render pipeline. Its targets are those of the pass that it is used in.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Raster {
    pub shader: Shader,
    /// The vertex or mesh shader.
    pub geometry: &'static str,
    pub is_mesh_shader: bool,
    pub fragment: &'static str,
    pub constants: Vec<(&'static str, u32)>,
    pub culls_backs: bool,
    pub blend: Option<wgpu::BlendState>,
    pub depth_test: wgpu::CompareFunction,
}

impl Raster {
    /// Runs a fragment shader once for each pixel.
    pub const fn fullscreen(shader: Shader, fragment: &'static str) -> Self {
        Self {
            shader,
            geometry: "fullscreen",
            is_mesh_shader: false,
            fragment,
            constants: Vec::new(),
            culls_backs: false,
            blend: None,
            depth_test: wgpu::CompareFunction::Greater,
        }
    }
}

/// The formats of a pass's colour and depth targets.
pub type Formats = (Option<wgpu::TextureFormat>, Option<wgpu::TextureFormat>);

/// A built pipeline, and the name and number of each binding of group 0 that it uses.
pub struct Built<P> {
    pub pipeline: P,
    pub layout: wgpu::BindGroupLayout,
    pub bindings: Vec<(String, u32)>,
}

struct Compiled {
    module: wgpu::ShaderModule,
    parsed: naga::Module,
    info: naga::valid::ModuleInfo,
}

impl Compiled {
    fn used(&self, entries: &[&str]) -> impl Iterator<Item = &naga::GlobalVariable> {
        let chosen =
            self.parsed.entry_points.iter().enumerate().filter(|(_, entry)| entries.contains(&entry.name.as_str()));
        let uses: Vec<_> = chosen.map(|(index, _)| self.info.get_entry_point(index)).collect();
        let used = self
            .parsed
            .global_variables
            .iter()
            .filter(move |&(global, _)| uses.iter().any(|entry| !entry[global].is_empty()));
        used.map(|(_, global)| global)
    }

    fn bindings(&self, entries: &[&str]) -> Vec<(String, u32)> {
        let name = |global: &naga::GlobalVariable| {
            Some(global.name.as_ref()?.trim_start_matches(talus_shaders::PRIVATE_PREFIX).to_owned())
        };
        self.used(entries)
            .filter_map(|global| Some((name(global)?, global.binding.filter(|at| at.group == 0)?.binding)))
            .collect()
    }
}

type Memo<K, V> = Mutex<HashMap<K, Arc<V>>>;

fn memoized<K: Clone + Eq + Hash, V>(
    memo: &Memo<K, V>,
    key: &K,
    make: impl FnOnce() -> Result<V, Error>,
) -> Result<Arc<V>, Error> {
    let mut known = memo.lock().unwrap_or_else(PoisonError::into_inner);
    if !known.contains_key(key) {
        known.insert(key.clone(), Arc::new(make()?));
    }
    Ok(known[key].clone())
}

#[derive(Default)]
pub struct Cache {
    device_modules: Vec<(&'static str, String)>,
    /// Whether the scene has ever held a displaced pack.
    is_displaced: AtomicBool,
    shaders: Memo<Shader, Compiled>,
    kernels: Memo<Kernel, Built<wgpu::ComputePipeline>>,
    rasters: Memo<(Raster, Formats), Built<wgpu::RenderPipeline>>,
}

impl Cache {
    pub fn new(device_modules: Vec<(&'static str, String)>) -> Self {
        Self { device_modules, ..Self::default() }
    }
}

const OWN_SHADERS_COMPILE: &str = "the runtime's own shaders compile";

impl Gpu {
    /// From now on, shaders know of displaced surfaces. Until then they compile without that code. An app's always have
    /// it, since its bind groups would not outlive their pipelines.
    pub fn enable_displacement(&self) {
        fn forget<K, V>(memo: &Memo<K, V>, shader_of: impl Fn(&K) -> &Shader) {
            let mut known = memo.lock().unwrap_or_else(PoisonError::into_inner);
            known.retain(|key, _| matches!(shader_of(key), Shader::WithApp(..)));
        }
        if !self.pipelines.is_displaced.swap(true, Ordering::Relaxed) {
            forget(&self.pipelines.shaders, |shader| shader);
            forget(&self.pipelines.kernels, |kernel| &kernel.shader);
            forget(&self.pipelines.rasters, |(raster, _)| &raster.shader);
        }
    }

    fn compile(&self, shader: &Shader) -> Result<Arc<Compiled>, Error> {
        memoized(&self.pipelines.shaders, shader, || {
            let supplied = &self.pipelines.device_modules;
            let is_displaced =
                self.pipelines.is_displaced.load(Ordering::Relaxed) || matches!(shader, Shader::WithApp(..));
            let supply = |name: &str| match name {
                "device/displacement" => {
                    Some(format!("// import displace/{}", if is_displaced { "surface" } else { "absent" }))
                }
                _ => supplied.iter().find(|(known, _)| *known == name).map(|(_, text)| text.clone()),
            };
            let (label, wgsl) = match shader {
                Shader::Module(name) => (*name, talus_shaders::link(&format!("// import {name}"), supply)),
                Shader::WithApp(name, app) => (*name, talus_shaders::link_app(app, name, supply)),
            };
            let wgsl = wgsl.map_err(|name| Error::Shader(format!("there is no module {name} to import")))?;
            let parsed =
                naga::front::wgsl::parse_str(&wgsl).map_err(|error| Error::Shader(error.emit_to_string(&wgsl)))?;
            let info =
                naga::valid::Validator::new(naga::valid::ValidationFlags::all(), naga::valid::Capabilities::all())
                    .validate(&parsed)
                    .map_err(|error| Error::Shader(error.emit_to_string(&wgsl)))?;
            let descriptor =
                wgpu::ShaderModuleDescriptor { label: Some(label), source: wgpu::ShaderSource::Wgsl(wgsl.into()) };
            let checks = wgpu::ShaderRuntimeChecks {
                force_loop_bounding: matches!(shader, Shader::WithApp(..)),
                ..Default::default()
            };
            // SAFETY: only the guard against endless loops is dropped, and only for the runtime's own shaders. Each of
            // their loops counts to a constant, a masked field or a number that the runtime checked.
            let module = unsafe { self.device.create_shader_module_trusted(descriptor, checks) };
            Ok(Compiled { module, parsed, info })
        })
    }

    pub(super) fn kernel(&self, kernel: &Kernel) -> Arc<Built<wgpu::ComputePipeline>> {
        let built = memoized(&self.pipelines.kernels, kernel, || {
            let compiled = self.compile(&kernel.shader)?;
            let constants = as_floats(&kernel.constants);
            let pipeline = self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(kernel.entry),
                layout: None,
                module: &compiled.module,
                entry_point: Some(kernel.entry),
                compilation_options: options(&constants),
                cache: None,
            });
            Ok(Built {
                layout: pipeline.get_bind_group_layout(0),
                bindings: compiled.bindings(&[kernel.entry]),
                pipeline,
            })
        });
        built.unwrap_or_else(|error| panic!("{OWN_SHADERS_COMPILE}: {error}"))
    }

    pub(super) fn raster(&self, raster: &Raster, formats: Formats) -> Arc<Built<wgpu::RenderPipeline>> {
        self.try_raster(raster, formats).unwrap_or_else(|error| panic!("{OWN_SHADERS_COMPILE}: {error}"))
    }

    /// Checks an app's part of a shader: that it compiles and binds only its own group. Says whether `entry` uses that.
    pub fn check_app_shader(&self, shader: &Shader, entry: &str) -> Result<bool, Error> {
        let compiled = self.compile(shader)?;
        let is_ours = |global: &naga::GlobalVariable| {
            global.name.as_ref().is_some_and(|name| name.starts_with(talus_shaders::PRIVATE_PREFIX))
        };
        let group = |global: &naga::GlobalVariable| global.binding.map(|binding| binding.group);
        if compiled
            .parsed
            .global_variables
            .iter()
            .any(|(_, global)| !is_ours(global) && group(global).is_some_and(|group| group != 1))
        {
            return Err(Error::Shader("an app's shader must keep its own bindings in @group(1)".into()));
        }
        Ok(compiled.used(&[entry]).any(|global| group(global) == Some(1)))
    }

    pub fn try_raster(&self, raster: &Raster, formats: Formats) -> Result<Arc<Built<wgpu::RenderPipeline>>, Error> {
        memoized(&self.pipelines.rasters, &(raster.clone(), formats), || {
            let compiled = self.compile(&raster.shader)?;
            let pipeline = self.render_pipeline(&compiled.module, raster, formats);
            let bindings = compiled.bindings(&[raster.geometry, raster.fragment]);
            Ok(Built { layout: pipeline.get_bind_group_layout(0), bindings, pipeline })
        })
    }

    fn render_pipeline(
        &self,
        module: &wgpu::ShaderModule,
        raster: &Raster,
        (color, depth): Formats,
    ) -> wgpu::RenderPipeline {
        let constants = as_floats(&raster.constants);
        let (label, entry_point, compilation_options) =
            (Some(raster.fragment), Some(raster.geometry), options(&constants));
        let targets = [color.map(|format| wgpu::ColorTargetState { blend: raster.blend, ..format.into() })];
        let fragment = Some(wgpu::FragmentState {
            module,
            entry_point: label,
            compilation_options: options(&constants),
            targets: &targets,
        });
        let primitive =
            wgpu::PrimitiveState { cull_mode: raster.culls_backs.then_some(wgpu::Face::Back), ..Default::default() };
        let depth_stencil = depth.map(|format| wgpu::DepthStencilState {
            format,
            depth_write_enabled: Some(true),
            depth_compare: Some(raster.depth_test),
            stencil: Default::default(),
            bias: Default::default(),
        });
        let (layout, multisample, cache) = (None, Default::default(), None);
        if raster.is_mesh_shader {
            let mesh = wgpu::MeshState { module, entry_point, compilation_options };
            self.device.create_mesh_pipeline(&wgpu::MeshPipelineDescriptor {
                label,
                layout,
                task: None,
                mesh,
                primitive,
                depth_stencil,
                multisample,
                fragment,
                multiview: None,
                cache,
            })
        } else {
            let vertex = wgpu::VertexState { module, entry_point, compilation_options, buffers: &[] };
            self.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label,
                layout,
                vertex,
                primitive,
                depth_stencil,
                multisample,
                fragment,
                multiview_mask: None,
                cache,
            })
        }
    }
}

fn as_floats(constants: &[(&'static str, u32)]) -> Vec<(&'static str, f64)> {
    constants.iter().map(|&(name, value)| (name, value.into())).collect()
}

fn options<'a>(constants: &'a [(&'a str, f64)]) -> wgpu::PipelineCompilationOptions<'a> {
    // Every shader writes its workgroup memory before reading it.
    wgpu::PipelineCompilationOptions { constants, zero_initialize_workgroup_memory: false }
}
