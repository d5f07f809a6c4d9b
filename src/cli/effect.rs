//! Who gains and who loses what, as `diff` and every dry run show it.

use anyhow::Result;
use serde_json::{Value as Json, json};

use super::output::{Output, count};
use crate::proto::v1::{AccessChange, AccessEffect, ChangeDirection, Risk};

/// For people. `advice` says how to see what is left out.
pub fn print(output: &mut Output, effect: &AccessEffect, advice: &str) -> Result<()> {
    print_changes(output, effect, advice)?;
    output.line(verdict(effect))
}

/// The same without the verdict.
pub fn print_changes(output: &mut Output, effect: &AccessEffect, advice: &str) -> Result<()> {
    let width = effect
        .changes
        .iter()
        .map(|change| risk(change).len())
        .max()
        .unwrap_or_default();
    for change in &effect.changes {
        let mut line = String::new();
        if width > 0 {
            line += &format!("{:width$}  ", risk(change));
        }
        line += &format!("{} {}", sign(change), change.description);
        if let Some(who) = who(change) {
            line += &format!(" ({who})");
        }
        output.line(line)?;
    }
    if !effect.changes.is_empty() {
        output.line("")?;
    }
    if let Some(what) = left_out(effect) {
        output.line(format!("{what}: {advice}."))?;
    }
    Ok(())
}

/// The same as [`print`], for programs.
pub fn json(effect: &AccessEffect) -> Json {
    let change = |change: &AccessChange| {
        let (direction, risk) = words(change);
        json!({
            "direction": direction,
            "risk": risk,
            "count": change.count,
            "examples": change.examples,
            "description": change.description,
            "conditional": change.conditional,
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
pub fn words(change: &AccessChange) -> (&'static str, &'static str) {
    let direction = match change.direction() {
        ChangeDirection::Gain => "gain",
        ChangeDirection::Loss => "loss",
        ChangeDirection::Unspecified => "",
    };
    match risk(change) {
        "" => (direction, "normal"),
        risk => (direction, risk),
    }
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
    let has_more = change.count > change.examples.len() as u64;
    let rest = if has_more { ", ..." } else { "" };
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
