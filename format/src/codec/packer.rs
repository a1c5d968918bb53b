//! Packs a column of records into a stream of bits.
//!
//! Eight records fill a whole number of bytes, so with a function for each width every shift is a constant.

use crate::cluster::MAX_VERTICES;

pub(super) const MAX_WIDTH: u32 = 56;
/// Streams are decoded side by side, this many at a time.
pub(super) const COLUMNS: usize = 4;
const RUN: usize = 8;

/// A record of each column.
pub(super) type Row = [u64; COLUMNS];
type Bytes = [u8; MAX_VERTICES / RUN * MAX_WIDTH as usize + 8];
type Pack = fn(&[[Row; RUN]], usize, &mut Bytes);

#[repr(C, align(32))]
pub(super) struct Packer {
    pub rows: [Row; MAX_VERTICES],
    bytes: Bytes,
}

impl Packer {
    pub fn new() -> Self {
        Self { rows: [[0; _]; _], bytes: [0; _] }
    }

    /// Fills `into`, which is whole words, with a column's first `count` records and then zeros.
    pub fn pack(&mut self, column: usize, count: usize, width: u32, into: &mut [u8]) {
        macro_rules! by_width {
            ($($eights:literal)+) => { [$(by_width!($eights; 0 1 2 3 4 5 6 7)),+] };
            ($eights:literal; $($ones:literal)+) => { [$(pack::<{ $ones + 1 + $eights }>),+] };
        }
        const PACKS: [[Pack; 8]; MAX_WIDTH as usize / 8] = by_width!(0 8 16 24 32 40 48);
        let Some(index) = (width as usize).checked_sub(1) else { return };
        let runs = count.div_ceil(RUN);
        PACKS.as_flattened()[index](&self.rows.as_chunks().0[..runs], column, &mut self.bytes);
        // The last run may have gone on past the last record.
        let bits = count * width as usize;
        let end: &mut [u8; 4] = self.bytes[bits / 32 * 4..].first_chunk_mut().expect("there is a word to spare");
        *end = (u32::from_le_bytes(*end) & ((1 << (bits % 32)) - 1)).to_le_bytes();
        into.copy_from_slice(&self.bytes[..into.len()]);
    }
}

fn pack<const WIDTH: usize>(runs: &[[Row; RUN]], column: usize, bytes: &mut Bytes) {
    for (index, rows) in runs.iter().enumerate().take(MAX_VERTICES / RUN) {
        let mut words = [0u64; RUN];
        for (record, row) in rows.iter().enumerate() {
            let (value, word, shift) = (row[column % COLUMNS], record * WIDTH / 64, record * WIDTH % 64);
            words[word] |= value << shift;
            if shift + WIDTH > 64 {
                words[word + 1] = value >> (64 - shift);
            }
        }
        for (word, value) in words[..WIDTH.div_ceil(8)].iter().enumerate() {
            bytes[index * WIDTH + 8 * word..][..8].copy_from_slice(&value.to_le_bytes());
        }
    }
}
