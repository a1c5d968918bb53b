//! The earlier transforms of the instances that have just moved, for motion vectors.

use std::collections::BTreeMap;
use std::ops::Range;

use glam::Vec4;

use super::instances::Record;
use crate::Error;
use crate::gpu::{Gpu, Heap};

#[derive(Default)]
pub struct Moves {
    /// By instance, as they were at the last upload.
    earlier: BTreeMap<u32, Record>,
    pub range: Range<u32>,
    /// How many are in `range`.
    pub count: u32,
}

impl Moves {
    pub fn note(&mut self, instance: u32, earlier: Record) {
        self.earlier.entry(instance).or_insert(earlier);
    }

    pub fn forget(&mut self, instance: u32) {
        self.earlier.remove(&instance);
    }

    /// Read by `recent_motion`.
    pub fn upload(&mut self, gpu: &Gpu, tables: &mut Heap) -> Result<(), Error> {
        let record = |(instance, earlier): (u32, Record)| {
            let mut elements = [earlier.row_x, earlier.row_y, earlier.row_z, earlier.translation_low.extend(0.0)]
                .map(bytemuck::cast::<Vec4, [u32; 4]>);
            elements[3][3] = instance;
            elements
        };
        let records: Vec<_> = std::mem::take(&mut self.earlier).into_iter().map(record).collect();
        tables.fit(gpu, &mut self.range, size_of_val(&records[..]) as u64)?;
        tables.write(gpu, self.range.start, &records);
        self.count = records.len() as u32;
        Ok(())
    }
}
