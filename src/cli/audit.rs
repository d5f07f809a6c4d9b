//! `grantd audit`.

use anyhow::Result;
use clap::ValueEnum;
use clap::builder::BoolishValueParser;
use serde_json::Value as Json;

use super::origin::Origin;
use super::output::{self, Format, Output, Table, count};
use crate::insight::audit::{Finding, Topic, audit};
use crate::insight::{listed, noun};
use crate::model::{Kind, Millis};
use crate::snapshot::Clock;

const DAY: Millis = 24 * 60 * 60 * 1000;

/// List who holds powerful permissions, and the sets and assignments that want tidying
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd audit --from examples/org
  grantd audit --from examples/org --only powerful,inactive --format csv")]
pub struct Args {
    /// Look for these findings alone
    #[arg(
        long,
        env = "GRANTD_ONLY",
        value_name = "FINDING",
        value_delimiter = ',',
        ignore_case = true
    )]
    only: Vec<Topic>,
    /// An assignment is about to expire this many days before it does
    #[arg(
        long,
        env = "GRANTD_EXPIRING_DAYS",
        value_name = "DAYS",
        default_value_t = 30
    )]
    expiring_days: u16,
    /// How many findings of each kind a table shows. JSON and CSV hold all
    #[arg(long, env = "GRANTD_LIMIT", value_name = "N", default_value_t = 20)]
    limit: usize,
    /// Show every finding
    #[arg(long, env = "GRANTD_ALL", value_parser = BoolishValueParser::new())]
    all: bool,
    #[command(flatten)]
    output: output::Args,
    #[command(flatten)]
    origin: Origin,
}

pub fn run(args: Args) -> Result<()> {
    let snapshot = args.origin.snapshot()?;
    let wanted = Topic::value_variants()
        .iter()
        .filter(|topic| args.only.is_empty() || args.only.contains(topic));
    let has_users = snapshot.tables().len(Kind::User) > 0;
    let (topics, skipped): (Vec<Topic>, Vec<Topic>) =
        wanted.partition(|topic| has_users || !topic.needs_users());
    let findings = audit(
        &snapshot,
        &topics,
        Millis::from(args.expiring_days) * DAY,
        &Clock::system(),
    );
    args.output.print(|output| {
        match output.format {
            Format::Table => sections(
                output,
                &topics,
                &findings,
                if args.all { usize::MAX } else { args.limit },
            )?,
            _ => output.table(&Table::new(
                &["finding", "type", "name", "item", "detail"],
                findings.iter().map(row),
            ))?,
        }
        if !skipped.is_empty() {
            let skipped = listed(skipped.iter().map(|topic| topic.word()), usize::MAX, "");
            output.note(format!(
                "this org has no users, so these were not looked for: {skipped}"
            ))?;
        }
        Ok(())
    })
}

fn row(
    Finding {
        topic,
        subject,
        item,
        detail,
        ..
    }: &Finding,
) -> [Json; 5] {
    [
        topic.word(),
        noun(subject.kind),
        &subject.name,
        item,
        detail,
    ]
    .map(Into::into)
}

fn sections(
    output: &mut Output,
    topics: &[Topic],
    findings: &[Finding],
    limit: usize,
) -> Result<()> {
    for (position, topic) in topics.iter().enumerate() {
        let found: Vec<_> = findings
            .iter()
            .filter(|finding| finding.topic == *topic)
            .collect();
        let total = if found.is_empty() {
            "none".to_owned()
        } else {
            count(found.len(), "finding")
        };
        if position > 0 {
            output.line("")?;
        }
        output.line(format!("{}: {total}", topic.heading()))?;
        let of_users = found
            .iter()
            .all(|finding| finding.subject.kind == Kind::User);
        let item = match topic {
            Topic::Powerful => "permission",
            Topic::Unusable => "object",
            _ => "assignment",
        };
        let rows = found.iter().take(limit).map(|finding| {
            let [_, kind, name, item, detail] = row(finding);
            [if of_users { Json::Null } else { kind }, name, item, detail]
        });
        output.table(&Table::new(
            &[
                "type",
                if of_users { "user" } else { "name" },
                item,
                "detail",
            ],
            rows,
        ))?;
        if found.len() > limit {
            let more = count(found.len() - limit, "more finding");
            output.line(format!(
                "{more} not shown: --only {} --all shows them.",
                topic.word()
            ))?;
        }
    }
    Ok(())
}
