//! PNG, JPEG and WebP. Gamma and colour profiles are ignored: a sample is the number that is stored.

use std::io::{BufRead, Seek};

use image::{ImageDecoder, ImageFormat, ImageReader};

use super::grid::{Grid, Header, Number};
use super::{ReadOptions, damaged};
use crate::heightmap::Heightmap;

pub(super) fn read_png(file: impl BufRead + Seek, options: &ReadOptions) -> Result<Heightmap, String> {
    let mut decoder = png::Decoder::new(file);
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().map_err(damaged)?;
    let ((color, depth), size) = (reader.output_color_type(), reader.info().size());
    let (channels, bits) = (color.samples(), depth as u8);
    let mut grid = Grid::new(Header::plain(size.into(), Number::Unsigned { bits }, channels), options)?;
    let mut next = 0;
    let mut add = |bytes: &[u8]| {
        for pixel in bytes.chunks_exact(channels * usize::from(bits / 8)) {
            match bits {
                8 => grid.set(next, |channel| pixel[channel].into()),
                _ => grid.set(next, |channel| u16::from_be_bytes(pixel.as_chunks().0[channel]).into()),
            }
            next += 1;
        }
    };
    if reader.info().interlaced {
        let mut whole = buffer(reader.output_buffer_size().unwrap_or(usize::MAX) as u64)?;
        reader.next_frame(&mut whole).map_err(damaged)?;
        add(&whole);
    } else {
        while let Some(row) = reader.next_row().map_err(damaged)? {
            add(row.data());
        }
    }
    grid.finish()
}

pub(super) fn read_other(
    file: impl BufRead + Seek,
    format: ImageFormat,
    options: &ReadOptions,
) -> Result<Heightmap, String> {
    let mut reader = ImageReader::with_format(file, format);
    reader.no_limits();
    let decoder = reader.into_decoder().map_err(damaged)?;
    let channels = decoder.color_type().channel_count().into();
    let mut grid =
        Grid::new(Header::plain(decoder.dimensions().into(), Number::Unsigned { bits: 8 }, channels), options)?;
    let mut pixels = buffer(decoder.total_bytes())?;
    decoder.read_image(&mut pixels).map_err(damaged)?;
    for (index, pixel) in pixels.chunks_exact(channels).enumerate() {
        grid.set(index, |channel| pixel[channel].into());
    }
    grid.finish()
}

fn buffer(bytes: u64) -> Result<Vec<u8>, String> {
    let zeroes = usize::try_from(bytes).ok().and_then(|bytes| bytemuck::try_zeroed_vec(bytes).ok());
    zeroes.ok_or_else(|| format!("there is not enough memory for its {bytes} bytes"))
}
