//! `baker verify`: checks packs.

use std::{io::Write, path::PathBuf};

use talus_format::Pack;

/// Checks every byte and every invariant of a pack.
#[derive(clap::Args)]
pub struct Args {
    /// One or more packs.
    #[arg(required = true, value_name = "PACK")]
    packs: Vec<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    for path in args.packs {
        let pack = Pack::open(path)?;
        talus_baker::verify(&pack)?;
        crate::inspect::unless_closed(writeln!(std::io::stdout(), "{} is sound", pack.name()))?;
    }
    Ok(())
}
