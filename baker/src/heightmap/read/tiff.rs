//! TIFF, BigTIFF and GeoTIFF, in strips or tiles, with integer or float samples.

use std::io::{Read, Seek};

use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;
use tiff::{TiffError, TiffResult};

use super::geo::GeoTags;
use super::grid::{Grid, Header, Number};
use super::{ReadOptions, damaged};
use crate::heightmap::Heightmap;

pub(super) fn read(file: impl Read + Seek, options: &ReadOptions) -> Result<Heightmap, String> {
    // A whole map may be one strip. Its size is checked before anything is decoded.
    let mut limits = Limits::default();
    (limits.decoding_buffer_size, limits.intermediate_buffer_size, limits.ifd_value_size) =
        (1 << 31, usize::MAX, 1 << 26);
    let mut decoder = Decoder::new(file).map_err(explain)?.with_limits(limits);
    let (header, bits) = header(&mut decoder).map_err(explain)?;
    if ![8, 16, 32, 64].contains(&bits) {
        return Err(format!("it has {bits}-bit samples; save it with 8, 16 or 32"));
    }
    let mut grid = Grid::new(header, options)?;
    let stored_as_kept = bits == if header.number == Number::Float { 32 } else { 16 };
    if stored_as_kept && header.channels == 1 {
        grid.fill(|bytes| decoder.read_image_bytes(bytes)).map_err(explain)?;
    } else {
        read_chunks(&mut decoder, &header, &mut grid).map_err(explain)?;
    }
    grid.finish()
}

fn explain(error: TiffError) -> String {
    match error {
        TiffError::UnsupportedError(what) => format!("{what}; save it as a grey TIFF with Deflate or LZW compression"),
        other => damaged(other),
    }
}

fn header(decoder: &mut Decoder<impl Read + Seek>) -> TiffResult<(Header, u8)> {
    let (size, color) = (decoder.dimensions()?.into(), decoder.colortype()?);
    let bits = color.bit_depth();
    let number = match decoder.find_tag_unsigned_vec::<u16>(Tag::SampleFormat)?.unwrap_or_default().first() {
        Some(2) => Number::Signed { bits },
        Some(3) => Number::Float,
        _ => Number::Unsigned { bits },
    };
    let mut numbers = |tag| decoder.get_tag_f64_vec(tag).unwrap_or_default();
    let tags = GeoTags {
        pixel_scale: numbers(Tag::ModelPixelScaleTag),
        tiepoint: numbers(Tag::ModelTiepointTag),
        transformation: numbers(Tag::ModelTransformationTag),
        keys: decoder.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap_or_default(),
    };
    let ground = tags.ground(size);
    let declared = decoder.get_tag_ascii_string(Tag::GdalNodata).ok();
    let declared = declared.and_then(|text| text.trim_matches(['\0', ' ']).replace(',', ".").parse().ok());
    // No ground lies this low, and SRTM's voids often survive a conversion without their tag.
    let void = (ground.is_some() && number == Number::Signed { bits: 16 }).then_some(i16::MIN.into());
    Ok((Header { size, number, channels: color.num_samples().into(), no_data: declared.or(void), ground }, bits))
}

fn read_chunks(decoder: &mut Decoder<impl Read + Seek>, header: &Header, grid: &mut Grid) -> TiffResult<()> {
    let planar = decoder.find_tag_unsigned::<u16>(Tag::PlanarConfiguration)? == Some(2);
    let ([width, height], (chunk_width, chunk_height)) = (header.size, decoder.chunk_dimensions());
    let across = width.div_ceil(chunk_width.max(1));
    let chunks = across.saturating_mul(height.div_ceil(chunk_height.max(1)));
    for chunk in 0..chunks {
        let planes =
            (0..if planar { header.channels.min(4) as u32 } else { 1 }).map(|plane| plane.saturating_mul(chunks));
        let planes =
            planes.map(|first| decoder.read_chunk(first.saturating_add(chunk))).collect::<TiffResult<Vec<_>>>()?;
        let (left, top) = (chunk % across * chunk_width, chunk / across * chunk_height);
        let (columns, rows) = (chunk_width.min(width - left) as usize, chunk_height.min(height - top) as usize);
        for row in 0..rows {
            let start = (top as usize + row) * width as usize + left as usize;
            for (index, pixel) in (start..start + columns).zip(row * columns..) {
                grid.set(index, |channel| match planar {
                    true => number(&planes[channel], pixel),
                    false => number(&planes[0], pixel * header.channels + channel),
                });
            }
        }
    }
    Ok(())
}

fn number(chunk: &DecodingResult, index: usize) -> f64 {
    let number = match chunk {
        DecodingResult::U8(all) => all.get(index).map(|&it| it.into()),
        DecodingResult::U16(all) => all.get(index).map(|&it| it.into()),
        DecodingResult::U32(all) => all.get(index).map(|&it| it.into()),
        DecodingResult::U64(all) => all.get(index).map(|&it| it as f64),
        DecodingResult::I8(all) => all.get(index).map(|&it| it.into()),
        DecodingResult::I16(all) => all.get(index).map(|&it| it.into()),
        DecodingResult::I32(all) => all.get(index).map(|&it| it.into()),
        DecodingResult::I64(all) => all.get(index).map(|&it| it as f64),
        DecodingResult::F16(all) => all.get(index).map(|&it| it.into()),
        DecodingResult::F32(all) => all.get(index).map(|&it| it.into()),
        DecodingResult::F64(all) => all.get(index).copied(),
    };
    number.unwrap_or(f64::NAN)
}
