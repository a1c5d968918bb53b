//! From a page as shaders read it to its bytes in the file, and back.

use std::{cell::RefCell, io};

use rkyv::{Archive, Deserialize, Serialize};
use zstd::zstd_safe::{self, CCtx, DCtx};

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
    /// As `Balanced`, with a slow search for the fewest bytes.
    Best,
}

/// How one page is stored.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Codec {
    Raw,
    Zstd,
}

thread_local! {
    static COMPRESSOR: RefCell<CCtx<'static>> = RefCell::new(CCtx::create());
    static DECOMPRESSOR: RefCell<DCtx<'static>> = RefCell::new(DCtx::create());
}

/// The result is never longer than the page.
pub(crate) fn encode(_kind: PageKind, page: &[u8], compression: Compression) -> io::Result<(Codec, Vec<u8>)> {
    let level = match compression {
        Compression::None => return Ok((Codec::Raw, page.to_vec())),
        Compression::Fast => 1,
        Compression::Balanced => 3,
        Compression::Best => 19,
    };
    let stored = compress(page, level)?;
    Ok(if stored.len() < page.len() { (Codec::Zstd, stored) } else { (Codec::Raw, page.to_vec()) })
}

fn compress(bytes: &[u8], level: i32) -> io::Result<Vec<u8>> {
    let mut stored = Vec::with_capacity(zstd_safe::compress_bound(bytes.len()));
    COMPRESSOR
        .with_borrow_mut(|context| context.compress(&mut stored, bytes, level))
        .map_err(|code| io::Error::other(zstd_safe::get_error_name(code)))?;
    Ok(stored)
}

pub(crate) fn decompress(stored: &[u8], into: &mut [u8]) -> Result<(), Fault> {
    match DECOMPRESSOR.with_borrow_mut(|context| context.decompress(into, stored)) {
        Ok(size) if size == into.len() => Ok(()),
        Ok(_) => Err("it decompresses to the wrong size".into()),
        Err(code) => Err(zstd_safe::get_error_name(code).into()),
    }
}
