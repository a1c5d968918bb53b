//! Files of bare samples, whose size comes from their length.

use std::io::{BufRead, Seek, SeekFrom};

use super::grid::{Grid, Header, Number};
use super::{ReadOptions, damaged, geo};
use crate::Problem;
use crate::heightmap::Heightmap;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    /// 16-bit and little-endian, unless a given size says otherwise.
    Unsigned,
    /// 16-bit and little-endian.
    R16,
    /// Little-endian floats.
    R32,
    /// SRTM's big-endian signed metres.
    Hgt,
}

impl Format {
    pub fn of(name: &str) -> Option<Self> {
        match name.rsplit_once('.')?.1.to_ascii_lowercase().as_str() {
            "raw" => Some(Self::Unsigned),
            "r16" => Some(Self::R16),
            "r32" => Some(Self::R32),
            "hgt" => Some(Self::Hgt),
            _ => None,
        }
    }

    /// The sizes of a sample that are possible, the usual one first.
    fn sample_bytes(self) -> &'static [u64] {
        match self {
            Self::Unsigned => &[2, 1, 4],
            Self::R16 | Self::Hgt => &[2],
            Self::R32 => &[4],
        }
    }
}

pub(super) fn read(
    mut file: impl BufRead + Seek,
    format: Format,
    name: &str,
    options: &ReadOptions,
) -> Result<Heightmap, String> {
    let length = file.seek(SeekFrom::End(0)).and_then(|length| file.rewind().map(|()| length)).map_err(damaged)?;
    let (size, sample_bytes) = shape(length, format, options.raw_size)?;
    let header = match (format, sample_bytes) {
        (Format::Hgt, _) => Header {
            no_data: Some(i16::MIN.into()),
            ground: geo::of_srtm_tile(name, size),
            ..Header::plain(size, Number::Signed { bits: 16 }, 1)
        },
        (_, 4) => Header::plain(size, Number::Float, 1),
        _ => Header::plain(size, Number::Unsigned { bits: 8 * sample_bytes as u8 }, 1),
    };
    let swapped =
        header.number == Number::Unsigned { bits: 16 } && looks_big_endian(&mut file, size).map_err(damaged)?;
    let mut grid = Grid::new(header, options)?;
    let mut row = vec![0; size[0] as usize * sample_bytes];
    for start in (0..size[1] as usize).map(|row| row * size[0] as usize) {
        file.read_exact(&mut row).map_err(damaged)?;
        for (index, bytes) in (start..).zip(row.chunks_exact(sample_bytes)) {
            let number = match *bytes {
                [a, b] if format == Format::Hgt => i16::from_be_bytes([a, b]).into(),
                [a, b] => u16::from_le_bytes(if swapped { [b, a] } else { [a, b] }).into(),
                [a, b, c, d] => f32::from_le_bytes([a, b, c, d]).into(),
                _ => bytes[0].into(),
            };
            grid.set(index, |_| number);
        }
    }
    let mut map = grid.finish()?;
    if swapped {
        map.warnings.push(Problem::new("", "it is noise as little-endian, so it was read as big-endian"));
    }
    if format == Format::Hgt && map.ground.is_none() {
        map.warnings.push(Problem::new("", "its name is not like N44W072.hgt, so its size on the ground is unknown"));
    }
    Ok(map)
}

/// Columns and rows, and the bytes in a sample.
fn shape(length: u64, format: Format, given: Option<[u32; 2]>) -> Result<([u32; 2], usize), String> {
    let usual = format.sample_bytes()[0];
    if let Some([width, height]) = given {
        let samples = u64::from(width) * u64::from(height);
        let fitting = format.sample_bytes().iter().find(|&&bytes| samples.checked_mul(bytes) == Some(length));
        let needed = samples.saturating_mul(usual);
        let misfit = || format!("--raw-size {width}x{height} needs {needed} bytes, but the file has {length}");
        return Ok(([width, height], *fitting.ok_or_else(misfit)? as usize));
    }
    let square = |bytes: u64| Some((length / bytes).isqrt()).filter(|side| side * side * bytes == length);
    if let Some(side) = square(usual) {
        return Ok(([side as u32; 2], usual as usize));
    }
    let hint = match square(1).filter(|_| format == Format::Unsigned) {
        Some(side) if side % 2 == 0 => {
            format!(" ({side}x{side} if its samples are 8-bit, {0}x{0} if floats)", side / 2)
        }
        Some(side) => format!(" ({side}x{side} if its samples are 8-bit)"),
        None => String::new(),
    };
    Err(format!("{length} bytes are not a square of {}-bit samples; pass its size as --raw-size WxH{hint}", 8 * usual))
}

/// Ground is smooth, and with its bytes exchanged it is noise. Judged on rows from the middle of the map.
fn looks_big_endian(file: &mut (impl BufRead + Seek), [width, height]: [u32; 2]) -> std::io::Result<bool> {
    let (width, height) = (u64::from(width), u64::from(height));
    let count = (width * height.div_ceil(2)).min(1 << 16);
    let mut bytes = vec![[0u8; 2]; count as usize];
    file.seek(SeekFrom::Start(2 * width * (height / 2)))?;
    file.read_exact(bytes.as_flattened_mut())?;
    file.rewind()?;
    // The mean step as a share of the range: a third for noise.
    let roughness = |decode: fn([u8; 2]) -> u16| {
        let values = bytes.iter().copied().map(decode);
        let steps: f64 = values.clone().zip(values.clone().skip(1)).map(|(a, b)| f64::from(a.abs_diff(b))).sum();
        steps / count as f64 / f64::from((values.clone().max().unwrap_or(0) - values.min().unwrap_or(0)).max(1))
    };
    let (little, big) = (roughness(u16::from_le_bytes), roughness(u16::from_be_bytes));
    Ok(count >= 512 && little > 0.2 && big > 0.0 && big < 0.03)
}
