//! Compares pictures by FLIP (Andersson et al., 2020), which weighs a difference as a viewer would.

use std::ffi::OsString;
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use image::RgbImage;
use nv_flip::FlipImageRgb8;

use super::Run;
use super::report::Outcome;
use super::suite::{Asset, Picture};
use crate::rebake;

/// Another driver moves stray pixels everywhere, and a changed asset moves many in one place. The mean over a tile
/// tells them apart, where the mean over the picture would hide a small change.
const TILE: usize = 16;

pub fn check(run: &Run<'_>, asset: &Asset, picture: &Picture, path: &Path) -> Result<Outcome> {
    let drawn = run.scratch.path().join("picture.png");
    let mut arguments: Vec<OsString> = vec![
        "render".into(),
        path.into(),
        "-o".into(),
        drawn.clone().into(),
        format!("--size={}", picture.size).into(),
    ];
    arguments.extend(picture.camera.iter().map(|camera| format!("--camera={camera}").into()));
    arguments.extend(picture.render.iter().map(Into::into));
    // The pack is a scratch file, whose name would mean nothing to the reader.
    let retold =
        |error: anyhow::Error| error.to_string().replace(&*path.to_string_lossy(), &asset.file.to_string_lossy());
    rebake::baker(run.folder, arguments).map_err(|error| anyhow!(retold(error)))?;

    let (name, bytes) = (asset.reference_name(Some(picture)), std::fs::read(drawn)?);
    let actual = image::load_from_memory(&bytes)?.into_rgb8();
    let Some(recorded) = run.reference(&name, &bytes)? else {
        return Ok(Outcome { pictures: vec![("actual", actual)], ..Outcome::unrecorded(&name) });
    };
    let expected = image::load_from_memory(&recorded)
        .with_context(|| format!("expected/{name} is damaged; record it again with --bless"))?
        .into_rgb8();
    if expected.dimensions() != actual.dimensions() {
        let fault = format!("its size went from {:?} to {:?}", expected.dimensions(), actual.dimensions());
        return Ok(Outcome { pictures: vec![("expected", expected), ("actual", actual)], ..Outcome::failed(fault) });
    }
    let (worst, difference) = compare(&expected, &actual);
    Ok(Outcome {
        has_passed: f64::from(worst) <= picture.tolerance,
        message: format!("its worst tile differs by {worst:.3}, of {} allowed", picture.tolerance),
        pictures: vec![("expected", expected), ("actual", actual), ("difference", difference)],
    })
}

/// The greatest mean error of a tile, and a heat map of the errors.
fn compare(expected: &RgbImage, actual: &RgbImage) -> (f32, RgbImage) {
    let (width, height) = actual.dimensions();
    let [expected, actual] = [expected, actual].map(|picture| FlipImageRgb8::with_data(width, height, picture));
    let errors = nv_flip::flip(expected, actual, nv_flip::DEFAULT_PIXELS_PER_DEGREE);
    let columns = (width as usize).div_ceil(TILE);
    let mut sums = vec![0.0; columns * (height as usize).div_ceil(TILE)];
    for (index, error) in errors.to_vec().into_iter().enumerate() {
        sums[index / width as usize / TILE * columns + index % width as usize / TILE] += error;
    }
    let heat =
        RgbImage::from_vec(width, height, errors.apply_color_lut(&nv_flip::magma_lut()).to_vec()).unwrap_or_default();
    (sums.into_iter().fold(0.0, f32::max) / (TILE.min(width as usize) * TILE.min(height as usize)) as f32, heat)
}
