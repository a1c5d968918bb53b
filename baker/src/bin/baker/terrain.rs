//! `baker terrain`: bakes a heightmap as ground.

use std::path::PathBuf;
use std::time::Instant;

use talus_baker::heightmap::Heightmap;
use talus_baker::{Terrain, TerrainScale};

use crate::{baking, console, heights, paths};

/// Bakes a heightmap as displaced ground.
#[derive(clap::Args)]
pub struct Args {
    /// A PNG, JPEG, WebP, TIFF, GeoTIFF, EXR, .hgt, .r16, .r32 or .raw file.
    heightmap: PathBuf,
    /// The pack, or a folder for it [default: the heightmap's name with .pack].
    #[arg(short, long, value_name = "PACK")]
    output: Option<PathBuf>,
    /// The distance between samples [default: from the georeferencing, or chosen].
    #[arg(long, value_name = "S|SX,SZ", value_parser = parse_spacing, allow_hyphen_values = true)]
    spacing: Option<[f64; 2]>,
    /// Multiplies heights, which in a plain image run from 0 to 1 [default: from the georeferencing, or chosen].
    #[arg(long, value_name = "K", value_parser = heights::parse_height, allow_hyphen_values = true)]
    height_scale: Option<f64>,
    #[command(flatten)]
    heights: heights::Args,
    #[command(flatten)]
    baking: baking::Args,
}

fn parse_spacing(text: &str) -> Result<[f64; 2], &'static str> {
    let distance = |text: &str| text.trim().parse().ok().filter(|number: &f64| number.is_normal() && *number > 0.0);
    let (x, z) = text.split_once(',').unwrap_or((text, text));
    distance(x).zip(distance(z)).map(Into::into).ok_or("give one positive number or two, such as 30 or 22,30")
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let (start, source) = (Instant::now(), &args.heightmap);
    let name = source.file_name().unwrap_or_default().to_string_lossy();
    let pack = match &args.output {
        Some(file) if !paths::names_folder(file) => file.clone(),
        folder => folder.clone().unwrap_or_default().join(paths::named_after(source, "pack")),
    };
    paths::check_distinct(source, &pack)?;
    let map = Heightmap::open(source, &args.heights.options())?;
    if let Some(folder) = args.output.as_deref().filter(|output| paths::names_folder(output)) {
        paths::make_folder(folder)?;
    }
    let [width, height] = map.size();
    let mut terrain = Terrain::new(name, map);
    if let Some([x, z]) = args.spacing {
        terrain = terrain.spacing(x, z);
    }
    if let Some(scale) = args.height_scale {
        terrain = terrain.height_scale(scale);
    }
    let TerrainScale { spacing: [x, z], height_scale, .. } = terrain.scale();
    let report =
        args.baking.run(source, args.baking.options(), |options| talus_baker::bake_terrain(terrain, &pack, options))?;
    report.warnings.iter().for_each(|warning| console::warn(format_args!("{}: {warning}", source.display())));
    console::say(format_args!(
        "{}: {width}x{height} samples, --spacing {},{} --height-scale {}, {} in {:.2} s",
        pack.display(),
        x as f32,
        z as f32,
        height_scale as f32,
        indicatif::HumanBytes(report.bytes),
        start.elapsed().as_secs_f64()
    ))
}
