//! Any model is refused, or else baked into a pack that verifies. This reaches the accessor decoder as files do.
#![no_main]

use std::borrow::Cow;

use talus_baker::{Compression, Options};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    let (model, pack) = (folder.path().join("model"), folder.path().join("pack"));
    std::fs::write(&model, with_true_lengths(input)).unwrap();
    let options = Options::new().root(folder.path()).compression(Compression::None);
    if talus_baker::bake(&model, &pack, &options).is_ok() {
        talus_baker::verify(&talus_format::Pack::open(&pack).unwrap()).unwrap();
    }
});

/// Mends the lengths in a GLB, so that its JSON can grow and shrink.
fn with_true_lengths(input: &[u8]) -> Cow<'_, [u8]> {
    let tag = input.windows(4).position(|window| window == b"BIN\0");
    let Some(tag) = tag.filter(|&tag| tag >= 24 && input.starts_with(b"glTF")) else { return input.into() };
    let mut glb = input.to_vec();
    for (at, length) in [(8, input.len()), (12, tag - 24), (tag - 4, input.len() - tag - 4)] {
        glb[at..at + 4].copy_from_slice(&(length as u32).to_le_bytes());
    }
    glb.into()
}
