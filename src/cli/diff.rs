//! `grantd diff`.

mod json;
mod markdown;
mod report;
mod side;

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::Result;
use clap::builder::BoolishValueParser;

use super::NO;
use super::output::{self, Output, complain, count};
use super::progress::Progress;
use crate::model::Kind;
use crate::snapshot::diff::Options;
use report::Report;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Table,
    Json,
    Csv,
    Markdown,
}

/// Show who gains and who loses what. Exits with 0 if nobody's access changes, and with 1 if it does
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd diff examples/org examples/org,examples/change.yaml
  grantd diff main/force-app,users.csv force-app,users.csv --format markdown
  grantd diff 127.0.0.1:50051 examples/org")]
pub struct Args {
    /// Files, folders and zip archives with commas between them, or a server: HOST:PORT, https://HOST:PORT or unix:PATH
    old: OsString,
    /// The same, for what would replace it
    new: OsString,
    /// Compare profiles, sets and groups, as is done when neither side has users
    #[arg(long, env = "GRANTD_SETS", value_parser = BoolishValueParser::new())]
    sets: bool,
    /// How many changes a table shows
    #[arg(long, env = "GRANTD_LIMIT", value_name = "N", default_value_t = 50)]
    limit: usize,
    /// Show every change and every name, however many there are
    #[arg(long, env = "GRANTD_ALL", value_parser = BoolishValueParser::new())]
    all: bool,
    /// How to print the answer
    #[arg(
        long,
        env = "GRANTD_FORMAT",
        default_value = "table",
        ignore_case = true
    )]
    format: Format,
    #[command(flatten)]
    reading: side::Args,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let progress = Progress::new("comparing");
    let [old, new] = args.reading.open(&args.old, &args.new)?;
    let max_findings = if args.all {
        usize::MAX
    } else {
        Options::default().max_findings
    };
    let options = Options {
        of_sets: args.sets,
        max_findings,
    };
    let report = Report::new(&old, &new, options);
    drop(progress);

    for (name, side) in [("OLD", &old), ("NEW", &new)] {
        if side.warnings > 0 {
            let warnings = count(side.warnings, "warning");
            complain(
                "note",
                format!("{name} has {warnings}; `grantd validate` lists them"),
            );
        }
        if !report.diff.of_sets && side.snapshot.tables().len(Kind::User) == 0 {
            complain(
                "note",
                format!("{name} has no users; --sets compares profiles, sets and groups instead"),
            );
        }
    }
    let format = if args.format == Format::Csv {
        output::Format::Csv
    } else {
        output::Format::Table
    };
    let limit = Some(args.limit).filter(|_| !args.all);
    Output::with(format, |output| match args.format {
        Format::Json => json::print(output, &report),
        Format::Markdown => markdown::print(output, &report, limit),
        Format::Table => report.print_table(output, limit),
        Format::Csv => report.print_csv(output),
    })?;
    Ok(if report.changes_access() {
        NO.into()
    } else {
        ExitCode::SUCCESS
    })
}
