//! Makes a tile of heights compress: each 16-bit value becomes its difference from the one before, low bytes first.

pub(super) fn to_differences(page: &[u8]) -> Vec<u8> {
    let mut planes = vec![0; page.len()];
    let (lows, highs) = planes.split_at_mut(page.len() / 2);
    let mut previous = 0;
    for ((&pair, low), high) in page.as_chunks().0.iter().zip(lows).zip(highs) {
        let value = i16::from_le_bytes(pair);
        let difference = value.wrapping_sub(std::mem::replace(&mut previous, value));
        // Zigzag, so that a small step either way has a high byte of zero.
        [*low, *high] = (difference << 1 ^ difference >> 15).to_le_bytes();
    }
    planes
}

pub(super) fn from_differences(page: &mut [u8]) {
    let planes = page.to_vec();
    let (lows, highs) = planes.split_at(page.len() / 2);
    let mut value = 0u16;
    for ((pair, &low), &high) in page.as_chunks_mut().0.iter_mut().zip(lows).zip(highs) {
        let zigzag = u16::from_le_bytes([low, high]);
        value = value.wrapping_add(zigzag >> 1 ^ (zigzag & 1).wrapping_neg());
        *pair = value.to_le_bytes();
    }
}
