//! Tells a heightmap's format by its signature, or by its name where it has none. Each reader streams into the map,
//! so memory stays near the size of the result.

mod exr;
mod geo;
mod grid;
mod picture;
mod raw;
#[cfg(test)]
mod tests;
mod tiff;

use std::io::{BufRead, BufReader, Cursor, Read, Seek};
use std::path::Path;

use image::ImageFormat;

use super::Heightmap;
use crate::input::{describe_lfs_pointer, describe_mistake, open_regular_file};
use crate::{Error, Problem};

/// What a file cannot say about itself.
///
/// ```
/// use talus_baker::heightmap::{Encoding, ReadOptions};
/// let map_tile = ReadOptions::new().encoding(Encoding::Terrarium);
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct ReadOptions {
    encoding: Option<Encoding>,
    channel: Option<Channel>,
    raw_size: Option<[u32; 2]>,
}

/// How metres are packed into the red, green and blue of a map tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// Mapbox's: `(R × 65536 + G × 256 + B) / 10 − 10000`.
    TerrainRgb,
    /// Mapzen's: `R × 256 + G + B / 256 − 32768`.
    Terrarium,
}

/// One channel of a picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Channel {
    /// Red, or the only channel of a grey picture.
    Red,
    /// Green.
    Green,
    /// Blue.
    Blue,
    /// Alpha.
    Alpha,
}

impl ReadOptions {
    /// For a grey picture, a file with georeferencing, or a square raw file.
    pub fn new() -> Self {
        Self::default()
    }

    /// Decodes heights from an 8-bit colour picture. Its transparent texels are holes.
    pub fn encoding(self, encoding: Encoding) -> Self {
        Self { encoding: Some(encoding), ..self }
    }

    /// Takes heights from one channel of a picture that is not grey.
    pub fn channel(self, channel: Channel) -> Self {
        Self { channel: Some(channel), ..self }
    }

    /// Gives the columns and rows of a file with no header. Its length then tells its samples' type.
    pub fn raw_size(self, width: u32, height: u32) -> Self {
        Self { raw_size: Some([width, height]), ..self }
    }
}

impl Heightmap {
    /// Reads a PNG, JPEG, WebP, TIFF, GeoTIFF, EXR, `.hgt`, `.r16`, `.r32` or `.raw` file.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        let path = path.as_ref();
        let file = open_regular_file(path).map_err(|cause| Error::Read { path: path.to_owned(), cause })?;
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        read(BufReader::with_capacity(1 << 16, file), &name, options)
            .map_err(|cause| Problem::new("", cause).in_file(path))
    }

    /// Reads the same formats from memory. `name` stands for the file's, whose extension tells a raw format.
    ///
    /// ```
    /// use talus_baker::heightmap::{Heightmap, ReadOptions};
    /// let heights = [0.0, 1.5, 4.0, 2.0, f32::NAN, 3.0].map(f32::to_le_bytes);
    /// let map = Heightmap::from_bytes(heights.as_flattened(), "dunes.r32", &ReadOptions::new().raw_size(3, 2))?;
    /// assert_eq!((map.range(), map.height(1, 0), map.height(1, 1)), ([0.0, 4.0], Some(1.5), None));
    /// # Ok::<(), talus_baker::Error>(())
    /// ```
    pub fn from_bytes(bytes: &[u8], name: &str, options: &ReadOptions) -> Result<Self, Error> {
        read(Cursor::new(bytes), name, options).map_err(|cause| Problem::new("", cause).in_file(Path::new(name)))
    }
}

fn read(mut file: impl BufRead + Seek, name: &str, options: &ReadOptions) -> Result<Heightmap, String> {
    let mut head = Vec::new();
    file.by_ref().take(64).read_to_end(&mut head).and_then(|_| file.rewind()).map_err(damaged)?;
    if let Some(pointer) = describe_lfs_pointer(&head) {
        return Err(format!("this is {pointer}"));
    }
    let is_raw = raw::Format::of(name).or(options.raw_size.map(|_| raw::Format::Unsigned));
    let decoded = match image::guess_format(&head) {
        _ if head.is_empty() => return Err("the file is empty".to_owned()),
        _ if let Some(mistake) = describe_mistake(&head) => Err(mistake),
        _ if head.starts_with(b"glTF") || is_raw.is_none() && head.starts_with(b"{") => {
            Err("this looks like a model, not a heightmap; `baker import` bakes glTF".to_owned())
        }
        _ if head.starts_with(b"II+\0") || head.starts_with(b"MM\0+") => tiff::read(&mut file, options),
        Ok(ImageFormat::Tiff) => tiff::read(&mut file, options),
        Ok(ImageFormat::Png) => return picture::read_png(file, options),
        Ok(ImageFormat::OpenExr) => exr::read(&mut file, options),
        Ok(format @ (ImageFormat::Jpeg | ImageFormat::WebP)) => picture::read_other(&mut file, format, options),
        _ if is_raw.is_none() && is_text(&head) => Err(
            "this is text, not a heightmap; convert an ASCII grid or a table to GeoTIFF, with gdal_translate for example".to_owned(),
        ),
        _ => {
            let unknown = "this is not PNG, JPEG, WebP, TIFF or EXR; if it holds bare samples, pass --raw-size WxH";
            return raw::read(file, is_raw.ok_or(unknown)?, name, options);
        }
    };
    // A raw file's first samples can spell a short signature.
    decoded.or_else(|cause| is_raw.and_then(|format| raw::read(file, format, name, options).ok()).ok_or(cause))
}

fn is_text(head: &[u8]) -> bool {
    let is_marked = [&b"\xef\xbb\xbf"[..], b"\xff\xfe", b"\xfe\xff"].iter().any(|mark| head.starts_with(mark));
    let is_plain = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace() || is_marked && *byte == 0;
    head.iter().skip(if is_marked { 3 } else { 0 }).all(is_plain)
}

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("cannot be decoded: {}", cause.to_string().trim_end())
}
