//! Streams of bit fields in little-endian words.

/// How many bits a value needs.
#[inline]
pub(crate) fn width_of(value: u32) -> u32 {
    u32::BITS - value.leading_zeros()
}

#[inline]
pub(crate) fn mask(width: u32) -> u32 {
    ((1u64 << width) - 1) as u32
}

/// Joins `(value, width)` fields into a word, from the lowest bit.
#[inline(always)]
pub(crate) fn join(fields: impl IntoIterator<Item = (u32, u32)>) -> u32 {
    fields.into_iter().fold((0, 0), |(word, used), (value, width)| (word | value << used, used + width)).0
}

/// Splits a word into fields of the given widths, from the lowest bit.
#[inline(always)]
pub(crate) fn split<const N: usize>(mut word: u32, mut fields: [u32; N]) -> [u32; N] {
    for field in &mut fields {
        (*field, word) = (word & mask(*field), word >> *field);
    }
    fields
}

/// The bits from `bit` on: at least 57 of them. Those past the end read as zeros.
#[inline(always)]
pub(crate) fn peek(bytes: &[u8], bit: usize) -> u64 {
    let word = match bytes.get(bit / 8..bit / 8 + 8).and_then(|chunk| chunk.first_chunk()) {
        Some(chunk) => u64::from_le_bytes(*chunk),
        None => last_bytes(bytes, bit / 8),
    };
    word >> (bit % 8)
}

#[cold]
fn last_bytes(bytes: &[u8], first: usize) -> u64 {
    bytes.iter().skip(first).rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}

#[inline(always)]
pub(crate) fn word_at(bytes: &[u8], word: usize) -> u32 {
    peek(bytes, 32 * word) as u32
}

/// Appends a stream of records, padded to a whole word.
pub(crate) fn push_records<const N: usize>(
    words: &mut Vec<u32>,
    records: impl IntoIterator<Item = [u32; N]>,
    widths: [u32; N],
) {
    let (mut pending, mut used) = (0u64, 0);
    for record in records {
        for (&field, &width) in record.iter().zip(&widths) {
            pending |= u64::from(field) << used;
            used += width;
            if used >= 32 {
                words.push(pending as u32);
                (pending, used) = (pending >> 32, used - 32);
            }
        }
    }
    if used > 0 {
        words.push(pending as u32);
    }
}
