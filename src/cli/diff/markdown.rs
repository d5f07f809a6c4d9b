//! A diff as a comment on a pull request.

use anyhow::Result;

use super::report::{Report, SHARING_HEADING};
use crate::cli::effect::{left_out, risk, sign, who};
use crate::cli::output::{Output, printable};
use crate::proto::v1::AccessEffect;

pub fn print(output: &mut Output, report: &Report<'_>, limit: Option<usize>) -> Result<()> {
    let effect = report.effect(limit);
    output.line(format!(
        "### {}",
        report.verdict(&effect).trim_end_matches('.')
    ))?;
    table(output, &effect)?;
    if let Some(sharing) = report.sharing_effect(limit) {
        output.line("")?;
        output.line(format!("#### {SHARING_HEADING}"))?;
        table(output, &sharing)?;
    }
    for section in report.sections(limit) {
        output.line("")?;
        output.line(format!("#### {}", section.heading))?;
        table(output, &section.effect)?;
    }
    for remark in report.remarks() {
        output.line("")?;
        output.line(format!("> {}", inert(remark)))?;
    }
    Ok(())
}

fn table(output: &mut Output, effect: &AccessEffect) -> Result<()> {
    if !effect.changes.is_empty() {
        output.verbatim(b"\n| Risk | | Change | Who |\n|---|---|---|---|\n")?;
    }
    for change in &effect.changes {
        let risk = match risk(change) {
            "" => String::new(),
            risk => format!("**{risk}**"),
        };
        let description = inert(&change.description);
        let who = inert(&who(change).unwrap_or_default());
        output.line(format!(
            "| {risk} | {} | {description} | {who} |",
            sign(change)
        ))?;
    }
    if let Some(what) = left_out(effect) {
        output.verbatim(format!("\n{what}: `--all` shows everything.\n").as_bytes())?;
    }
    Ok(())
}

/// Puts each word that is more than letters and digits in a code span, where it cannot become markup, a link or a
/// mention. A backslash would not do: `\@name` still notifies, and `a.com` still links.
fn inert(text: &str) -> String {
    let words: Vec<_> = printable(text).split(' ').map(inert_word).collect();
    words.join(" ")
}

fn inert_word(word: &str) -> String {
    let (word, punctuation) = match word.strip_suffix([',', ':']) {
        Some(start) => word.split_at(start.len()),
        None => (word, ""),
    };
    let is_number = word
        .chars()
        .all(|character| character.is_ascii_digit() || character == ',');
    if is_number || word == "..." || word.chars().all(char::is_alphanumeric) {
        return format!("{word}{punctuation}");
    }
    let backticks = word.split(|character| character != '`').map(str::len).max();
    let fence = "`".repeat(backticks.unwrap_or_default() + 1);
    let pad = if fence.len() > 1 || word.ends_with('\\') {
        " "
    } else {
        ""
    };
    // A table splits its cells before it reads code spans. The backslash of a name must not undo this one.
    let escaped = word.replace("\\|", "\\ |").replace('|', "\\|");
    format!("{fence}{pad}{escaped}{pad}{fence}{punctuation}")
}
