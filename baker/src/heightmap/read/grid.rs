//! Turns the pixels of any reader into heights.

use super::{Channel, Encoding, ReadOptions};
use crate::heightmap::{Ground, Heightmap, Samples};

/// The type of a file's numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Number {
    Unsigned { bits: u8 },
    Signed { bits: u8 },
    Float,
}

/// What a file's header says.
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub size: [u32; 2],
    pub number: Number,
    /// Grey, grey and alpha, colour, or colour and alpha.
    pub channels: usize,
    pub no_data: Option<f64>,
    pub ground: Option<Ground>,
}

impl Header {
    pub fn plain(size: [u32; 2], number: Number, channels: usize) -> Self {
        Self { size, number, channels, no_data: None, ground: None }
    }

    /// The number that means white.
    fn full_scale(&self) -> f64 {
        match self.number {
            Number::Unsigned { bits } | Number::Signed { bits } => 2f64.powi(bits.into()) - 1.0,
            Number::Float => 1.0,
        }
    }
}

/// A heightmap being filled.
pub(super) struct Grid {
    header: Header,
    encoding: Option<Encoding>,
    /// The channel that was asked for.
    channel: Option<usize>,
    normalized: bool,
    samples: Samples,
    /// The most that green or blue differs from red, and the most that either holds.
    chroma: [f64; 2],
}

impl Grid {
    pub fn new(header: Header, options: &ReadOptions) -> Result<Self, String> {
        let [width, height] = header.size;
        let count = u64::from(width) * u64::from(height);
        if count == 0 || count > Heightmap::MAX_SAMPLES || width.max(height) > Heightmap::MAX_SIDE {
            let (side, samples) = (Heightmap::MAX_SIDE, Heightmap::MAX_SAMPLES);
            return Err(format!(
                "it is {width}x{height}; a heightmap has 1 to {side} samples a side and at most {samples}"
            ));
        }
        let encoding = options.encoding;
        if encoding.is_some() && (header.channels < 3 || header.number != Number::Unsigned { bits: 8 }) {
            return Err("--encoding is for 8-bit colour pictures, and this is not one; leave it out".to_owned());
        }
        let channel = match (options.channel, header.channels) {
            (None, _) => None,
            (Some(Channel::Alpha), 1 | 3) => return Err("it has no alpha channel".to_owned()),
            (Some(Channel::Alpha), 2) => Some(1),
            (Some(_), 1 | 2) => Some(0),
            (Some(channel), _) => Some(channel as usize),
        };
        let normalized =
            matches!(header.number, Number::Unsigned { .. }) && header.ground.is_none() && encoding.is_none();
        let no_memory = |()| format!("there is not enough memory for {width}x{height} samples");
        let integers = |scale, offset: f64| -> Result<_, String> {
            let values = bytemuck::try_zeroed_vec(count as usize).map_err(no_memory)?;
            let no_data =
                header.no_data.map(|marker| marker - offset).filter(|&value| f64::from(value as u16) == value);
            Ok(Samples::Integer { values, scale, offset, no_data: no_data.map(|value| value as u16) })
        };
        let samples = match header.number {
            Number::Unsigned { bits: ..=16 } if normalized => integers(1.0 / header.full_scale(), 0.0)?,
            Number::Unsigned { bits: ..=16 } if encoding.is_none() => integers(1.0, 0.0)?,
            Number::Signed { bits: ..=16 } => integers(1.0, i16::MIN.into())?,
            _ => Samples::Float(bytemuck::try_zeroed_vec(count as usize).map_err(no_memory)?),
        };
        Ok(Self { header, encoding, channel, normalized, samples, chroma: [0.0; 2] })
    }

    /// Sets the sample at `index` from the numbers in its channels.
    #[inline]
    pub fn set(&mut self, index: usize, channel: impl Fn(usize) -> f64) {
        let number = match (self.encoding, self.channel) {
            (Some(_), _) if self.header.channels > 3 && channel(3) == 0.0 => f64::NAN,
            (Some(Encoding::TerrainRgb), _) => {
                (channel(0) * 65536.0 + channel(1) * 256.0 + channel(2)) / 10.0 - 10000.0
            }
            (Some(Encoding::Terrarium), _) => channel(0) * 256.0 + channel(1) + channel(2) / 256.0 - 32768.0,
            (None, Some(chosen)) => channel(chosen),
            (None, None) => {
                let red = channel(0);
                for other in (1..3).filter(|_| self.header.channels >= 3).map(&channel) {
                    self.chroma = [self.chroma[0].max((other - red).abs()), self.chroma[1].max(other.abs())];
                }
                red
            }
        };
        match &mut self.samples {
            Samples::Integer { values, offset, .. } => values[index] = (number - *offset) as u16,
            Samples::Float(values) if Some(number) == self.header.no_data => values[index] = f32::NAN,
            Samples::Float(values) if self.normalized => values[index] = (number / self.header.full_scale()) as f32,
            Samples::Float(values) => values[index] = number as f32,
        }
    }

    /// Has `read` write a grey file's 16-bit integers or 32-bit floats straight into the map, in the machine's byte
    /// order.
    pub fn fill<E>(&mut self, read: impl FnOnce(&mut [u8]) -> Result<(), E>) -> Result<(), E> {
        match &mut self.samples {
            Samples::Float(values) => read(bytemuck::cast_slice_mut(values)),
            Samples::Integer { values, offset, .. } => {
                read(bytemuck::cast_slice_mut(values))?;
                if *offset != 0.0 {
                    values.iter_mut().for_each(|value| *value ^= 0x8000);
                }
                Ok(())
            }
        }
    }

    pub fn finish(mut self) -> Result<Heightmap, String> {
        // Dithering and lossy codecs tint a grey picture slightly. One with only red is a single channel too.
        let tolerance = self.header.full_scale() * 4.0 / 255.0;
        if self.chroma[0] > tolerance && self.chroma[1] > 0.0 {
            let advice =
                "pass --encoding terrain-rgb or --encoding terrarium for a map tile, or --channel to use one channel";
            return Err(format!("this is a colour picture, not a grey one; {advice}"));
        }
        let range = match &mut self.samples {
            Samples::Integer { values, scale, offset, no_data } => {
                *no_data = no_data.filter(|marker| values.contains(marker));
                let data = values.iter().filter(|&&value| Some(value) != *no_data);
                let (low, high) = data.fold((u16::MAX, 0), |(low, high), &value| (low.min(value), high.max(value)));
                [low, high].map(|value| f64::from(value) * *scale + *offset)
            }
            Samples::Float(values) => {
                // Many programs mark holes with the least float, and do not say so.
                let marker = self.header.no_data.filter(|_| !self.normalized).map(|marker| marker as f32);
                let is_hole = |value: f32| value.abs() > 1e30 || Some(value) == marker;
                values.iter_mut().filter(|value| is_hole(**value)).for_each(|value| *value = f32::NAN);
                let (low, high) =
                    values.iter().fold((f32::MAX, f32::MIN), |(low, high), &it| (low.min(it), high.max(it)));
                [low.into(), high.into()]
            }
        };
        if range[0] > range[1] {
            return Err("every sample is no-data".to_owned());
        }
        let Self { header: Header { size, ground, .. }, samples, normalized, .. } = self;
        Ok(Heightmap { size, samples, range, normalized, ground, warnings: Vec::new() })
    }
}
