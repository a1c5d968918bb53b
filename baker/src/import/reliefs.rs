//! Which materials are displaced, and by what: `KHR_materials_displacement`, or files that the options name.

use std::path::PathBuf;

use serde::Deserialize;
use talus_format::{AlphaMode, Material, Wrap};

use super::bindings::UvSet;
use super::document::{TextureInfo, extension};
use super::{Materials, Model};
use crate::displacement::Relief;
use crate::error::Problem;
use crate::heightmap::{Channel, Heightmap, ReadOptions, Samples};
use crate::{Error, Options};

pub(super) const EXTENSION: &str = "KHR_materials_displacement";

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Extension {
    displacement_geometry_texture: Option<TextureInfo>,
    displacement_geometry_factor: Option<f32>,
    displacement_geometry_offset: Option<f32>,
}

#[derive(Clone, PartialEq)]
enum Source {
    Image(usize),
    File(PathBuf),
}

/// The displaced materials, and the maps that they need, each once.
#[derive(Default)]
pub(crate) struct Reliefs {
    /// A scale is NaN where it is left to the baker.
    pub list: Vec<Relief>,
    maps: Vec<(Source, [Wrap; 2])>,
}

impl Reliefs {
    pub fn map_count(&self) -> usize {
        self.maps.len()
    }
}

impl Model {
    /// Plans the displacement, if any, of the material that will be the next record.
    pub(super) fn plan_relief(
        &self,
        index: Option<usize>,
        (record, uv_sets): (&mut Material, &mut [UvSet; 2]),
        materials: &mut Materials,
        options: &Options,
    ) -> Result<(), Problem> {
        let place = index.map_or("materials".to_owned(), |index| format!("materials[{index}]"));
        let mut files = options.displace.iter().rev();
        let named =
            files.clone().find(|(name, _)| name.as_deref().is_some_and(|name| self.names_material(name, index)));
        let file = named.or(files.find(|(name, _)| name.is_none()));
        let declared =
            index.map(|index| extension::<Extension>(&self.document.materials[index].extensions, EXTENSION, &place));

        let (map, tex_coord, texture_from_uv, scale, offset) = match (file, declared.transpose()?.flatten()) {
            (Some((_, file)), _) => {
                ((Source::File(file.clone()), [Wrap::Repeat; 2]), 0, [[1.0, 0.0], [0.0, 1.0], [0.0; 2]], f32::NAN, 0.0)
            }
            (
                None,
                Some(Extension {
                    displacement_geometry_texture: Some(info),
                    displacement_geometry_factor,
                    displacement_geometry_offset,
                }),
            ) => {
                let referrer = format!("{place}.extensions.{EXTENSION}.displacementGeometryTexture");
                let Some(sampled) = materials.textures.resolve(self, &info, &referrer)? else { return Ok(()) };
                let (scale, offset) =
                    (displacement_geometry_factor.unwrap_or(1.0), displacement_geometry_offset.unwrap_or(0.0));
                if !(scale.abs() < 1e9 && offset.abs() < 1e9) {
                    return Err(Problem::new(place, "its displacement's factor and offset must be less than 1e9"));
                }
                let map = (Source::Image(sampled.image), sampled.wrap);
                (map, sampled.mapping.tex_coord, sampled.mapping.texture_from_uv, scale, offset)
            }
            (None, Some(_)) => {
                self.warnings.add(place, format!("{EXTENSION} has no displacementGeometryTexture, and is ignored"));
                return Ok(());
            }
            (None, None) => return Ok(()),
        };

        let own_set = uv_sets.iter().position(|set| set.source == tex_coord);
        let Some(uv_set) = own_set.or(uv_sets.iter().rposition(|set| !set.textured)) else {
            self.warnings.add(place, "needs a third UV set for its displacement, which is left out");
            return Ok(());
        };
        uv_sets[uv_set] = UvSet { source: tex_coord, textured: true };
        if record.alpha_mode == AlphaMode::Blend {
            self.warnings.add(place, "is displaced and so cannot be blended; it is masked at an alpha of 0.5");
            record.alpha_mode = AlphaMode::Mask(0.5);
        }
        let Reliefs { list, maps } = &mut materials.reliefs;
        let known = maps.iter().position(|known| *known == map).unwrap_or(maps.len());
        maps.extend((known == maps.len()).then_some(map));
        let (scale, offset) = (
            options.displace_scale.map_or(scale, |it| it as f32),
            options.displace_offset.map_or(offset, |it| it as f32),
        );
        list.push(Relief {
            material: materials.records.len() as u16,
            map: known,
            uv_set,
            texture_from_uv,
            scale,
            offset,
        });
        Ok(())
    }

    /// By its name, or by its index where no material has that name.
    fn names_material(&self, name: &str, index: Option<usize>) -> bool {
        let materials = &self.document.materials;
        let is_a_name = materials.iter().any(|material| material.name == name);
        index.is_some_and(|index| if is_a_name { materials[index].name == name } else { name.parse() == Ok(index) })
    }

    /// Refuses an option that names none of the materials in use.
    pub(super) fn check_displaced_names(&self, used: &[Option<usize>], options: &Options) -> Result<(), Problem> {
        let mut names = options.displace.iter().filter_map(|(name, _)| name.as_deref());
        let Some(name) = names.find(|name| !used.iter().any(|&index| self.names_material(name, index))) else {
            return Ok(());
        };
        let listed =
            used.iter().flatten().take(20).map(|&index| format!("{index} \"{}\"", self.document.materials[index].name));
        let listed =
            Some(listed.collect::<Vec<_>>().join(", ")).filter(|list| !list.is_empty()).unwrap_or("none".into());
        Err(Problem::new("materials", format!("there is no material \"{name}\" to displace; the scene uses {listed}")))
    }

    /// Decodes one of the planned maps, and gives its name and wrap modes.
    pub fn heights(
        &self,
        reliefs: &Reliefs,
        map: usize,
        options: &Options,
    ) -> Result<(String, Heightmap, [Wrap; 2]), Error> {
        let (source, wrap) = &reliefs.maps[map];
        let (name, heights) = match source {
            Source::File(path) => (
                path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
                Heightmap::open(path, &options.heights)?,
            ),
            &Source::Image(image) => {
                (self.document.images[image].name.clone().unwrap_or_default(), self.judge(self.image_heights(image))?)
            }
        };
        heights.warnings.iter().for_each(|warning| self.warn(format!("the heightmap {name}: {}", warning.message)));
        self.judge(Ok((name, heights, *wrap)))
    }

    /// An image's red channel, from 0 to 1.
    fn image_heights(&self, image: usize) -> Result<Heightmap, Problem> {
        let options = ReadOptions::new().channel(Channel::Red);
        self.with_image_bytes(image, |bytes| Heightmap::from_bytes(bytes, "", &options))?.or_else(|_| {
            // KTX2, or an image whose fault the ordinary decoder will name.
            let picture = self.decode_image(image)?;
            let values = picture.pixels().map(|texel| texel[0].into()).collect();
            let samples = Samples::Integer { values, scale: 1.0 / 255.0, offset: 0.0, no_data: None };
            let size = picture.dimensions().into();
            Ok(Heightmap { size, samples, range: [0.0, 1.0], normalized: true, ground: None, warnings: Vec::new() })
        })
    }
}
