//! Draws `--mode reference` until every pixel has its samples.

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use talus_runtime::Camera;

use super::Stage;
use crate::console;

/// Begins again on the pages that are resident, and loads no more, so that every run gives the same pixels.
pub fn converge(stage: &mut Stage, camera: &Camera, samples: u32, only_pixel: Option<[u32; 2]>) -> Result<()> {
    let paths = &mut stage.view.settings.paths;
    (paths.samples, paths.only_pixel) = (samples, only_pixel);
    stage.view.restart();
    let style = ProgressStyle::with_template("{pos}/{len} samples {wide_bar} {elapsed:>3}, {eta} to go");
    let bar = ProgressBar::new(samples.into()).with_style(style.unwrap_or(ProgressStyle::default_bar()));
    let (mut overruns, mut non_finite, mut culprit) = (0u64, 0u64, None);
    loop {
        stage.draw(camera)?;
        let stats = stage.view.stats();
        overruns += u64::from(stats.ray_overruns);
        non_finite += u64::from(stats.non_finite_samples);
        culprit = culprit.or(stats.non_finite_pixel);
        bar.set_position((samples - stats.samples_left).into());
        if stats.samples_left == 0 {
            break;
        }
    }
    bar.finish_and_clear();
    if overruns > 0 {
        console::warn(format_args!(
            "{overruns} rays were given up after too many steps, and may have missed something"
        ));
    }
    if let Some([x, y]) = culprit {
        console::warn(format_args!(
            "{non_finite} samples were NaN or infinite and are left out; --pixel {x},{y} traces one"
        ));
    }
    if let Some([x, y]) = only_pixel {
        let pixels: Vec<[f32; 4]> = stage.gpu.read(stage.view.picture().texture())?;
        let [red, green, blue, _] = pixels[y as usize * stage.view.size()[0] as usize + x as usize];
        console::say(format_args!("{red} {green} {blue}"))?;
    }
    Ok(())
}

pub fn parse_pixel(text: &str) -> Result<[u32; 2], String> {
    let parse = |(x, y): (&str, &str)| Some([x.trim().parse().ok()?, y.trim().parse().ok()?]);
    text.split_once(',')
        .and_then(parse)
        .ok_or_else(|| "give a column and a row from the top left, such as 64,32".into())
}
