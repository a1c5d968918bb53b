//! PNG, JPEG, WebP and KTX2 images, known by their content.

use std::borrow::Cow;
use std::io::Cursor;

use basisu::{DecodeFlags, TargetFormat, Transcoder};
use image::{DynamicImage, ImageDecoder, ImageReader, RgbaImage};

use super::files::Unavailable;
use super::{Model, limits};
use crate::error::Problem;
use crate::input::describe_lfs_pointer;

const KTX2_SIGNATURE: &[u8] = b"\xabKTX 20\xbb";

/// What an image's header says.
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub size: [u32; 2],
    pub has_alpha: bool,
}

impl Model {
    /// Hands `read` the bytes of an image as they are stored: a PNG file's, for example.
    pub(super) fn with_image_bytes<T>(&self, index: usize, read: impl FnOnce(&[u8]) -> T) -> Result<T, Unavailable> {
        let (image, place) = (&self.document.images[index], format!("images[{index}]"));
        match (image.buffer_view, &image.uri) {
            (Some(view), _) => {
                let view = self.view(view.value(), &format!("{place}.bufferView"));
                Ok(read(view.map_err(Unavailable::Fatal)?.0))
            }
            (None, Some(uri)) => Ok(read(&self.files.read(uri, &format!("{place}.uri"), &self.warnings)?)),
            (None, None) => Err(Unavailable::Missing(Problem::new(place, "has neither a uri nor a bufferView"))),
        }
    }

    /// An image's header and a hash of its bytes.
    pub(super) fn probe_image(&self, index: usize) -> Result<(Header, u128), Unavailable> {
        let probed = self.with_image_bytes(index, |bytes| Ok((header(bytes)?, xxhash_rust::xxh3::xxh3_128(bytes))))?;
        let (header, hash) = probed.map_err(|cause: String| Unavailable::Missing(self.image_problem(index, &cause)))?;
        let [width, height] = header.size;
        if width.max(height) > limits::IMAGE_SIDE || u64::from(width) * u64::from(height) > limits::IMAGE_TEXELS {
            let (side, texels) = (limits::IMAGE_SIDE, limits::IMAGE_TEXELS);
            let cause = format!("is {width}x{height}; the limit is {side} a side and {texels} texels");
            return Err(Unavailable::Fatal(self.image_problem(index, &cause)));
        }
        Ok((header, hash))
    }

    /// Decodes an image that has been probed.
    pub(super) fn decode_image(&self, index: usize) -> Result<RgbaImage, Problem> {
        self.with_image_bytes(index, decode)?.map_err(|cause| self.image_problem(index, &cause))
    }

    fn image_problem(&self, index: usize, cause: &str) -> Problem {
        let file = self.document.images[index].uri.as_ref().filter(|uri| !uri.starts_with("data:"));
        let subject = file.map_or(Cow::from("the image"), |uri| format!("\"{uri:.200}\"").into());
        Problem::new(format!("images[{index}]"), format!("{subject} {cause}"))
    }
}

fn header(bytes: &[u8]) -> Result<Header, String> {
    let header = if bytes.starts_with(KTX2_SIGNATURE) {
        let transcoder = transcoder(bytes)?;
        Header { size: transcoder.base_dimensions().into(), has_alpha: transcoder.has_alpha() }
    } else {
        let decoder = decoder(bytes)?;
        Header { size: decoder.dimensions().into(), has_alpha: decoder.color_type().has_alpha() }
    };
    if header.size.contains(&0) { Err("has no texels".to_owned()) } else { Ok(header) }
}

/// Colour profiles and orientation tags are ignored, as glTF requires.
fn decode(bytes: &[u8]) -> Result<RgbaImage, String> {
    if !bytes.starts_with(KTX2_SIGNATURE) {
        return DynamicImage::from_decoder(decoder(bytes)?).map(DynamicImage::into_rgba8).map_err(undecodable);
    }
    let transcoder = transcoder(bytes)?;
    let (width, height) = transcoder.base_dimensions();
    let texels = transcoder.transcode(0, TargetFormat::Rgba32, DecodeFlags::NONE);
    let texels = texels.map_err(|cause| undecodable(format_args!("{cause:?}")))?;
    RgbaImage::from_raw(width, height, texels).ok_or_else(|| undecodable("it has too few texels"))
}

fn decoder(bytes: &[u8]) -> Result<impl ImageDecoder, String> {
    if let Some(pointer) = describe_lfs_pointer(bytes) {
        return Err(format!("is {pointer}"));
    }
    let format = image::guess_format(bytes).ok().filter(|format| format.reading_enabled());
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format.ok_or("is not PNG, JPEG, WebP or KTX2")?);
    let mut limits = image::Limits::no_limits();
    limits.max_alloc = Some(8 * limits::IMAGE_TEXELS);
    reader.limits(limits);
    reader.into_decoder().map_err(undecodable)
}

fn transcoder(bytes: &[u8]) -> Result<Transcoder<'_>, String> {
    let transcoder = Transcoder::new(bytes).ok().filter(|transcoder| transcoder.supports(TargetFormat::Rgba32));
    transcoder.ok_or_else(|| "is a KTX2 file that is damaged, or holds neither ETC1S nor UASTC".to_owned())
}

fn undecodable(cause: impl std::fmt::Display) -> String {
    format!("cannot be decoded ({})", cause.to_string().trim_end())
}
