//! A storage buffer of 16-byte elements that grows as ranges of it are taken.

use std::ops::Range;

use super::{Gpu, Ranges};
use crate::Error;

pub struct Heap {
    pub buffer: wgpu::Buffer,
    free: Ranges,
    used: u32,
}

impl Heap {
    pub const ELEMENT: u64 = 16;
    const FIRST_LENGTH: u32 = 4096;

    pub fn new(gpu: &Gpu) -> Self {
        let mut free = Ranges::default();
        free.free(0..Self::FIRST_LENGTH);
        Self { buffer: gpu.storage("tables", u64::from(Self::FIRST_LENGTH) * Self::ELEMENT), free, used: 0 }
    }

    pub fn used_bytes(&self) -> u64 {
        u64::from(self.used) * Self::ELEMENT
    }

    /// Room for `bytes`, in elements.
    pub fn allocate(&mut self, gpu: &Gpu, bytes: u64) -> Result<Range<u32>, Error> {
        let length = bytes.div_ceil(Self::ELEMENT);
        let limit = gpu.max_binding().min(1 << 32) / Self::ELEMENT;
        loop {
            if let Some(range) = u32::try_from(length).ok().and_then(|length| self.free.allocate(length)) {
                self.used += range.len() as u32;
                return Ok(range);
            }
            let old = self.buffer.size() / Self::ELEMENT;
            if old == limit || length > limit {
                let (needed, limit) = ((old + length) * Self::ELEMENT, limit * Self::ELEMENT);
                return Err(Error::BeyondDevice { what: "the scene's tables, in bytes,", needed, limit });
            }
            let new = (old + length).max(old + old / 2).min(limit);
            let grown = gpu.storage("tables", new * Self::ELEMENT);
            gpu.submit(|encoder| encoder.copy_buffer_to_buffer(&self.buffer, 0, &grown, 0, self.buffer.size()));
            self.buffer = grown;
            self.free.free(old as u32..new as u32);
        }
    }

    pub fn free(&mut self, range: Range<u32>) {
        self.used -= range.len() as u32;
        self.free.free(range);
    }

    /// Writes to a range that was allocated, from its element `at`.
    pub fn write(&self, gpu: &Gpu, at: u32, records: &[impl bytemuck::Pod]) {
        gpu.queue.write_buffer(&self.buffer, u64::from(at) * Self::ELEMENT, bytemuck::cast_slice(records));
    }

    /// Moves `range` if it is too small for `bytes`, or far too large. Says whether it did: the contents are then lost.
    pub fn fit(&mut self, gpu: &Gpu, range: &mut Range<u32>, bytes: u64) -> Result<bool, Error> {
        let held = range.len() as u64 * Self::ELEMENT;
        if bytes <= held && held <= 4 * bytes + Self::ELEMENT {
            return Ok(false);
        }
        self.free(std::mem::take(range));
        *range = self.allocate(gpu, bytes + bytes / 4)?;
        Ok(true)
    }
}
