//! `baker import`: bakes glTF models.

use std::path::PathBuf;

/// Bakes a glTF model into a pack.
#[derive(clap::Args)]
pub struct Args {
    /// A .gltf or .glb file.
    model: PathBuf,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    anyhow::bail!("{}: this baker cannot read glTF", args.model.display())
}
