//! `baker adapter`: says which device would draw, and by which paths.

use anyhow::Result;
use talus_runtime::Headless;
use talus_runtime::wgpu::Features;

use crate::console::say;

/// Says which graphics adapter draws, and which optional paths it has.
#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args) -> Result<()> {
    let gpu = Headless::open()?;
    let info = gpu.adapter.get_info();
    say(format_args!("{} ({}, {} {})", info.name, info.backend, info.driver, info.driver_info))?;
    let paths = [
        ("atomics-64", Features::SHADER_INT64_ATOMIC_MIN_MAX),
        ("mesh-shaders", Features::EXPERIMENTAL_MESH_SHADER),
        ("ray-query", Features::EXPERIMENTAL_RAY_QUERY),
        ("texture-compression", Features::TEXTURE_COMPRESSION_BC),
        ("timestamps", Features::TIMESTAMP_QUERY),
    ];
    for (name, feature) in paths {
        say(format_args!("  {name:<20} {}", if gpu.device.features().contains(feature) { "yes" } else { "no" }))?;
    }
    Ok(())
}
