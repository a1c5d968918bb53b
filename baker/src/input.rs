//! Opens inputs, and says what a file is when it is not what its reader expects.

use std::path::Path;
use std::{fs, io};

/// Anything but a regular file is refused unopened: a pipe would block, and a device may never end.
pub(crate) fn open_regular_file(path: &Path) -> io::Result<fs::File> {
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        let kind = if metadata.is_dir() { "it is a folder" } else { "it is not a regular file" };
        return Err(io::Error::new(io::ErrorKind::InvalidInput, kind));
    }
    fs::File::open(path)
}

/// Says what a Git LFS pointer is, if `bytes` are one.
pub(crate) fn describe_lfs_pointer(bytes: &[u8]) -> Option<&'static str> {
    bytes
        .starts_with(b"version https://git-lfs")
        .then_some("a Git LFS pointer, not the data itself; run `git lfs pull`")
}

/// Says what a file is and what to do, if its first bytes show that it is neither a model nor a heightmap.
pub(crate) fn describe_mistake(head: &[u8]) -> Option<String> {
    let text = head.strip_prefix("\u{feff}".as_bytes()).unwrap_or(head).trim_ascii_start();
    let has_tag = |tag: &[u8]| text.get(..tag.len()).is_some_and(|start| start.eq_ignore_ascii_case(tag));
    let archives: [&[u8]; 4] = [b"PK\x03\x04", b"\x1f\x8b\x08", b"7z\xbc\xaf", b"Rar!"];
    let what = if archives.iter().any(|signature| head.starts_with(signature)) {
        "a compressed archive; unpack it and name the file inside"
    } else if has_tag(b"<!doctype html") || has_tag(b"<html") {
        "a web page; download the file itself"
    } else if head.starts_with(&talus_format::MAGIC) {
        "a pack already; name the file that it was baked from"
    } else {
        describe_lfs_pointer(head)?
    };
    Some(format!("this is {what}"))
}
