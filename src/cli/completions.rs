//! `grantd completions`.

use anyhow::Result;
use clap::CommandFactory;

use super::Cli;
use super::output::{Format, Output};

/// Print a script that completes commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  source <(grantd completions bash)
  grantd completions fish > ~/.config/fish/completions/grantd.fish")]
pub struct Args {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn run(args: Args) -> Result<()> {
    // The generator panics where a write fails, so it never sees the pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "grantd", &mut script);
    Output::with(Format::Table, |output| output.verbatim(&script))
}
