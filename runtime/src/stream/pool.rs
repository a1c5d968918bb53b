//! The fixed memory that geometry and heightmap pages live in, as one or more *banks* that shaders address as one.

use std::fmt::Write;

use crate::Error;
use crate::gpu::{self, Bindings, Gpu, Ranges};

const BANK_NAMES: [&str; 8] = ["bank_0", "bank_1", "bank_2", "bank_3", "bank_4", "bank_5", "bank_6", "bank_7"];
/// The storage buffers that a shader may need beside the banks.
const OTHER_BUFFERS: u32 = 5;
/// An id has 30 bits for an address.
const MAX_BYTES: u64 = 1 << 32;
/// Address 0 means "absent" and reads as an empty cluster.
const RESERVED_WORDS: u32 = 16;
/// Shaders read a few words past the end of a stream, and no page may span two banks.
const GUARD_WORDS: u32 = 4;

/// How a pool is divided. Shaders are compiled for it, so it is settled before anything else.
#[derive(Clone, Copy)]
pub struct Banks {
    words: u32,
    words_per_bank: u32,
}

impl Banks {
    pub fn new(device: &wgpu::Device, bytes: u64) -> Result<Self, Error> {
        let bank_bytes = 1 << gpu::max_binding(device).min(1 << 31).ilog2();
        let banks = device
            .limits()
            .max_storage_buffers_per_shader_stage
            .saturating_sub(OTHER_BUFFERS)
            .min(BANK_NAMES.len() as u32);
        Error::check_limit("the pool, in bytes,", bytes, (u64::from(banks) * bank_bytes).min(MAX_BYTES))?;
        Ok(Self { words: (bytes / 4).max(64) as u32, words_per_bank: (bank_bytes / 4) as u32 })
    }

    /// The first address and the length of each.
    fn spans(self) -> impl Iterator<Item = (u32, u32)> {
        (0..self.words)
            .step_by(self.words_per_bank as usize)
            .map(move |start| (start, self.words_per_bank.min(self.words - start)))
    }

    /// The module `device/pool`.
    pub fn wgsl(self) -> String {
        let (mut declarations, mut cases) = (String::new(), String::new());
        for (index, (start, _)) in self.spans().enumerate() {
            let name = BANK_NAMES[index];
            let _ = writeln!(declarations, "@group(0) @binding({}) var<storage> {name}: array<u32>;", 10 + index);
            if index > 0 {
                cases = format!("if address >= {start}u {{ return {name}[address - {start}u]; }}\n{cases}");
            }
        }
        format!("{declarations}fn pool_word(address: u32) -> u32 {{\n{cases}return bank_0[address];\n}}")
    }

    pub fn free_space(self) -> Ranges {
        let mut free = Ranges::default();
        self.spans().for_each(|(start, length)| {
            free.free(start.max(RESERVED_WORDS)..start + length.saturating_sub(GUARD_WORDS))
        });
        free
    }
}

pub struct Pool {
    banks: Banks,
    buffers: Vec<wgpu::Buffer>,
}

impl Pool {
    pub fn new(gpu: &Gpu, banks: Banks) -> Self {
        Self { banks, buffers: banks.spans().map(|(_, length)| gpu.storage("pool", 4 * u64::from(length))).collect() }
    }

    pub fn bytes(&self) -> u64 {
        4 * u64::from(self.banks.words)
    }

    /// Uploads a page, and returns its entry for the page table.
    pub fn write(&self, gpu: &Gpu, address: u32, page: &[u8]) -> u32 {
        let (bank, word) = (address / self.banks.words_per_bank, address % self.banks.words_per_bank);
        gpu.queue.write_buffer(&self.buffers[bank as usize], 4 * u64::from(word), page);
        address
    }

    pub fn bind(&self, bindings: &mut Bindings) {
        BANK_NAMES.iter().zip(&self.buffers).for_each(|(name, buffer)| bindings.set(name, buffer));
    }
}
