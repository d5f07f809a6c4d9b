//! Who gains and who loses what, as `diff` and every dry run show it.

use anyhow::Result;
use serde_json::{Value as Json, json};

use super::output::{Output, Table, count};
use crate::proto::v1::{AccessChange, AccessEffect, ChangeDirection, Risk};

/// For people. `advice` says how to see what is left out.
pub fn print(output: &mut Output, effect: &AccessEffect, advice: &str) -> Result<()> {
    let width = effect
        .changes
        .iter()
        .map(|change| risk(change).len())
        .max()
        .unwrap_or_default();
    for change in &effect.changes {
        let risk = if width == 0 {
            String::new()
        } else {
            format!("{:width$}  ", risk(change))
        };
        let who = who(change)
            .map(|who| format!(" ({who})"))
            .unwrap_or_default();
        output.line(format!(
            "{risk}{} {}{who}",
            sign(change),
            change.description
        ))?;
    }
    if !effect.changes.is_empty() {
        output.line("")?;
    }
    left_out(effect)
        .iter()
        .try_for_each(|what| output.line(format!("{what}: {advice}.")))?;
    output.line(verdict(effect))
}

pub fn print_rows(output: &mut Output, effect: &AccessEffect) -> Result<()> {
    let rows = effect.changes.iter().flat_map(|change| {
        let (direction, risk) = words(change);
        let row = move |name: &String| {
            [name.as_str(), direction, risk, &change.description].map(Into::into)
        };
        change.examples.iter().map(row)
    });
    output.table(&Table::new(&["name", "direction", "risk", "change"], rows))?;
    left_out(effect)
        .iter()
        .try_for_each(|what| output.note(format!("{what}: --all shows everything")))
}

/// The same as [`print`], for programs.
pub fn json(effect: &AccessEffect) -> Json {
    let change = |change: &AccessChange| {
        let (
            (direction, risk),
            AccessChange {
                count,
                examples,
                description,
                conditional,
                ..
            },
        ) = (words(change), change);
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
    (
        direction,
        Some(risk(change))
            .filter(|risk| !risk.is_empty())
            .unwrap_or("normal"),
    )
}

/// Blank unless it wants attention.
pub fn risk(change: &AccessChange) -> &'static str {
    match change.risk() {
        Risk::Critical => "critical",
        Risk::High => "high",
        Risk::Normal | Risk::Unspecified => "",
    }
}

pub fn sign(change: &AccessChange) -> char {
    match change.direction() {
        ChangeDirection::Gain => '+',
        ChangeDirection::Loss => '-',
        ChangeDirection::Unspecified => '~',
    }
}

/// `None` where the description names the only one.
pub fn who(change: &AccessChange) -> Option<String> {
    let rest = if change.count > change.examples.len() as u64 {
        ", ..."
    } else {
        ""
    };
    (change.count > 1).then(|| format!("{}{rest}", change.examples.join(", ")))
}

pub fn left_out(effect: &AccessEffect) -> Option<String> {
    let more = count(effect.omitted as usize, "more change");
    match (effect.omitted, effect.incomplete) {
        (0, false) => None,
        (_, false) => Some(format!("{more} not shown")),
        (0, true) => Some("The search for more changes was cut short".to_owned()),
        (_, true) => Some(format!(
            "{more} not shown, and the search for others was cut short"
        )),
    }
}

pub fn verdict(effect: &AccessEffect) -> String {
    match (effect.affected as usize, effect.of_sets) {
        (0, false) => "Nobody's access changes.".to_owned(),
        (0, true) => "No profile, set or group changes what it gives.".to_owned(),
        (affected, false) => format!("Access changes for {}.", count(affected, "user")),
        (1, true) => "1 profile, set or group changes what it gives.".to_owned(),
        (affected, true) => format!(
            "{}, sets and groups change what they give.",
            count(affected, "profile")
        ),
    }
}
