//! The command line: one file for each subcommand, which parses and prints.

mod serve;
mod sources;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Answers Salesforce-style permission checks from memory
#[derive(Parser)]
#[command(name = "grantd", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Serve(serve::Args),
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Serve(args) => serve::run(args),
    };
    result.map_or_else(
        |error| {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}
