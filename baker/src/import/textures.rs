//! From a material's texture references to the distinct textures that must be baked.

use std::collections::HashMap;

use gltf::json::texture::{MagFilter, WrappingMode};
use gltf::json::validation::Checked::{self, Valid};
use image::{Rgba, RgbaImage};
use serde::Deserialize;
use talus_format::{Texture, Wrap};

use super::Model;
use super::document::{TextureInfo, extension, item};
use super::files::Unavailable;
use super::glass::Thinning;
use super::images::Header;
use crate::error::Problem;
use crate::texture::{Content, TexturePlan};

pub(super) const TRANSFORM: &str = "KHR_texture_transform";
/// Extensions that offer an image in place of a texture's own, the most faithful first.
pub(super) const SOURCES: [&str; 2] = ["EXT_texture_webp", "KHR_texture_basisu"];

/// A texture reference, followed to an image that can be read.
#[derive(Clone, Copy)]
pub(super) struct Sampled {
    /// The first image with these bytes.
    pub image: usize,
    pub header: Header,
    pub mapping: Mapping,
    pub wrap: [Wrap; 2],
    nearest: bool,
    texture: usize,
}

/// Where a texture lies on a surface.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Mapping {
    /// The `n` of `TEXCOORD_n`.
    pub tex_coord: u32,
    pub texture_from_uv: [[f32; 2]; 3],
}

/// What is done to an image between decoding and baking.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Edit {
    None,
    /// Green becomes one minus the product of alpha and this factor, in 255ths.
    RoughnessFromGloss(u8),
    Thin(Thinning),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Recipe {
    image: usize,
    edit: Edit,
    content: Content,
    wrap: [Wrap; 2],
    nearest: bool,
}

/// The textures to bake, each once however many materials use it.
#[derive(Default)]
pub(crate) struct Textures {
    pub plans: Vec<TexturePlan>,
    recipes: Vec<Recipe>,
    by_recipe: HashMap<Recipe, u32>,
    probed: HashMap<usize, Result<(usize, Header), Problem>>,
    by_hash: HashMap<u128, usize>,
}

#[derive(Deserialize)]
struct Source {
    source: Option<usize>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Transform {
    offset: [f32; 2],
    rotation: f32,
    scale: Option<[f32; 2]>,
    tex_coord: Option<u32>,
}

impl Textures {
    /// Follows the reference at `referrer`. Where no image can be read, it warns and gives nothing.
    pub(super) fn resolve(
        &mut self,
        model: &Model,
        info: &TextureInfo,
        referrer: &str,
    ) -> Result<Option<Sampled>, Problem> {
        let document = &model.document;
        let texture = item(&document.textures, "textures", info.index, format_args!("{referrer}.index"))?;
        let place = format!("textures[{}]", info.index);
        let sampler = texture.sampler.map(|index| item(&document.samplers, "samplers", index, &place)).transpose()?;
        let wrap = sampler.map_or([Wrap::Repeat; 2], |sampler| {
            [sampler.wrap_s, sampler.wrap_t].map(|mode| wrap(mode, model, &place))
        });
        let nearest = sampler.is_some_and(|sampler| sampler.mag_filter == Some(Valid(MagFilter::Nearest)));
        let mapping = mapping(info, referrer)?;

        let mut sources = Vec::new();
        for name in SOURCES {
            sources.extend(extension::<Source>(&texture.extensions, name, &place)?.and_then(|it| it.source));
        }
        sources.extend(texture.source);
        if sources.is_empty() {
            model.warn_of_stand_in(Problem::new(&place, "has no PNG, JPEG, WebP or KTX2 source"));
        }
        for (tried, &source) in sources.iter().enumerate() {
            item(&document.images, "images", source, &place)?;
            match self.probe(model, source)? {
                Ok((image, header)) => {
                    return Ok(Some(Sampled { image, header, mapping, wrap, nearest, texture: info.index }));
                }
                Err(problem) if tried + 1 == sources.len() => model.warn_of_stand_in(problem),
                Err(problem) => model.warnings.add(problem.place, problem.message + "; its fallback is used"),
            }
        }
        Ok(None)
    }

    /// The outer error ends the bake, and the inner one is a warning.
    fn probe(&mut self, model: &Model, image: usize) -> Result<Result<(usize, Header), Problem>, Problem> {
        if let Some(known) = self.probed.get(&image) {
            return Ok(known.clone());
        }
        let found = match model.probe_image(image) {
            Ok((header, hash)) => Ok((*self.by_hash.entry(hash).or_insert(image), header)),
            Err(Unavailable::Missing(problem)) => Err(problem),
            Err(Unavailable::Fatal(problem)) => return Err(problem),
        };
        self.probed.insert(image, found.clone());
        Ok(found)
    }

    /// The index that the pack's texture will have.
    pub(super) fn plan(&mut self, model: &Model, sampled: &Sampled, edit: Edit, content: Content) -> u32 {
        let &Sampled { image, header, wrap, nearest, texture, .. } = sampled;
        let content = if header.has_alpha || edit != Edit::None { content } else { content.without_alpha() };
        let recipe = Recipe { image, edit, content, wrap, nearest };
        *self.by_recipe.entry(recipe).or_insert_with(|| {
            let names = [model.document.images[image].name.as_ref(), Some(&model.document.textures[texture].name)];
            let name = names.into_iter().flatten().find(|name| !name.is_empty()).cloned().unwrap_or_default();
            let texture = Texture { name, size: header.size, wrap, nearest, ..Texture::default() };
            self.plans.push(TexturePlan { texture, content });
            self.recipes.push(recipe);
            self.plans.len() as u32 - 1
        })
    }
}

fn wrap(mode: Checked<WrappingMode>, model: &Model, texture: &str) -> Wrap {
    match mode {
        Valid(WrappingMode::Repeat) => Wrap::Repeat,
        Valid(WrappingMode::ClampToEdge) => Wrap::Clamp,
        Valid(WrappingMode::MirroredRepeat) => Wrap::Mirror,
        Checked::Invalid => {
            model.warnings.add(texture, "its sampler has an unknown wrap mode; it repeats");
            Wrap::Repeat
        }
    }
}

fn mapping(info: &TextureInfo, referrer: &str) -> Result<Mapping, Problem> {
    let transform: Transform = extension(&info.extensions, TRANSFORM, referrer)?.unwrap_or_default();
    let ((sin, cos), [u, v]) = (transform.rotation.sin_cos(), transform.scale.unwrap_or([1.0; 2]));
    let texture_from_uv = [[u * cos, 0.0 - u * sin], [v * sin, v * cos], transform.offset];
    if !texture_from_uv.as_flattened().iter().all(|number| number.is_finite()) {
        return Err(Problem::new(format!("{referrer}.extensions.{TRANSFORM}"), "is not finite"));
    }
    Ok(Mapping { tex_coord: transform.tex_coord.unwrap_or(info.tex_coord), texture_from_uv })
}

impl Model {
    pub(super) fn read_texels(&self, textures: &Textures, index: usize) -> RgbaImage {
        let Recipe { image, edit, content, .. } = textures.recipes[index];
        let neutral = if content == Content::Normal { [128, 128, 255, 255] } else { [255; 4] };
        let mut texels = self.image_or(image, neutral);
        match edit {
            Edit::None => {}
            Edit::RoughnessFromGloss(factor) => {
                for texel in texels.pixels_mut() {
                    let gloss = (u32::from(texel[3]) * u32::from(factor) + 127) / 255;
                    *texel = Rgba([255, 255 - gloss as u8, 255, 255]);
                }
            }
            Edit::Thin(thinning) => thinning.apply(&mut texels, &self.image_or(thinning.transmission, [255; 4])),
        }
        texels
    }

    fn image_or(&self, image: usize, stand_in: [u8; 4]) -> RgbaImage {
        self.decode_image(image).unwrap_or_else(|problem| {
            self.warn_of_stand_in(problem);
            RgbaImage::from_pixel(1, 1, Rgba(stand_in))
        })
    }

    fn warn_of_stand_in(&self, problem: Problem) {
        self.warnings.add(problem.place, problem.message + "; a neutral stand-in is used");
    }
}
