//! A stream of vertex records, as residuals of the parallelogram rule (Touma and Gotsman, "Triangle Mesh Compression",
//! 1998).
//!
//! The rule is linear, so the decoder applies it to whole packed records and never takes their fields apart: carries
//! between fields cancel when the residual is added.

use super::{
    connectivity::Corners,
    lanes::{Lane, LaneReader, LaneWriter},
};
use crate::{
    cluster::{MAX_VERTICES, bits, layout::Stream},
    error::{Fault, require},
};

/// Wider records are stored as they are.
const MAX_RECORD_BITS: u32 = 56;
/// Low bits go to the noise lane until the mean residual is under this, so that nearly all fit in a byte.
const MAX_MEAN_RESIDUAL: usize = 24;
/// A stream's mode is this, or 1 + whether it uses the whole parallelogram + 2 × its bits of noise in each field.
const VERBATIM: u8 = 0;

/// Packs records into bytes, eight at a time.
pub(super) struct Packer([u8; 2048 + 8]);

impl Packer {
    pub fn new() -> Self {
        Self([0; _])
    }

    /// Fills `into` with `count` records, which are `width` bits each, and then zeros.
    #[inline(always)]
    pub fn pack(&mut self, count: usize, width: u32, into: &mut [u8], mut record: impl FnMut(usize) -> u64) {
        let (mut pending, mut bit) = (0, 0);
        let mut put = |bits: u64, width: u32| {
            let used = bit % 8;
            pending |= bits << used;
            self.0[bit / 8 % 2048..][..8].copy_from_slice(&pending.to_le_bytes());
            pending >>= (used + width as usize) & 56;
            bit += width as usize;
        };
        let (pairs, second) = (if 2 * width <= MAX_RECORD_BITS { count / 2 } else { 0 }, 1u64 << width);
        for pair in 0..pairs {
            put(record(2 * pair) | record(2 * pair + 1).wrapping_mul(second), 2 * width);
        }
        for index in 2 * pairs..count {
            put(record(index), width);
        }
        put(0, 0);
        into.copy_from_slice(&self.0[..into.len()]);
    }
}

fn fields(stream: &Stream) -> usize {
    stream.widths.iter().rposition(|&width| width > 0).map_or(1, |last| last + 1)
}

/// The value of one unit of each field, in a record.
fn units<const N: usize>(stream: &Stream) -> [u64; N] {
    std::array::from_fn(|field| 1 << stream.widths[..field].iter().sum::<u32>())
}

#[inline(always)]
fn ends(gate: &Corners) -> [usize; 3] {
    [gate[0].into(), gate[1].into(), gate[2].into()]
}

pub(super) fn encode(page: &[u8], stream: &Stream, gates: &[Corners], lane: Lane, out: &mut LaneWriter) {
    let width: u32 = stream.widths.iter().sum();
    let encode = [encode_fields::<1>, encode_fields::<2>, encode_fields::<3>, encode_fields::<4>][fields(stream) - 1];
    if width > MAX_RECORD_BITS || !encode(page, stream, gates, lane, out) {
        out.lane(Lane::Headers).push(VERBATIM);
        out.lane(Lane::Noise).extend(&page[4 * stream.word..4 * stream.end(gates.len())]);
    }
}

/// Writes nothing, and returns false, where prediction would not pay.
fn encode_fields<const N: usize>(
    page: &[u8],
    stream: &Stream,
    gates: &[Corners],
    lane: Lane,
    out: &mut LaneWriter,
) -> bool {
    let values: Vec<[i32; N]> = Stream { bases: [0; 4], ..*stream }.values(page, gates.len()).collect();
    let value = |vertex: usize| values.get(vertex).copied().unwrap_or([0; N]);
    let predict = |is_parallelogram: bool| {
        let residual = |(own, gate): (&[i32; N], &Corners)| {
            let [a, b, facing] = ends(gate);
            let (a, b, facing) = (value(a), value(b), value(facing));
            std::array::from_fn(|field| {
                own[field] - a[field] - if is_parallelogram { b[field] - facing[field] } else { 0 }
            })
        };
        let residuals: Vec<[i32; N]> = values.iter().zip(gates).skip(1).map(residual).collect();
        let cost: u32 =
            residuals.as_flattened().iter().map(|residual| bits::width_of(2 * residual.unsigned_abs() + 1)).sum();
        (cost, is_parallelogram, residuals)
    };
    let (cost, is_parallelogram, residuals) = std::cmp::min_by_key(predict(true), predict(false), |attempt| attempt.0);
    let (width, units) = (stream.widths.iter().sum::<u32>(), units::<N>(stream));
    // A small saving is not worth the decoder's time.
    if 9 * (cost as usize + N * residuals.len() / 2 + 16) >= 8 * width as usize * residuals.len() {
        return false;
    }

    let total = |field: usize| residuals.iter().map(|residual| residual[field].unsigned_abs() as usize).sum::<usize>();
    let mean = (0..N).map(total).max().unwrap_or(0) / residuals.len();
    let noise = bits::width_of((mean / MAX_MEAN_RESIDUAL) as u32).min(MAX_RECORD_BITS / N as u32);
    let whole = |record: &[i32; N]| {
        (0..N).fold(0u64, |sum, field| sum.wrapping_add((record[field] as u64).wrapping_mul(units[field])))
    };
    let record_bytes = width.div_ceil(8) as usize;
    out.lane(Lane::Noise).extend(&whole(&values[0]).to_le_bytes()[..record_bytes]);
    let low_bits = residuals.iter().map(|residual| residual.map(|field| field as u32 & bits::mask(noise)));
    let mut words = Vec::new();
    bits::push_records(&mut words, low_bits, [noise; N]);
    out.lane(Lane::Noise).extend(
        words.iter().flat_map(|word| word.to_le_bytes()).take((N * noise as usize * residuals.len()).div_ceil(8)),
    );

    let mut outliers = 0;
    for (residual, vertex) in residuals.iter().zip(1..=u8::MAX) {
        let is_outlier = residual.iter().any(|field| i8::try_from(field >> noise).is_err());
        out.lane(lane).extend(residual.map(|field| if is_outlier { 0 } else { (field >> noise) as u8 }));
        if is_outlier {
            outliers += 1;
            out.lane(Lane::Noise).push(vertex);
            out.lane(Lane::Noise).extend(&whole(residual).to_le_bytes()[..record_bytes]);
        }
    }
    out.lane(Lane::Headers).extend([1 + u8::from(is_parallelogram) + 2 * noise as u8, outliers]);
    true
}

pub(super) struct Decoder {
    records: [u64; MAX_VERTICES],
    pub packer: Packer,
}

impl Decoder {
    pub fn new() -> Self {
        Self { records: [0; MAX_VERTICES], packer: Packer::new() }
    }

    /// Fills `into`, which is the stream's words.
    pub fn decode(
        &mut self,
        stream: &Stream,
        gates: &[Corners],
        lane: Lane,
        lanes: &mut LaneReader,
        into: &mut [u8],
    ) -> Result<(), Fault> {
        let mode = lanes.byte(Lane::Headers)?;
        if mode == VERBATIM {
            into.copy_from_slice(lanes.take(Lane::Noise, into.len())?);
            return Ok(());
        }
        let (width, noise) = (stream.widths.iter().sum::<u32>(), u32::from(mode - 1) / 2);
        require!(
            width <= MAX_RECORD_BITS && noise * fields(stream) as u32 <= MAX_RECORD_BITS,
            "a stream has an impossible mode"
        );
        let whole = |lanes: &mut LaneReader| {
            let record = bits::peek(lanes.rest(Lane::Noise), 0);
            lanes.take(Lane::Noise, width.div_ceil(8) as usize).map(|_| record)
        };
        self.records[0] = whole(lanes)?;
        let read = [Self::residuals::<1>, Self::residuals::<2>, Self::residuals::<3>, Self::residuals::<4>]
            [fields(stream) - 1];
        read(self, stream, gates.len(), noise, lane, lanes)?;
        for _ in 0..lanes.byte(Lane::Headers)? {
            let vertex = lanes.byte(Lane::Noise)?;
            self.records[usize::from(vertex)] = whole(lanes)?;
        }

        let (records, mask) = (&mut self.records, (1u64 << width) - 1);
        let is_parallelogram = (mode - 1) % 2 == 1;
        for (vertex, gate) in (1..MAX_VERTICES).zip(&gates[1..]) {
            let [a, b, facing] = ends(gate);
            let slope = if is_parallelogram { records[b].wrapping_sub(records[facing]) } else { 0 };
            records[vertex] = records[vertex].wrapping_add(records[a]).wrapping_add(slope);
        }
        self.packer.pack(gates.len(), width, into, |vertex| records[vertex % MAX_VERTICES] & mask);
        Ok(())
    }

    fn residuals<const N: usize>(
        &mut self,
        stream: &Stream,
        count: usize,
        noise: u32,
        lane: Lane,
        lanes: &mut LaneReader,
    ) -> Result<(), Fault> {
        let (units, residuals) = (units::<N>(stream), &mut self.records[1..count]);
        let high_bits = lanes.take(lane, N * residuals.len())?.as_chunks::<N>().0;
        let sum = |field: &dyn Fn(usize) -> u64| {
            (1..N).fold(field(0), |sum, i| sum.wrapping_add(field(i).wrapping_mul(units[i])))
        };
        if noise == 0 {
            residuals
                .iter_mut()
                .zip(high_bits)
                .for_each(|(residual, high)| *residual = sum(&|field| high[field] as i8 as u64));
            return Ok(());
        }
        let (low_bits, mask, stride) = (lanes.rest(Lane::Noise), (1 << noise) - 1, N * noise as usize);
        for (index, (residual, high)) in residuals.iter_mut().zip(high_bits).enumerate() {
            let low = bits::peek(low_bits, index * stride);
            *residual = sum(&|field| (high[field] as i8 as u64) << noise | low >> (field as u32 * noise) & mask);
        }
        lanes.take(Lane::Noise, (stride * residuals.len()).div_ceil(8)).map(drop)
    }
}
