//! Turns a pack's displacements and bases into the records that shaders read from the tables.

use std::ops::Range;

use glam::Vec3;
use talus_format::displacement::{Base, Displacement, Heightmap};
use talus_format::{AlphaMode, Pack, Wrap};

use super::Needs;
use crate::Error;
use crate::gpu::{Gpu, Heap};

type Element = [u32; 4];

/// As in `displace/heightmap`.
const RELIEF_STRIDE: usize = 4;
/// A base's record, before its levels.
const BASE_HEAD: usize = 4;

/// Where a displaced mesh's record lies, and its box as it is displaced now.
pub struct PlacedBase {
    pub mesh: u32,
    pub address: u32,
    pub low: Vec3,
    pub high: Vec3,
}

/// The displacement of one pack, with the scales and offsets that the app has set.
pub struct Reliefs {
    pub displacements: Vec<Displacement>,
    pub needs: Needs,
    pub tables: Range<u32>,
    maps: Vec<Heightmap>,
    bases: Vec<Base>,
    /// The streamer's number for the pack's page 0.
    first_page: u32,
}

impl Reliefs {
    /// Finds room for the records, which [`write`](Self::write) fills.
    pub fn new(gpu: &Gpu, heap: &mut Heap, pack: &Pack, first_page: u32) -> Result<Self, Error> {
        let (displacements, bases): (Vec<_>, Vec<_>) = (pack.displacements().collect(), pack.bases().collect());
        let is_masked: Vec<_> = pack.materials().map(|material| material.alpha_mode != AlphaMode::Opaque).collect();
        let needs = Needs {
            seams: bases.iter().flat_map(|base| &base.levels).any(|level| level.seams > 0),
            masks: displacements.iter().any(|displacement| is_masked[displacement.material as usize]),
        };
        let length =
            RELIEF_STRIDE * displacements.len() + bases.iter().map(|base| BASE_HEAD + base.levels.len()).sum::<usize>();
        let tables = heap.allocate(gpu, length as u64 * Heap::ELEMENT)?;
        Ok(Self { displacements, needs, tables, maps: pack.heightmaps().collect(), bases, first_page })
    }

    pub fn write(&self, gpu: &Gpu, heap: &Heap) -> Vec<PlacedBase> {
        let mut elements: Vec<Element> = self.displacements.iter().flat_map(|it| self.relief_record(it)).collect();
        let place =
            |base: &Base| {
                let address = self.tables.start + elements.len() as u32;
                let lifts = self.lifts(base);
                let ends = [base.bounds.samples.low, base.bounds.samples.high].map(f32::from);
                let least = ends.map(|sample| lifts[0] + lifts[1] * sample).into_iter().fold(f32::MAX, f32::min);
                let most = ends.map(|sample| lifts[2] + lifts[3] * sample).into_iter().fold(f32::MIN, f32::max);
                let (low, high) = (Vec3::from(base.box_min), Vec3::from(base.box_max));
                elements.extend([
                    bytemuck::cast(low.extend(0.0)),
                    bytemuck::cast(((high - low) / 65535.0).extend(0.0)),
                    lifts.map(f32::to_bits),
                    [least.abs().max(most.abs()).to_bits(), base.levels.len() as u32, self.tables.start, 0],
                ]);
                let levels = base.levels.iter();
                elements.extend(levels.map(|level| {
                    [level.error.to_bits(), self.first_page + level.first_page, level.prisms, level.seams]
                }));

                let [first, second] = base.bounds.normals.map(|corner| Vec3::from(corner.map(f32::from)) / 127.0);
                let lifted = [first * least, first * most, second * least, second * most].into_iter();
                let (down, up) = (lifted.clone().fold(Vec3::MAX, Vec3::min), lifted.fold(Vec3::MIN, Vec3::max));
                PlacedBase { mesh: base.mesh, address, low: low + down, high: high + up }
            };
        let placed = self.bases.iter().map(place).collect();
        heap.write(gpu, self.tables.start, &elements);
        placed
    }

    /// Two lines over the samples, each as its value at zero and its slope, between which all a base's lifts lie.
    fn lifts(&self, base: &Base) -> [f32; 4] {
        let ends = [base.bounds.samples.low, base.bounds.samples.high].map(f64::from);
        let lifts = base.displacements.iter().map(|&index| self.lift(&self.displacements[index as usize]));
        bytemuck::cast([f64::min, f64::max].map(|pick| {
            let [first, last] =
                ends.map(|sample| lifts.clone().map(|[zero, step]| zero + step * sample).reduce(pick).unwrap_or(0.0));
            let slope = (last - first) / (ends[1] - ends[0]).max(1.0);
            [(first - slope * ends[0]) as f32, slope as f32]
        }))
    }

    fn lift(&self, displacement: &Displacement) -> [f64; 2] {
        displacement.lift(&self.maps[displacement.heightmap as usize])
    }

    /// Read by `load_relief`.
    fn relief_record(&self, displacement: &Displacement) -> [Element; RELIEF_STRIDE] {
        let map = &self.maps[displacement.heightmap as usize];
        let [columns, rows] = [0, 1].map(|axis| {
            let wrap = match map.wrap[axis] {
                Wrap::Repeat => 0,
                Wrap::Clamp => 1,
                Wrap::Mirror => 2,
            };
            map.size[axis] | wrap << 20
        });
        let [zero, step] = self.lift(displacement);
        // Shaders count samples from the map's least, so that a large offset does not round the heights away.
        let zero = zero + step * f64::from(map.range.low);
        let mut words = [0; 4 * RELIEF_STRIDE];
        words[..4].copy_from_slice(&[
            columns,
            rows,
            (map.tiers() - 1) | displacement.material << 3,
            map.hole.map_or(u32::MAX, u32::from),
        ]);
        words[4..8].copy_from_slice(
            &[zero as f32, step as f32, displacement.spacing.max(1e-20), map.range.low.into()].map(f32::to_bits),
        );
        (0..map.tiers()).for_each(|tier| words[8 + tier as usize] = self.first_page + map.page(tier, [0, 0]));
        bytemuck::cast(words)
    }
}
