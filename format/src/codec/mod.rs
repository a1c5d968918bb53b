//! From a page as shaders read it to its bytes in the file, and back.

mod clusters;
mod connectivity;
mod heights;
mod lanes;
mod vertices;

use std::{cell::RefCell, io};

use rkyv::{Archive, Deserialize, Serialize};
use zstd::zstd_safe::{self, CCtx, CParameter, DCtx};

use self::clusters::Boxes;
use crate::{PageKind, error::Fault};

/// How hard pages are compressed. All give the same decoded pages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// Pages are stored as shaders read them.
    None,
    /// Plain zstd: the quickest to bake and to decode.
    Fast,
    /// Geometry is predicted before zstd.
    #[default]
    Balanced,
    /// The fewest bytes: slower to bake and to decode.
    Best,
}

/// How one page is stored.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Codec {
    Raw,
    Zstd,
    /// Clusters as lanes of residuals.
    Predicted,
    /// The same, without the leaf boxes.
    PredictedWithoutBoxes,
    /// Heights as differences.
    Differences,
}

thread_local! {
    static COMPRESSOR: RefCell<CCtx<'static>> = RefCell::new(CCtx::create());
    static DECOMPRESSOR: RefCell<DCtx<'static>> = RefCell::new(DCtx::create());
}

/// The result is never longer than the page.
pub(crate) fn encode(kind: PageKind, page: &[u8], compression: Compression) -> io::Result<(Codec, Vec<u8>)> {
    let (level, prediction) = match compression {
        Compression::None => return Ok((Codec::Raw, page.to_vec())),
        Compression::Fast => (1, None),
        Compression::Balanced => (3, Some((Codec::Predicted, Boxes::Stored, HUFFMAN_ONLY))),
        Compression::Best => (19, Some((Codec::PredictedWithoutBoxes, Boxes::Rebuilt, 19))),
    };
    if let (PageKind::Clusters, Some((codec, boxes, level))) = (kind, prediction)
        && let Some(lanes) = clusters::encode(page, boxes)
    {
        // Prediction keeps only what a tidy page holds, and decoding is the surest way to learn if this is one.
        let (stored, mut decoded) = (lanes.finish(level)?, vec![0; page.len()]);
        if stored.len() < page.len() && decode(codec, &stored, &mut decoded).is_ok() && decoded == page {
            return Ok((codec, stored));
        }
    }
    let (codec, stored) = match kind == PageKind::Heights && prediction.is_some() {
        true => (Codec::Differences, compress(&heights::to_differences(page), level)?),
        false => (Codec::Zstd, compress(page, level)?),
    };
    Ok(if stored.len() < page.len() { (codec, stored) } else { (Codec::Raw, page.to_vec()) })
}

pub(crate) fn decode(codec: Codec, stored: &[u8], page: &mut [u8]) -> Result<(), Fault> {
    match codec {
        Codec::Raw => unreachable!("a raw page is read straight into place"),
        Codec::Zstd => decompress(stored, page),
        Codec::Differences => decompress(stored, page).map(|()| heights::from_differences(page)),
        Codec::Predicted => clusters::decode(stored, Boxes::Stored, page),
        Codec::PredictedWithoutBoxes => clusters::decode(stored, Boxes::Rebuilt, page),
    }
}

/// The level at which zstd hardly looks for repeats and only codes bytes, which decodes much faster.
const HUFFMAN_ONLY: i32 = 0;

fn compress(bytes: &[u8], level: i32) -> io::Result<Vec<u8>> {
    let mut stored = Vec::with_capacity(zstd_safe::compress_bound(bytes.len()));
    let compress = |context: &mut CCtx| {
        if level != HUFFMAN_ONLY {
            return context.compress(&mut stored, bytes, level);
        }
        for parameter in [CParameter::CompressionLevel(1), CParameter::HashLog(6), CParameter::MinMatch(7)] {
            context.set_parameter(parameter)?;
        }
        context.compress2(&mut stored, bytes)
    };
    COMPRESSOR.with_borrow_mut(compress).map_err(|code| io::Error::other(zstd_safe::get_error_name(code)))?;
    Ok(stored)
}

fn decompress(stored: &[u8], into: &mut [u8]) -> Result<(), Fault> {
    match DECOMPRESSOR.with_borrow_mut(|context| context.decompress(into, stored)) {
        Ok(size) if size == into.len() => Ok(()),
        Ok(_) => Err("it decompresses to the wrong size".into()),
        Err(code) => Err(zstd_safe::get_error_name(code).into()),
    }
}
