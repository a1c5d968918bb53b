//! OpenEXR, with half or float samples.

use std::cell::Cell;
use std::io::{BufRead, Seek};

use exr::meta::MetaData;
use exr::prelude::{ReadChannels, ReadLayers, ReadSpecificChannel};

use super::grid::{Grid, Header, Number};
use super::{ReadOptions, damaged};
use crate::heightmap::Heightmap;

pub(super) fn read(mut file: impl BufRead + Seek, options: &ReadOptions) -> Result<Heightmap, String> {
    let meta = MetaData::read_from_buffered(&mut file, false).map_err(damaged)?;
    let layer = meta.headers.first().ok_or("it has no layer")?;
    let names: Vec<String> = layer.channels.list.iter().map(|channel| channel.name.to_string()).collect();
    // A renderer puts its layer's name in front: `ViewLayer.Combined.R`.
    let find = |wanted: &str| {
        names.iter().find(|name| name.rsplit('.').next().is_some_and(|it| it.eq_ignore_ascii_case(wanted)))
    };
    let mut chosen: Vec<&String> = match (find("R"), find("G"), find("B")) {
        (Some(red), Some(green), Some(blue)) => vec![red, green, blue],
        _ => {
            let grey = ["Y", "R", "V", "Z", "height"]
                .into_iter()
                .find_map(find)
                .or(names.first().filter(|_| names.len() == 1));
            vec![grey.ok_or_else(|| format!("none of its channels ({}) is Y, R or Z", names.join(", ")))?]
        }
    };
    let alpha = find("A").filter(|alpha| !chosen.contains(alpha));
    chosen.extend(alpha);

    let size = [layer.layer_size.0, layer.layer_size.1].map(|side| u32::try_from(side).unwrap_or(u32::MAX));
    let grid = Cell::new(Some(Grid::new(Header::plain(size, Number::Float, chosen.len()), options)?));
    let name = |index: usize| chosen.get(index).map_or(format!("absent {index}"), |name| name.to_string());
    let text = |index| exr::prelude::Text::new_or_none(name(index)).ok_or("a channel's name is not Latin-1");
    let store = move |grid: &mut Option<Grid>, at: exr::math::Vec2<usize>, pixel: (f32, f32, f32, f32)| {
        if let Some(grid) = grid.as_mut().filter(|_| at.0 < size[0] as usize && at.1 < size[1] as usize) {
            grid.set(at.1 * size[0] as usize + at.0, |channel| <[f32; 4]>::from(pixel)[channel].into());
        }
    };
    file.rewind().map_err(damaged)?;
    let channels = exr::prelude::read().no_deep_data().largest_resolution_level().specific_channels();
    let channels = channels.required(text(0)?).optional(text(1)?, 0.0).optional(text(2)?, 0.0).optional(text(3)?, 0.0);
    let layers = channels.collect_pixels(move |_, _| grid.take(), store).first_valid_layer();
    let image = layers.all_attributes().from_buffered(file).map_err(damaged)?;
    image.layer_data.channel_data.pixels.ok_or("it has no layer")?.finish()
}
