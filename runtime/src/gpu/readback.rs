//! Reads buffers back without waiting for them.

use std::collections::VecDeque;

use super::{Gpu, Receipt};

/// Copies on their way from the GPU, oldest first, each with a note of what it is.
pub struct Readback<Note = ()> {
    in_flight: VecDeque<(wgpu::Buffer, Receipt, Note)>,
    spare: Option<wgpu::Buffer>,
}

impl<Note> Default for Readback<Note> {
    fn default() -> Self {
        Self { in_flight: VecDeque::new(), spare: None }
    }
}

impl<Note> Readback<Note> {
    const MAX_IN_FLIGHT: usize = 4;

    /// Asks for the first `size` bytes of `source`, unless the GPU is too far behind. Says whether it asked.
    pub fn request(
        &mut self,
        gpu: &Gpu,
        encoder: &mut wgpu::CommandEncoder,
        source: &wgpu::Buffer,
        size: u64,
        note: Note,
    ) -> bool {
        if self.in_flight.len() == Self::MAX_IN_FLIGHT || size == 0 {
            return false;
        }
        let usage = wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ;
        let buffer = self
            .spare
            .take()
            .filter(|spare| spare.size() == size)
            .unwrap_or_else(|| gpu.buffer("readback", size, usage));
        let (mapped, signer) = Receipt::pair();
        encoder.copy_buffer_to_buffer(source, 0, &buffer, 0, size);
        encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Read, .., move |result| signer.sign(result.is_ok()));
        self.in_flight.push_back((buffer, mapped, note));
        true
    }

    /// The oldest copy, if it has arrived.
    pub fn take<T: bytemuck::Pod>(&mut self) -> Option<(Vec<T>, Note)> {
        loop {
            let is_mapped = self.in_flight.front()?.1.succeeded()?;
            // One that failed, or whose encoder was dropped, is passed over.
            let (buffer, _, note) = self.in_flight.pop_front()?;
            if let Some(mapped) = is_mapped.then(|| buffer.get_mapped_range(..).ok()).flatten() {
                let values = bytemuck::pod_collect_to_vec(&mapped);
                drop(mapped);
                buffer.unmap();
                self.spare = Some(buffer);
                return Some((values, note));
            }
        }
    }

    /// The newest copy that has arrived. Older ones are dropped.
    pub fn latest<T: bytemuck::Pod>(&mut self) -> Option<(Vec<T>, Note)> {
        std::iter::from_fn(|| self.take()).last()
    }
}
