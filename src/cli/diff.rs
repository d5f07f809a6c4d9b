//! `grantd diff`.

mod json;
mod markdown;
mod side;

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::Result;
use clap::builder::BoolishValueParser;
use serde_json::{Value as Json, json};

use super::NO;
use super::output::{self, Output, Table, complain, count};
use super::progress::Progress;
use crate::insight::summarize;
use crate::model::Kind;
use crate::proto::v1::{AccessChange, AccessEffect, ChangeDirection, Risk};
use crate::snapshot::Clock;
use crate::snapshot::diff::{Diff, Options};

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
    #[arg(long, env = "GRANTD_FORMAT", default_value = "table", ignore_case = true)]
    format: Format,
    #[command(flatten)]
    reading: side::Args,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let progress = Progress::new("comparing");
    let [(old, old_warnings), (new, new_warnings)] = args.reading.open(&args.old, &args.new)?;
    let max_findings = if args.all { usize::MAX } else { Options::default().max_findings };
    let diff = Diff::between(&old, &new, Options { of_sets: args.sets, max_findings }, &Clock::system());
    drop(progress);

    for (side, snapshot, warnings) in [("OLD", &old, old_warnings), ("NEW", &new, new_warnings)] {
        if warnings > 0 {
            complain("note", format!("{side} has {}; `grantd validate` lists them", count(warnings, "warning")));
        }
        if !diff.of_sets && snapshot.tables().len(Kind::User) == 0 {
            complain("note", format!("{side} has no users; --sets compares profiles, sets and groups instead"));
        }
    }
    let format = if args.format == Format::Csv { output::Format::Csv } else { output::Format::Table };
    let limit = Some(args.limit).filter(|_| !args.all);
    Output::with(format, |output| match args.format {
        Format::Json => json::print(output, &diff),
        Format::Markdown => markdown::print(output, &summarize(&diff, limit)),
        Format::Table => print_effect(output, &summarize(&diff, limit), "--all shows everything"),
        Format::Csv => print_rows(output, &summarize(&diff, None)),
    })?;
    Ok(if diff.affected.is_empty() { ExitCode::SUCCESS } else { NO.into() })
}

/// For people. `advice` says how to see what is left out.
pub fn print_effect(output: &mut Output, effect: &AccessEffect, advice: &str) -> Result<()> {
    let width = effect.changes.iter().map(|change| risk(change).len()).max().unwrap_or_default();
    for change in &effect.changes {
        let risk = if width == 0 { String::new() } else { format!("{:width$}  ", risk(change)) };
        let who = who(change).map(|who| format!(" ({who})")).unwrap_or_default();
        output.line(format!("{risk}{} {}{who}", sign(change), change.description))?;
    }
    if !effect.changes.is_empty() {
        output.line("")?;
    }
    left_out(effect).iter().try_for_each(|what| output.line(format!("{what}: {advice}.")))?;
    output.line(verdict(effect))
}

fn print_rows(output: &mut Output, effect: &AccessEffect) -> Result<()> {
    let rows = effect.changes.iter().flat_map(|change| {
        let (direction, risk) = words(change);
        let row = move |name: &String| [name.as_str(), direction, risk, &change.description].map(Into::into);
        change.examples.iter().map(row)
    });
    output.table(&Table::new(&["name", "direction", "risk", "change"], rows))?;
    left_out(effect).iter().try_for_each(|what| output.note(format!("{what}: --all shows everything")))
}

/// The same as [`print_effect`], for programs.
pub fn effect_json(effect: &AccessEffect) -> Json {
    let change = |change: &AccessChange| {
        let ((direction, risk), AccessChange { count, examples, description, conditional, .. }) =
            (words(change), change);
        json!({
            "direction": direction, "risk": risk, "count": count, "examples": examples, "description": description,
            "conditional": conditional,
        })
    };
    json!({
        "compared": if effect.of_sets { "sets" } else { "users" },
        "affected": effect.affected,
        "complete": !effect.incomplete,
        "omitted": effect.omitted,
        "changes": Json::from_iter(effect.changes.iter().map(change)),
    })
}

/// The direction and the risk.
fn words(change: &AccessChange) -> (&'static str, &'static str) {
    let direction = match change.direction() {
        ChangeDirection::Gain => "gain",
        ChangeDirection::Loss => "loss",
        ChangeDirection::Unspecified => "",
    };
    (direction, Some(risk(change)).filter(|risk| !risk.is_empty()).unwrap_or("normal"))
}

/// Blank unless it wants attention.
fn risk(change: &AccessChange) -> &'static str {
    match change.risk() {
        Risk::Critical => "critical",
        Risk::High => "high",
        Risk::Normal | Risk::Unspecified => "",
    }
}

fn sign(change: &AccessChange) -> char {
    match change.direction() {
        ChangeDirection::Gain => '+',
        ChangeDirection::Loss => '-',
        ChangeDirection::Unspecified => '~',
    }
}

/// `None` where the description names the only one.
fn who(change: &AccessChange) -> Option<String> {
    let rest = if change.count > change.examples.len() as u64 { ", ..." } else { "" };
    (change.count > 1).then(|| format!("{}{rest}", change.examples.join(", ")))
}

fn left_out(effect: &AccessEffect) -> Option<String> {
    let more = count(effect.omitted as usize, "more change");
    match (effect.omitted, effect.incomplete) {
        (0, false) => None,
        (_, false) => Some(format!("{more} not shown")),
        (0, true) => Some("The search for more changes was cut short".to_owned()),
        (_, true) => Some(format!("{more} not shown, and the search for others was cut short")),
    }
}

fn verdict(effect: &AccessEffect) -> String {
    match (effect.affected as usize, effect.of_sets) {
        (0, false) => "Nobody's access changes.".to_owned(),
        (0, true) => "No profile, set or group changes what it gives.".to_owned(),
        (affected, false) => format!("Access changes for {}.", count(affected, "user")),
        (1, true) => "1 profile, set or group changes what it gives.".to_owned(),
        (affected, true) => format!("{}, sets and groups change what they give.", count(affected, "profile")),
    }
}
