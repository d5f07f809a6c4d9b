//! A diff for programs: nothing is folded or shortened. It can be large, so it is written a change at a time.

use anyhow::Result;
use serde_json::{Value as Json, json};

use crate::cli::output::{Output, printable_json, time};
use crate::insight::changes::{Risk, event_word, names};
use crate::insight::noun;
use crate::snapshot::diff::{Diff, Direction, Finding, Named};

pub fn print(output: &mut Output, diff: &Diff<'_>) -> Result<()> {
    let (compared, affected) = (
        if diff.of_sets { "sets" } else { "users" },
        diff.affected.len(),
    );
    let head = format!(
        "{{\n  \"compared\": \"{compared}\",\n  \"affected\": {affected},\n  \"complete\": {}",
        diff.complete
    );
    output.verbatim(head.as_bytes())?;
    let events = diff.turnover.iter().map(
        |turnover| json!({"event": event_word(turnover.event), "names": names(diff, &turnover.users, usize::MAX)}),
    );
    array(output, "users", events)?;
    let mut findings: Vec<_> = diff
        .findings
        .iter()
        .map(|finding| (risk(finding), finding))
        .collect();
    findings.sort_by_key(|(risk, _)| *risk);
    array(
        output,
        "changes",
        findings
            .into_iter()
            .map(|(risk, finding)| change(diff, risk, finding)),
    )?;
    output.verbatim(b"\n}\n")?;
    if !diff.complete {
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
