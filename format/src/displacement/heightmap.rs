//! Heightmaps, cut into tiles that each carry their part of a min-max pyramid.

use rkyv::{Archive, Deserialize, Serialize};

use crate::Wrap;

/// A grid of 16-bit samples, bilinear in between. Four samples bound a *cell*.
///
/// *Level* `l` keeps every `2^l`th sample and the last. *Tier* `t` stores level `2t`, cut into [`Tile`]s of a page
/// each, and the odd level above it is read from the same tiles. The last tier is one tile, a root page.
///
/// The pages are consecutive: each tier from the coarsest, in rows. A tile's parent is the tile of the next tier at a
/// quarter of its column and row.
#[derive(Archive, Serialize, Deserialize, Clone, Debug, Default, PartialEq)]
pub struct Heightmap {
    /// The name of its source; may be empty.
    pub name: String,
    /// Columns and rows of samples, from 1 to [`Heightmap::MAX_SIZE`]. An axis with one sample repeats.
    pub size: [u32; 2],
    /// The wrap modes along both axes.
    pub wrap: [Wrap; 2],
    /// The height of a sample of zero.
    pub zero: f64,
    /// The height of one step of a sample.
    pub step: f64,
    /// The least and the greatest sample, holes aside.
    pub range: SampleRange,
    /// The sample that stands for no data. A cell that touches one is a hole.
    pub hole: Option<u16>,
    /// The page of the last tier.
    pub first_page: u32,
}

impl Heightmap {
    /// The most columns or rows.
    pub const MAX_SIZE: u32 = 1 << 16;

    /// Columns and rows of cells in a level. A map that repeats has a last cell that joins it to its next copy.
    pub fn cells(&self, level: u32) -> [u32; 2] {
        [0, 1].map(|axis| (self.size[axis] - u32::from(self.wrap[axis] != Wrap::Repeat)).div_ceil(1 << level))
    }

    /// How many tiers there are.
    pub fn tiers(&self) -> u32 {
        (1..).find(|&tiers| self.tiles(tiers - 1) == [1, 1]).unwrap_or(1)
    }

    /// Columns and rows of tiles in a tier.
    pub fn tiles(&self, tier: u32) -> [u32; 2] {
        self.cells(2 * tier).map(|cells| cells.div_ceil(Tile::SIZE))
    }

    /// Columns and rows of cells in a tile: [`Tile::SIZE`], or fewer at the map's far edges.
    pub fn tile_cells(&self, tier: u32, tile: [u32; 2]) -> [u32; 2] {
        [0, 1].map(|axis| (self.cells(2 * tier)[axis] - tile[axis] * Tile::SIZE).min(Tile::SIZE))
    }

    /// The page of a tile.
    pub fn page(&self, tier: u32, [column, row]: [u32; 2]) -> u32 {
        let before: u32 = (tier + 1..self.tiers()).map(|coarser| self.tiles(coarser).iter().product::<u32>()).sum();
        self.first_page + before + row * self.tiles(tier)[0] + column
    }

    /// The tier, column and row of each tile, in the order of their pages.
    pub fn all_tiles(&self) -> impl Iterator<Item = (u32, [u32; 2])> + '_ {
        (0..self.tiers()).rev().flat_map(|tier| {
            let [columns, rows] = self.tiles(tier);
            (0..columns * rows).map(move |index| (tier, [index % columns, index / columns]))
        })
    }
}

/// The least and the greatest of some samples.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SampleRange {
    /// The least.
    pub low: u16,
    /// The greatest.
    pub high: u16,
}

impl Default for SampleRange {
    /// The range of no samples.
    fn default() -> Self {
        Self { low: u16::MAX, high: 0 }
    }
}

impl SampleRange {
    /// The range of one sample.
    pub fn of(sample: u16) -> Self {
        Self { low: sample, high: sample }
    }

    /// The range of both.
    #[must_use]
    pub fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// Whether it is the range of no samples.
    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub(super) fn to_word(self) -> u32 {
        u32::from(self.low) | u32::from(self.high) << 16
    }

    pub(super) fn from_word(word: u32) -> Self {
        Self { low: word as u16, high: (word >> 16) as u16 }
    }
}

/// A page of heights: its nodes, a word each, and then its samples.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tile {
    /// [`Tile::NODE_LEVELS`] square grids in rows, from 32 × 32 nodes of 4 × 4 cells to one node. Each is the range of
    /// the full-detail samples in and around its cells.
    pub nodes: Vec<SampleRange>,
    /// In rows, with one more column and row than the tile has cells.
    pub samples: Vec<u16>,
}

impl Tile {
    /// The most cells along a side.
    pub const SIZE: u32 = 128;
    /// How many grids of nodes a tile has.
    pub const NODE_LEVELS: u32 = 6;
    const NODES: usize = 1365;

    /// The grid, column and row of each node, in order.
    pub fn node_places() -> impl Iterator<Item = (u32, [u32; 2])> {
        (0..Self::NODE_LEVELS).flat_map(|grid| {
            let side = 32 >> grid;
            (0..side * side).map(move |index| (grid, [index % side, index / side]))
        })
    }

    /// The size of the page of a tile with so many cells.
    pub fn page_bytes([columns, rows]: [u32; 2]) -> u32 {
        4 * (Self::NODES as u32 + ((columns + 1) * (rows + 1)).div_ceil(2))
    }

    /// Its page.
    pub fn encode(&self) -> Vec<u8> {
        let mut page: Vec<u8> = self.nodes.iter().flat_map(|node| node.to_word().to_le_bytes()).collect();
        page.extend(self.samples.iter().flat_map(|sample| sample.to_le_bytes()));
        page.resize(page.len().next_multiple_of(4), 0);
        page
    }

    /// Reads the page of a tile with so many cells. Panics if the page is too short for them.
    pub fn decode(page: &[u8], [columns, rows]: [u32; 2]) -> Self {
        let (nodes, samples) = page.split_at(4 * Self::NODES);
        let samples = &samples.as_chunks().0[..((columns + 1) * (rows + 1)) as usize];
        Self {
            nodes: nodes.as_chunks().0.iter().map(|&word| SampleRange::from_word(u32::from_le_bytes(word))).collect(),
            samples: samples.iter().copied().map(u16::from_le_bytes).collect(),
        }
    }
}
