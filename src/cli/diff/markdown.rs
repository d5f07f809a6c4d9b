//! A diff as a comment on a pull request.

use anyhow::Result;

use crate::cli::effect::{left_out, risk, sign, verdict, who};
use crate::cli::output::{Output, printable};
use crate::proto::v1::AccessEffect;

pub fn print(output: &mut Output, effect: &AccessEffect) -> Result<()> {
    output.line(format!("### {}", verdict(effect).trim_end_matches('.')))?;
    if !effect.changes.is_empty() {
        output.verbatim(b"\n| Risk | | Change | Who |\n|---|---|---|---|\n")?;
    }
    for change in &effect.changes {
        let risk = Some(risk(change))
            .filter(|risk| !risk.is_empty())
            .map(|risk| format!("**{risk}**"))
            .unwrap_or_default();
        let who = inert(&who(change).unwrap_or_default());
        output.line(format!(
            "| {risk} | {} | {} | {who} |",
            sign(change),
            inert(&change.description)
        ))?;
    }
    left_out(effect).iter().try_for_each(|what| {
        output.verbatim(format!("\n{what}: `--all` shows everything.\n").as_bytes())
    })
}

/// Puts each word that is more than letters and digits in a code span, where it cannot become markup, a link or a
/// mention. A backslash would not do: `\@name` still notifies, and `a.com` still links.
fn inert(text: &str) -> String {
    let word = |word: &str| {
        let (word, comma) = word
            .strip_suffix(',')
            .map_or((word, ""), |word| (word, ","));
        let is_number = word
            .chars()
            .all(|character| character.is_ascii_digit() || character == ',');
        if is_number || word == "..." || word.chars().all(char::is_alphanumeric) {
            return format!("{word}{comma}");
        }
        let fence = "`".repeat(
            word.split(|character| character != '`')
                .map(str::len)
                .max()
                .unwrap_or_default()
                + 1,
        );
        let pad = if fence.len() > 1 || word.ends_with('\\') {
            " "
        } else {
            ""
        };
        // A table splits its cells before it reads code spans. The backslash of a name must not undo this one.
        format!(
            "{fence}{pad}{}{pad}{fence}{comma}",
            word.replace("\\|", "\\ |").replace('|', "\\|")
        )
    };
    printable(text)
        .split(' ')
        .map(word)
        .collect::<Vec<_>>()
        .join(" ")
}
