//! `grantd audit`.

use anyhow::Result;
use clap::ValueEnum;
use clap::builder::BoolishValueParser;
use serde_json::Value as Json;

use super::origin::Origin;
use super::output::{self, Format, Output, Table, count};
use crate::insight::audit::{Finding, Topic, audit};
use crate::insight::{listed, noun};
use crate::model::{Gaps, Kind, Millis, not_assessed};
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
    let has_users = snapshot.tables().len(Kind::User) > 0;
    let mut topics = Vec::new();
    let mut skipped = Vec::new();
    for &topic in Topic::value_variants() {
        if !args.only.is_empty() && !args.only.contains(&topic) {
            continue;
        }
        if has_users || !topic.needs_users() {
            topics.push(topic);
        } else {
            skipped.push(topic.word());
        }
    }
    let expiring_within = Millis::from(args.expiring_days) * DAY;
    let findings = audit(&snapshot, &topics, expiring_within, &Clock::system());
    let section = |&topic: &Topic| Section {
        topic,
        findings: findings
            .iter()
            .filter(|finding| finding.topic == topic)
            .collect(),
        gaps: topic.gaps(&snapshot),
    };
    let sections: Vec<_> = topics.iter().map(section).collect();
    let limit = if args.all { usize::MAX } else { args.limit };
    args.output.print(|output| {
        if output.format == Format::Table {
            for (position, section) in sections.iter().enumerate() {
                if position > 0 {
                    output.line("")?;
                }
                section.print(output, limit)?;
            }
        } else {
            let columns = ["finding", "type", "name", "item", "detail"];
            output.table(&Table::new(
                &columns,
                sections.iter().flat_map(Section::rows),
            ))?;
        }
        if !skipped.is_empty() {
            let skipped = listed(&skipped, usize::MAX, "");
            output.note(format!(
                "this org has no users, so these were not looked for: {skipped}"
            ))?;
        }
        Ok(())
    })
}

/// What was found of one kind.
struct Section<'a> {
    topic: Topic,
    findings: Vec<&'a Finding>,
    gaps: Gaps,
}

fn row(finding: &Finding) -> [Json; 5] {
    let subject = &finding.subject;
    [
        finding.topic.word(),
        noun(subject.kind),
        &subject.name,
        &finding.item,
        &finding.detail,
    ]
    .map(Into::into)
}

impl Section<'_> {
    fn rows(&self) -> Vec<[Json; 5]> {
        let mut rows: Vec<_> = self.findings.iter().map(|finding| row(finding)).collect();
        if let Some(sentence) = not_assessed(self.topic.heading(), &self.gaps) {
            rows.push(["not assessed", "", "", self.topic.word(), &sentence].map(Into::into));
        }
        rows
    }

    fn print(&self, output: &mut Output, limit: usize) -> Result<()> {
        let heading = self.topic.heading();
        let total = self.findings.len();
        match not_assessed(heading, &self.gaps) {
            Some(sentence) if total == 0 => return output.line(sentence),
            None if total == 0 => return output.line(format!("{heading}: none")),
            _ => output.line(format!("{heading}: {}", count(total, "finding")))?,
        }
        let of_users = self
            .findings
            .iter()
            .all(|finding| finding.subject.kind == Kind::User);
        let subject = if of_users { "user" } else { "name" };
        let item = match self.topic {
            Topic::Powerful => "permission",
            Topic::Unusable => "object",
            _ => "assignment",
        };
        let rows = self.findings.iter().take(limit).map(|finding| {
            let [_, kind, name, item, detail] = row(finding);
            [if of_users { Json::Null } else { kind }, name, item, detail]
        });
        output.table(&Table::new(&["type", subject, item, "detail"], rows))?;
        if total > limit {
            let more = count(total - limit, "more finding");
            output.line(format!(
                "{more} not shown: --only {} --all shows them.",
                self.topic.word()
            ))?;
        }
        match not_assessed("The rest", &self.gaps) {
            Some(sentence) => output.line(sentence),
            None => Ok(()),
        }
    }
}
