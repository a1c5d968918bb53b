//! zstd frames.

use std::{cell::RefCell, io};

use zstd::zstd_safe::{self, CCtx, DCtx, zstd_sys};

use crate::error::Fault;

thread_local! {
    static COMPRESSOR: RefCell<CCtx<'static>> = RefCell::new(CCtx::create());
    static DECOMPRESSOR: RefCell<DCtx<'static>> = RefCell::new(DCtx::create());
}

pub(super) fn compress(bytes: &[u8], level: i32) -> io::Result<Vec<u8>> {
    let mut stored = Vec::with_capacity(zstd_safe::compress_bound(bytes.len()));
    let result = COMPRESSOR.with_borrow_mut(|context| context.compress(&mut stored, bytes, level));
    result.map(|_| stored).map_err(|code| io::Error::other(zstd_safe::get_error_name(code)))
}

/// An ordinary frame that codes each byte and all but ignores repeats, which decodes about twice as fast.
pub(super) fn compress_without_repeats(bytes: &[u8]) -> io::Result<Vec<u8>> {
    use zstd_sys::ZSTD_cParameter::{ZSTD_c_compressionLevel, ZSTD_c_experimentalParam5, ZSTD_c_hashLog};
    // A level this low steps over nearly all the input. It would store the bytes raw, but for the parameter that
    // `zstd.h` calls `ZSTD_c_literalCompressionMode`, which the safe wrapper lacks.
    let parameters = [(ZSTD_c_compressionLevel, -(1 << 16)), (ZSTD_c_hashLog, 6), (ZSTD_c_experimentalParam5, 1)];
    let mut stored = vec![0u8; zstd_safe::compress_bound(bytes.len())];
    // SAFETY: the context is checked, used only here and freed once, and both buffers are as long as they are said to be.
    let size = unsafe {
        let context = zstd_sys::ZSTD_createCCtx();
        if context.is_null() {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        for (parameter, value) in parameters {
            zstd_sys::ZSTD_CCtx_setParameter(context, parameter, value);
        }
        let size = zstd_sys::ZSTD_compress2(
            context,
            stored.as_mut_ptr().cast(),
            stored.len(),
            bytes.as_ptr().cast(),
            bytes.len(),
        );
        zstd_sys::ZSTD_freeCCtx(context);
        size
    };
    // Errors are the greatest sizes.
    if size > stored.len() {
        return Err(io::Error::other(zstd_safe::get_error_name(size)));
    }
    stored.truncate(size);
    Ok(stored)
}

pub(super) fn decompress(stored: &[u8], into: &mut [u8]) -> Result<(), Fault> {
    match DECOMPRESSOR.with_borrow_mut(|context| context.decompress(into, stored)) {
        Ok(size) if size == into.len() => Ok(()),
        Ok(_) => Err("it decompresses to the wrong size".into()),
        Err(code) => Err(zstd_safe::get_error_name(code).into()),
    }
}

#[test]
fn bytes_are_coded_though_repeats_are_ignored() {
    let bytes: Vec<u8> = (0..8000).map(|index| (index % 16) as u8).collect();
    let (stored, mut decoded) = (compress_without_repeats(&bytes).unwrap(), vec![0; bytes.len()]);
    decompress(&stored, &mut decoded).unwrap();
    assert!(decoded == bytes && (4000..4100).contains(&stored.len()), "{} bytes", stored.len());
}
