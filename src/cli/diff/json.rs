//! A diff for programs: nothing is folded or shortened. It can be large, so it is written a change at a time.

use anyhow::Result;
use serde_json::{Value as Json, json};

use super::report::Report;
use crate::cli::output::{Output, printable_json, time};
use crate::insight::changes::{event_word, names};
use crate::insight::{Risk, noun};
use crate::snapshot::diff::{Diff, Direction, Finding, Named, Turnover};

pub fn print(output: &mut Output, report: &Report<'_>) -> Result<()> {
    let diff = &report.diff;
    let compared = if diff.of_sets { "sets" } else { "users" };
    let affected = diff.affected.len();
    let mut all = report
        .unheld_sets
        .iter()
        .chain(&report.inactive_users)
        .chain([diff]);
    let complete = all.all(|diff| diff.complete);
    let head = format!(
        "{{\n  \"compared\": \"{compared}\",\n  \"affected\": {affected},\n  \"complete\": {complete}"
    );
    output.verbatim(head.as_bytes())?;
    array(
        output,
        "users",
        diff.turnover.iter().map(|turnover| event(diff, turnover)),
    )?;
    array(output, "changes", changes(diff))?;
    if !report.sharing.is_empty() {
        let changes = report.sharing.iter().map(|change| {
            json!({"topic": change.topic, "description": change.description, "names": change.usernames})
        });
        array(output, "sharing", changes)?;
    }
    array(
        output,
        "unheld_sets",
        report.unheld_sets.iter().flat_map(changes),
    )?;
    let inactive = report.inactive_users.iter().flat_map(|diff| {
        let added = diff.turnover.iter().map(|turnover| event(diff, turnover));
        changes(diff).chain(added)
    });
    array(output, "inactive_users", inactive)?;
    array(
        output,
        "not_assessed",
        report.not_assessed.iter().map(|text| json!(text)),
    )?;
    array(output, "notes", report.notes.iter().map(|text| json!(text)))?;
    output.verbatim(b"\n}\n")?;
    if !complete {
        output.note("the search for changes was cut short: --all lists them all")?;
    }
    Ok(())
}

fn array(output: &mut Output, key: &str, items: impl Iterator<Item = Json>) -> Result<()> {
    output.verbatim(format!(",\n  \"{key}\": [").as_bytes())?;
    let mut is_empty = true;
    for item in items {
        output.verbatim(if is_empty { b"\n    " } else { b",\n    " })?;
        output.verbatim(printable_json(&item.to_string()).as_bytes())?;
        is_empty = false;
    }
    output.verbatim(if is_empty { b"]" } else { b"\n  ]" })
}

fn event(diff: &Diff<'_>, turnover: &Turnover) -> Json {
    json!({"event": event_word(turnover.event), "names": names(diff, &turnover.users, usize::MAX)})
}

/// The most dangerous first.
fn changes(diff: &Diff<'_>) -> impl Iterator<Item = Json> {
    let mut findings: Vec<_> = diff
        .findings
        .iter()
        .map(|finding| (risk(finding), finding))
        .collect();
    findings.sort_by_key(|(risk, _)| *risk);
    findings
        .into_iter()
        .map(|(risk, finding)| change(diff, risk, finding))
}

fn risk(finding: &Finding) -> Risk {
    finding
        .permissions()
        .map(Risk::of)
        .min()
        .unwrap_or(Risk::Normal)
}

fn change(diff: &Diff<'_>, risk: Risk, finding: &Finding) -> Json {
    let through = |Named { kind, name }: &Named| json!({"type": noun(*kind), "name": &**name});
    json!({
        "direction": if finding.direction == Direction::Gain { "gain" } else { "loss" },
        "risk": risk.word(),
        "through": finding.through.as_ref().map(through),
        "activated": Json::from_iter(finding.condition.activated.iter().map(|name| &**name)),
        "from": finding.condition.from.map(time),
        "permissions": Json::from_iter(finding.permissions().map(|permission| permission.to_string())),
        "names": names(diff, &finding.subjects, usize::MAX),
    })
}
