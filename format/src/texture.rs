//! Textures, cut into bordered tiles that stream into one atlas.

use rkyv::{Archive, Deserialize, Serialize};

/// What lies beyond a texture's edge.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Wrap {
    /// The texture again.
    #[default]
    Repeat,
    /// The edge's texels.
    Clamp,
    /// The texture's reflection.
    Mirror,
}

/// An image with its mip levels and sampler.
///
/// Level `l` measures `max(size >> l, 1)`. A level larger than [`Texture::TAIL_SIZE`] either way is cut into tiles of
/// [`Texture::TILE_SIZE`], a page each, with a border of [`Texture::BORDER`] texels filled under the wrap modes.
/// The smaller levels share one tile, the *tail*, each with its own border.
///
/// The pages are consecutive: the tail, which is a root page, then each tiled level from the coarsest, in rows. A
/// tile's parent is the tile of the next coarser level at half its column and row (or the last one there), or the tail.
#[derive(Archive, Serialize, Deserialize, Clone, Debug, Default, PartialEq)]
pub struct Texture {
    /// The name in the source file; may be empty.
    pub name: String,
    /// Width and height of level 0, from 1 to [`Texture::MAX_SIZE`].
    pub size: [u32; 2],
    /// The wrap modes along u and v.
    pub wrap: [Wrap; 2],
    /// Whether red, green and blue are sRGB-encoded.
    pub srgb: bool,
    /// Whether magnified texels are drawn as squares.
    pub nearest: bool,
    /// The page of the tail.
    pub first_page: u32,
}

impl Texture {
    /// The greatest width or height.
    pub const MAX_SIZE: u32 = 32768;
    /// The side of a tile, without its border.
    pub const TILE_SIZE: u32 = 128;
    /// The width of the border around a tile or a level of the tail.
    pub const BORDER: u32 = 4;
    /// The side of a tile as it is stored.
    pub const STORED_SIZE: u32 = Self::TILE_SIZE + 2 * Self::BORDER;
    /// The decoded size of a page of texels: BC7 takes a byte a texel.
    pub const PAGE_BYTES: u32 = Self::STORED_SIZE * Self::STORED_SIZE;
    /// The greatest width or height of a level in the tail.
    pub const TAIL_SIZE: u32 = 64;
    /// Where the border of each level of the tail begins, from the largest level down.
    pub const TAIL_CORNERS: [[u32; 2]; 7] = [[0, 0], [72, 0], [0, 72], [24, 72], [40, 72], [56, 72], [72, 72]];

    /// Width and height of a level.
    pub fn level_size(&self, level: u32) -> [u32; 2] {
        self.size.map(|side| side.checked_shr(level).unwrap_or(0).max(1))
    }

    /// How many levels there are, down to a single texel.
    pub fn levels(&self) -> u32 {
        self.size[0].max(self.size[1]).max(1).ilog2() + 1
    }

    /// The first level of the tail, which is also the number of tiled levels.
    pub fn tail_level(&self) -> u32 {
        (0..32).find(|&level| self.level_size(level).iter().all(|&side| side <= Self::TAIL_SIZE)).unwrap_or(32)
    }

    /// Columns and rows of tiles in a tiled level.
    pub fn tiles(&self, level: u32) -> [u32; 2] {
        self.level_size(level).map(|side| side.div_ceil(Self::TILE_SIZE))
    }

    /// How many pages of this texture come before a tiled level's first.
    pub fn pages_before(&self, level: u32) -> u32 {
        1 + (level + 1..self.tail_level()).map(|coarser| self.tiles(coarser).iter().product::<u32>()).sum::<u32>()
    }

    /// How many pages the texture has.
    pub fn page_count(&self) -> u32 {
        if self.tail_level() == 0 { 1 } else { self.pages_before(0) + self.tiles(0).iter().product::<u32>() }
    }
}
