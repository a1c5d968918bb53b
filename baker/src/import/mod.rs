//! The glTF importer. [`Model::open`] reads the document; meshes and images are decoded only when a stage asks.

mod accessor;
mod bindings;
mod buffers;
mod cameras;
mod container;
mod document;
mod files;
mod glass;
mod images;
mod lights;
mod limits;
mod material;
mod meshopt_view;
mod nodes;
mod pose;
mod primitive;
mod reliefs;
mod repair;
mod scene;
mod surface;
#[cfg(test)]
mod tests;
mod textures;

use std::ops::Range;
use std::path::{Path, PathBuf};

use image::RgbaImage;

pub(crate) use self::bindings::Materials;
use self::buffers::Cache;
use self::document::Document;
use self::files::{Bytes, Files};
pub(crate) use self::scene::Scene;
use crate::error::{Problem, Warnings};
use crate::source::Surface;
use crate::{Error, Options};

/// Extensions that may be required, besides those of appearance.
const UNDERSTOOD: [&str; 11] = [
    "KHR_mesh_quantization",
    meshopt_view::EXTENSIONS[0],
    meshopt_view::EXTENSIONS[1],
    primitive::DRACO,
    nodes::INSTANCING,
    nodes::VISIBILITY,
    lights::EXTENSION,
    textures::TRANSFORM,
    "KHR_animation_pointer",
    "KHR_xmp",
    "KHR_xmp_json_ld",
];

/// An open glTF file.
pub(crate) struct Model {
    path: PathBuf,
    file: Bytes,
    binary_chunk: Option<Range<usize>>,
    document: Document,
    files: Files,
    buffers: Cache,
    unpacked_views: Cache,
    warnings: Warnings,
    strict: bool,
}

impl Model {
    pub fn open(path: &Path, options: &Options) -> Result<Self, Error> {
        let unreadable = |path: &Path, cause| Error::Read { path: path.to_owned(), cause };
        let canonical = |path: &Path| path.canonicalize().map_err(|cause| unreadable(path, cause));
        let file = Bytes::read(path).map_err(|cause| unreadable(path, cause))?;
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let files = Files { folder: canonical(folder)?, root: options.root.as_deref().map(canonical).transpose()? };
        if !files.is_inside(&canonical(path)?) {
            return Err(Problem::new("", "the model lies outside the root folder").in_file(path));
        }
        let warnings = Warnings::default();
        let (document, binary_chunk) = container::parse(&file, &warnings).map_err(|problem| problem.in_file(path))?;
        check_required_extensions(&document, &warnings).map_err(|problem| problem.in_file(path))?;
        Ok(Self {
            path: path.to_owned(),
            buffers: Cache::new(document.buffers.len()),
            unpacked_views: Cache::new(document.buffer_views.len()),
            strict: options.strict,
            file,
            binary_chunk,
            document,
            files,
            warnings,
        })
    }

    /// The model's file, and then each that a buffer or an image is found in.
    pub fn inputs(&self) -> Vec<PathBuf> {
        let buffers = self.document.buffers.iter().map(|buffer| &buffer.uri);
        let uris = buffers.chain(self.document.images.iter().map(|image| &image.uri)).flatten();
        let found = uris.filter_map(|uri| self.files.find(uri, "", &Warnings::default()).ok());
        let mut seen = std::collections::HashSet::new();
        [self.path.clone()]
            .into_iter()
            .chain(found.filter(|path| path.is_file() && seen.insert(path.clone())))
            .collect()
    }

    /// Flattens the scene of that name or index, or else the default one, and checks the meshes that it uses.
    pub fn scene(&self, wanted: Option<&str>) -> Result<Scene, Error> {
        self.judge(self.flatten_scene(wanted))
    }

    /// Converts the materials that the scene uses, and plans their textures.
    pub fn materials(&self, scene: &Scene, options: &Options) -> Result<Materials, Error> {
        self.judge(self.convert_materials(scene, options))
    }

    /// Decodes a mesh of the scene.
    pub fn surface(&self, scene: &Scene, mesh: usize, materials: &Materials) -> Result<Surface, Error> {
        self.judge(self.read_surface(&scene.meshes[mesh], materials))
    }

    /// Decodes one of the materials' planned textures.
    pub fn texels(&self, materials: &Materials, texture: usize) -> Result<RgbaImage, Error> {
        self.judge(Ok(self.read_texels(&materials.textures, texture)))
    }

    /// The refusal of a scene that has nothing to draw.
    pub fn no_triangles(&self) -> Error {
        self.why_no_triangles().in_file(&self.path)
    }

    /// Adds a warning about the whole file.
    pub fn warn(&self, message: String) {
        self.warnings.add("", message);
    }

    pub fn warnings(&self) -> Vec<Problem> {
        self.warnings.sorted()
    }

    /// Names the file in a failure, and in a strict bake makes one of any warning so far.
    fn judge<T>(&self, result: Result<T, Problem>) -> Result<T, Error> {
        let value = result.map_err(|problem| problem.in_file(&self.path))?;
        match self.strict.then(|| self.warnings().into_iter().next()).flatten() {
            Some(problem) => Err(Error::Strict { path: self.path.clone(), problem }),
            None => Ok(value),
        }
    }
}

/// An unknown extension may change what the geometry means, unless its name says that it is about appearance.
fn check_required_extensions(document: &Document, warnings: &Warnings) -> Result<(), Problem> {
    let known = |name: &&String| UNDERSTOOD.contains(&name.as_str()) || textures::SOURCES.contains(&name.as_str());
    for name in document.extensions_required.iter().filter(|name| !known(name)) {
        let topic = name.split('_').nth(1).unwrap_or_default();
        match topic {
            // Each material that uses one says so.
            "materials" if name != "KHR_materials_variants" => {}
            "materials" | "texture" | "lights" | "techniques" | "blend" | "audio" => {
                warnings.add("extensionsRequired", format!("{name} is not supported, and is ignored"));
            }
            _ => {
                let message = format!("{name} is not supported; export the model without it");
                return Err(Problem::new("extensionsRequired", message));
            }
        }
    }
    Ok(())
}
