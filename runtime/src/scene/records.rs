//! Turns a pack's directory into the records that shaders read from the tables.

use std::ops::Range;

use glam::{DAffine3, DVec3, Vec3};
use talus_format::{AlphaMode, Material, Node, Pack, Slot, Texture, TextureUse, Wrap};

use crate::Error;
use crate::displace::Reliefs;
use crate::gpu::{Gpu, Heap};
use crate::light::{Emitters, Lamp};

/// The flags of `scene/material`.
pub mod flags {
    pub const SINGLE_SIDED: u32 = 1;
    pub const DOUBLE_SIDED: u32 = 2;
    pub const MASKED: u32 = 4;
    pub const BLENDED: u32 = 8;
    pub const UNLIT: u32 = 16;
    pub const BASE_COLOR_TEXTURED: u32 = 32;
    /// It may have a lobe smoother than `GLOSSY_BELOW` in `lit/receiver`. Shaders do not read this one.
    pub const GLOSSY: u32 = 1 << 16;
}

type Element = [u32; 4];

const NODE_STRIDE: usize = 8;
const MATERIAL_STRIDE: usize = 5;
const TEXTURE_STRIDE: usize = 4;
const TEXTURE_USE_STRIDE: usize = 3;

/// What placing a mesh needs to know.
#[derive(Clone, Copy)]
pub struct LoadedMesh {
    pub mesh_from_local: DAffine3,
    pub low: Vec3,
    pub high: Vec3,
    pub nodes: u32,
    pub node_count: u32,
    pub depth: u32,
    pub materials: u32,
    /// The union of its pack's material flags.
    pub flags: u32,
    pub root_group: u32,
    pub root_clusters: u32,
    pub lamp: Option<Lamp>,
    /// Whether `nodes` is a base's record, which only the displaced walk reads.
    pub is_displaced: bool,
}

pub struct LoadedPack {
    pub pack: Pack,
    pub meshes: Vec<LoadedMesh>,
    /// The depth of its deepest BVH.
    pub depth: u32,
    pub flags: u32,
    pub tables: Range<u32>,
    pub emitter_tables: Range<u32>,
    pub reliefs: Reliefs,
}

impl LoadedPack {
    /// `first_page` is the streamer's number for the pack's page 0.
    pub fn upload(gpu: &Gpu, heap: &mut Heap, pack: &Pack, first_page: u32) -> Result<Self, Error> {
        let materials: Vec<Material> = pack.materials().collect();
        let materials_at = NODE_STRIDE * pack.nodes().len();
        let textures_at = materials_at + MATERIAL_STRIDE * materials.len();
        let uses_at = textures_at + TEXTURE_STRIDE * pack.textures().len();
        let length =
            uses_at + TEXTURE_USE_STRIDE * materials.iter().map(|material| material.textures.len()).sum::<usize>();
        let tables = heap.allocate(gpu, length as u64 * Heap::ELEMENT)?;
        let emitters = Emitters::upload(gpu, heap, pack).inspect_err(|_| heap.free(tables.clone()))?;
        let reliefs = Reliefs::new(gpu, heap, pack, first_page);
        let reliefs = reliefs
            .inspect_err(|_| [&tables, &emitters.tables].into_iter().for_each(|held| heap.free(held.clone())))?;
        let address = |offset: usize| tables.start + offset as u32;

        let mut elements: Vec<Element> = Vec::with_capacity(length);
        let mut uses = Vec::new();
        for mesh in pack.meshes() {
            elements
                .extend(pack.nodes_of(&mesh).zip(0..).flat_map(|(node, index)| node_record(&node, index, first_page)));
        }
        for material in &materials {
            elements.extend(material_record(material, address(uses_at + uses.len())));
            let mut textures = material.textures.clone();
            textures.sort_by_key(|usage| slot_number(usage.slot));
            uses.extend(
                textures.iter().flat_map(|usage| {
                    use_record(usage, address(textures_at + TEXTURE_STRIDE * usage.texture as usize))
                }),
            );
        }
        elements.extend(pack.textures().flat_map(|texture| texture_record(&texture, first_page)));
        elements.extend(uses);
        heap.write(gpu, tables.start, &elements);

        let flags = materials.iter().fold(0, |union, material| union | material_flags(material));
        let meshes = pack.meshes().zip(0..).map(|(mesh, index)| {
            let (mut nodes, root_group) = (pack.nodes_of(&mesh), u32::from(mesh.node_count > 1));
            let root = nodes.next().unwrap_or_default();
            LoadedMesh {
                mesh_from_local: DAffine3::from_translation(mesh.origin.into())
                    * DAffine3::from_scale(DVec3::splat(mesh.step)),
                low: root.box_min.into(),
                high: root.box_max.into(),
                nodes: address(NODE_STRIDE * mesh.first_node as usize),
                node_count: mesh.node_count,
                depth: mesh.depth,
                materials: address(materials_at),
                flags,
                root_group,
                root_clusters: nodes.next().unwrap_or(root).count,
                is_displaced: mesh.node_count == 0,
                lamp: emitters.lamps.get(&index).copied(),
            }
        });
        let depth = pack.meshes().map(|mesh| mesh.depth).max().unwrap_or(0);
        let (meshes, emitter_tables) = (meshes.collect(), emitters.tables);
        let mut loaded = Self { pack: pack.clone(), meshes, depth, flags, tables, emitter_tables, reliefs };
        loaded.place_bases(gpu, heap);
        Ok(loaded)
    }

    /// Brings the displaced meshes' records and boxes up to date.
    pub fn place_bases(&mut self, gpu: &Gpu, heap: &Heap) {
        for base in self.reliefs.write(gpu, heap) {
            gpu.enable_displacement();
            let mesh = &mut self.meshes[base.mesh as usize];
            (mesh.nodes, mesh.low, mesh.high) = (base.address, base.low, base.high);
        }
    }
}

fn floats([x, y, z]: [f32; 3], w: f32) -> Element {
    [x, y, z, w].map(f32::to_bits)
}

/// Read by `load_node`. `trace/levels` fills in what only rays need, and finds the mesh by the node's `index` in it.
fn node_record(node: &Node, index: u32, first_page: u32) -> [Element; NODE_STRIDE] {
    let page = if node.is_group() { first_page + node.page } else { Node::INNER };
    // The root's error is scaled in shaders, which need not handle infinity.
    let error = node.error.min(1e24);
    let mut record = [[0; 4]; NODE_STRIDE];
    record[..4].copy_from_slice(&[
        node.sphere.map(f32::to_bits),
        floats(node.box_min, error),
        floats(node.box_max, 0.0),
        [node.first, node.count, page, node.level.min(63) | index << 8],
    ]);
    record
}

fn material_flags(material: &Material) -> u32 {
    let alpha = match material.alpha_mode {
        AlphaMode::Opaque => 0,
        AlphaMode::Mask(_) => flags::MASKED,
        AlphaMode::Blend => flags::BLENDED,
    };
    let sides = if material.double_sided { flags::DOUBLE_SIDED } else { flags::SINGLE_SIDED };
    let has = |slot: Slot| material.textures.iter().any(|usage| usage.slot == slot);
    let is_glossy = material.roughness < 0.51 || material.clearcoat > 0.0 || has(Slot::MetallicRoughness);
    let traits = [
        (flags::UNLIT, material.unlit),
        (flags::BASE_COLOR_TEXTURED, has(Slot::BaseColor)),
        (flags::GLOSSY, is_glossy),
    ];
    traits.into_iter().fold(alpha | sides, |flags, (flag, is_set)| flags | (flag * u32::from(is_set)))
}

/// Read by `load_material`.
fn material_record(material: &Material, uses: u32) -> [Element; MATERIAL_STRIDE] {
    // Where a blended surface is all but clear, it should not use up a layer.
    let cutoff = if let AlphaMode::Mask(cutoff) = material.alpha_mode { cutoff } else { 1.0 / 256.0 };
    let reflectance = ((material.ior - 1.0) / (material.ior + 1.0)).powi(2);
    [
        [material_flags(material), cutoff.to_bits(), uses, material.textures.len() as u32],
        material.base_color.map(f32::to_bits),
        floats(material.emissive, material.metallic),
        floats(material.specular_color.map(|channel| channel * reflectance), material.specular),
        floats([material.roughness, material.clearcoat, material.clearcoat_roughness], 0.0),
    ]
}

/// The `SLOT_` constants of `scene/material`.
fn slot_number(slot: Slot) -> u32 {
    use Slot::*;
    let order = [
        BaseColor,
        MetallicRoughness,
        Normal,
        Occlusion,
        Emissive,
        Specular,
        SpecularColor,
        Clearcoat,
        ClearcoatRoughness,
        ClearcoatNormal,
    ];
    order.iter().position(|&known| known == slot).map_or(u32::MAX, |number| number as u32)
}

/// Read by `load_texture_use`.
fn use_record(usage: &TextureUse, texture: u32) -> [Element; TEXTURE_USE_STRIDE] {
    let [u, v, origin] = usage.texture_from_uv;
    [
        [slot_number(usage.slot), texture, usage.uv_set, usage.strength.to_bits()],
        bytemuck::cast([u, v]),
        bytemuck::cast([origin, [0.0; 2]]),
    ]
}

/// Read by `load_texture`.
fn texture_record(texture: &Texture, first_page: u32) -> [Element; TEXTURE_STRIDE] {
    let [wrap_u, wrap_v] = texture.wrap.map(|wrap| match wrap {
        Wrap::Repeat => 0,
        Wrap::Clamp => 1,
        Wrap::Mirror => 2,
    });
    let sampling = wrap_u | wrap_v << 2 | u32::from(texture.srgb) << 4 | u32::from(texture.nearest) << 5;
    let tail = first_page + texture.first_page;
    let mut words = [0; 4 * TEXTURE_STRIDE];
    words[..4].copy_from_slice(&[
        texture.size[0],
        texture.size[1],
        sampling | texture.tail_level() << 8 | (texture.levels() - 1) << 16,
        tail,
    ]);
    (0..texture.tail_level()).for_each(|level| words[4 + level as usize] = tail + texture.pages_before(level));
    bytemuck::cast(words)
}
