//! An allocator of ranges.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// The free parts of some space.
#[derive(Debug, Default)]
pub struct Ranges {
    length_at: BTreeMap<u32, u32>,
    by_length: BTreeSet<(u32, u32)>,
}

impl Ranges {
    /// From the smallest free range that fits.
    pub fn allocate(&mut self, length: u32) -> Option<Range<u32>> {
        self.carve(self.by_length.range((length, 0)..).next().map(|&(_, start)| start), length)
    }

    /// From the lowest, which is slower to find and keeps the end of the space free.
    pub fn allocate_lowest(&mut self, length: u32) -> Option<Range<u32>> {
        self.carve(self.by_length.range((length, 0)..).map(|&(_, start)| start).min(), length)
    }

    fn carve(&mut self, start: Option<u32>, length: u32) -> Option<Range<u32>> {
        if length == 0 {
            return Some(0..0);
        }
        let start = start?;
        let found = self.take(start);
        self.free(start + length..start + found);
        Some(start..start + length)
    }

    /// The free range that reaches `end`.
    pub fn free_before(&self, end: u32) -> Option<Range<u32>> {
        let (&start, length) = self.length_at.range(..end).next_back()?;
        (start + length == end).then_some(start..end)
    }

    /// Gives back a range, or adds a new one to the space.
    pub fn free(&mut self, mut range: Range<u32>) {
        if range.is_empty() {
            return;
        }
        if let Some(before) = self.free_before(range.start) {
            self.take(before.start);
            range.start = before.start;
        }
        range.end += self.take(range.end);
        self.length_at.insert(range.start, range.end - range.start);
        self.by_length.insert((range.end - range.start, range.start));
    }

    /// Removes the free range that begins at `start`, if any, and returns its length.
    pub fn take(&mut self, start: u32) -> u32 {
        let length = self.length_at.remove(&start).unwrap_or(0);
        self.by_length.remove(&(length, start));
        length
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_never_overlap_and_all_space_comes_back() {
        let mut ranges = Ranges::default();
        ranges.free(0..1000);
        let mut held: Vec<Range<u32>> = Vec::new();
        for step in 0..2000u32 {
            match ranges.allocate(1 + step * 37 % 61) {
                Some(new) => {
                    assert!(new.end <= 1000 && held.iter().all(|old| old.end <= new.start || new.end <= old.start));
                    held.push(new);
                }
                None => ranges.free(held.swap_remove(step as usize * 13 % held.len())),
            }
        }
        held.into_iter().for_each(|range| ranges.free(range));
        assert_eq!(ranges.allocate(1000), Some(0..1000));
    }
}
