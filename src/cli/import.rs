//! `grantd import`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use clap::builder::BoolishValueParser;
use serde_json::json;

use super::change;
use super::origin::Files;
use super::output::{Format, Table, complain};
use crate::model::Kind;
use crate::proto::v1::ImportOptions;

/// Load files into an org on a server, as one revision: all of them or none
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd import examples/org --dry-run
  grantd import examples/org --replace")]
pub struct Args {
    /// Files, folders and zip archives, as for --from
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Drop all that the org holds now. Otherwise the files are merged into it
    #[arg(long, env = "GRANTD_REPLACE", value_parser = BoolishValueParser::new())]
    replace: bool,
    /// Fail unless the org is at this revision, such as the one that a dry run was tried on
    #[arg(long, env = "GRANTD_IF_REVISION", value_name = "REVISION")]
    if_revision: Option<u64>,
    #[command(flatten)]
    change: change::Args,
    #[command(flatten)]
    files: Files,
}

pub fn run(
    Args {
        paths,
        replace,
        if_revision,
        change,
        mut files,
    }: Args,
) -> Result<()> {
    // Beside typed paths, those of GRANTD_FROM would be a surprise.
    if !paths.is_empty()
        && std::env::var_os("GRANTD_FROM")
            .is_some_and(|variable| files.from == [PathBuf::from(variable)])
    {
        files.from.clear();
    }
    files.from.extend(paths);
    ensure!(
        files.are_given(),
        "name the files to import, as in `grantd import examples/org`"
    );
    let (org, paths) = files.of_one_org(change.server.org())?;
    let server = change.server.server.connect(&org)?;
    let date_order = files
        .flags
        .date_order
        .and_then(|order| order.to_possible_value());
    let options = ImportOptions {
        replace,
        dry_run: change.dry_run,
        if_revision,
        date_order: date_order
            .map(|order| order.get_name().to_owned())
            .unwrap_or_default(),
        encoding: files
            .flags
            .encoding
            .map(|encoding| encoding.name().to_owned())
            .unwrap_or_default(),
        accept_50000_rows: files.flags.accept_50000_rows,
        drop_extra_columns: files.flags.drop_extra_columns,
        accept_lost_tables: files.flags.accept_lost_tables,
        scope: Some(server.scope()),
    };
    let done = server.import(options, &paths)?;

    let rows = Kind::ALL.iter().filter_map(|kind| {
        let [before, after] = [&done.counts_before, &done.counts]
            .map(|counts| counts.get(kind.name()).copied().unwrap_or(0));
        (before + after > 0).then(|| [kind.name().into(), before.into(), after.into()])
    });
    let counts = Table::new(&["type", "before", "after"], rows);
    change.output.print(|output| {
        if output.format == Format::Json {
            let (revision, dry_run) = (done.revision, change.dry_run);
            let report =
                json!({ "counts": counts.json(), "warnings": done.warnings, "revision": revision, "dry_run": dry_run });
            return output.json(&change::with_effect(report, done.effect.as_ref()));
        }
        done.warnings.iter().for_each(|warning| complain("warning", warning));
        output.table(&counts)?;
        if output.format != Format::Table {
            return Ok(());
        }
        change::print_effect(output, done.effect.as_ref())?;
        output.line(change.outcome(done.revision))
    })
}
