//! `baker completions`: a shell's completion script.

use std::io::Write;

use clap::CommandFactory;

/// Prints a script that completes baker's commands and options in a shell.
#[derive(clap::Args)]
pub struct Args {
    shell: clap_complete::Shell,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut crate::Cli::command(), "baker", &mut script);
    crate::console::print(|out| out.write_all(&script))
}
