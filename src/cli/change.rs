//! What the commands that write have in common: their flags, and their report.

use anyhow::Result;
use clap::builder::BoolishValueParser;
use serde_json::{Value as Json, json};

use super::output::{self, Format, Output, Table};
use super::{effect, remote};
use crate::proto::v1::{AccessEffect, WriteResponse};

#[derive(clap::Args)]
#[group(id = "change")]
pub struct Args {
    /// Check the change and report it, and change nothing
    #[arg(long, env = "GRANTD_DRY_RUN", value_parser = BoolishValueParser::new())]
    pub dry_run: bool,
    #[command(flatten)]
    pub output: output::Args,
    #[command(flatten)]
    pub server: remote::Args,
}

impl Args {
    /// `changes` are sentences. With none, the org was already as it should be.
    pub fn report(
        &self,
        changes: &[String],
        notes: &[String],
        written: &WriteResponse,
    ) -> Result<()> {
        let (revision, effect) = (written.revision, written.effect.as_ref());
        self.output.print(|output| {
            match output.format {
                Format::Json => {
                    return output.json(&with_effect(
                        json!({ "changes": changes, "notes": notes, "revision": revision, "dry_run": self.dry_run }),
                        effect,
                    ));
                }
                Format::Csv => {
                    let rows =
                        changes.iter().map(|change| [change.as_str().into(), revision.into(), self.dry_run.into()]);
                    output.table(&Table::new(&["change", "revision", "dry_run"], rows))?;
                }
                Format::Table => {
                    changes.iter().try_for_each(|change| output.line(change))?;
                    print_effect(output, effect)?;
                    output.line(if changes.is_empty() {
                        "nothing to change".to_owned()
                    } else {
                        self.outcome(revision)
                    })?;
                }
            }
            notes.iter().try_for_each(|note| output.note(note))
        })
    }

    pub fn outcome(&self, revision: u64) -> String {
        if self.dry_run {
            format!("dry run on revision {revision}: nothing was changed")
        } else {
            format!("saved as revision {revision}")
        }
    }
}

/// Who would gain and lose what, which the server tells after a dry run.
pub fn print_effect(output: &mut Output, effect: Option<&AccessEffect>) -> Result<()> {
    let Some(effect) = effect else { return Ok(()) };
    output.line("")?;
    effect::print(output, effect, "`grantd diff` shows everything")
}

pub fn with_effect(mut report: Json, effect: Option<&AccessEffect>) -> Json {
    if let (Some(fields), Some(effect)) = (report.as_object_mut(), effect) {
        fields.insert("effect".to_owned(), effect::json(effect));
    }
    report
}
