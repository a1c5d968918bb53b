//! BC7 in two passes. Mode 6, one line through a block's colours, is many times quicker to find than the others and
//! is enough for most blocks. Only those that it fits badly are searched further.

use intel_tex_2::RgbaSurface;
use intel_tex_2::bc7::{self, EncodeSettings};

pub(super) type Block = [u8; 16];

/// The summed squared error above which a block is searched further: three levels in each colour of each texel.
const TOLERATED_ERROR: u32 = 16 * 3 * 3 * 3;

/// The blocks of a picture whose sides are multiples of 4, in rows.
pub(super) fn encode(texels: &[[u8; 4]], width: usize) -> Vec<Block> {
    let opaque = texels.iter().all(|texel| texel[3] == 255);
    let thorough = if opaque { bc7::opaque_very_fast_settings() } else { bc7::alpha_very_fast_settings() };
    let quick = EncodeSettings { mode_selection: [false, false, false, true], ..thorough };
    // Much of an atlas is one colour, for which one block does.
    if texels.iter().all(|texel| *texel == texels[0]) {
        return compress(&texels[..16], 4, &thorough).repeat(texels.len() / 16);
    }
    let mut blocks = compress(texels, width, &quick);
    let row_of =
        |block: usize, row: usize| &texels[(block / (width / 4) * 4 + row) * width + block % (width / 4) * 4..][..4];
    let poor: Vec<usize> = (0..blocks.len())
        .filter(|&block| error(&blocks[block], [0, 1, 2, 3].map(|row| row_of(block, row))) > TOLERATED_ERROR)
        .collect();
    if !poor.is_empty() {
        let strip: Vec<_> =
            (0..4).flat_map(|row| poor.iter().flat_map(move |&block| row_of(block, row))).copied().collect();
        for (&block, better) in poor.iter().zip(compress(&strip, 4 * poor.len(), &thorough)) {
            blocks[block] = better;
        }
    }
    blocks
}

fn compress(texels: &[[u8; 4]], width: usize, settings: &EncodeSettings) -> Vec<Block> {
    let mut blocks = vec![Block::default(); texels.len() / 16];
    let (width, height) = (width as u32, (texels.len() / width) as u32);
    let surface = RgbaSurface { data: texels.as_flattened(), width, height, stride: 4 * width };
    bc7::compress_blocks_into(settings, &surface, blocks.as_flattened_mut());
    blocks
}

fn error(block: &Block, rows: [&[[u8; 4]]; 4]) -> u32 {
    let mut decoded = [[0; 16]; 4];
    bcdec_rs::bc7(block, decoded.as_flattened_mut(), 16);
    let pairs = decoded.iter().zip(rows).flat_map(|(decoded, row)| decoded.iter().zip(row.as_flattened()));
    pairs.map(|(&decoded, &wanted)| u32::from(decoded.abs_diff(wanted)).pow(2)).sum()
}
