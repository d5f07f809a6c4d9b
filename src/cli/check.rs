//! `grantd check`.

use std::process::ExitCode;

use anyhow::Result;

use super::output::{Format, Table};
use super::question::Question;

/// Say whether a user has a permission. Exits with 0 if so, and with 1 if not
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd check --from examples/org ana@example.com edit Account
  grantd check --from examples/org ana@example.com read Account.Phone
  grantd check --from examples/org dev@example.com ModifyAllData
  grantd check --from examples/org ben@example.com ApexClass InventoryService
  grantd check --from examples/org chloe@example.com delete Account --activated Emergency_Access")]
pub struct Args {
    #[command(flatten)]
    question: Question,
}

pub fn run(Args { question }: Args) -> Result<ExitCode> {
    if let Some(code) = question.answer_for_record(false)? {
        return Ok(code);
    }
    let (answer, user) = (question.ask(false)?, question.user.as_str());
    question.output.print(|output| {
        match output.format {
            Format::Json => return output.json(&answer.json(user)),
            Format::Table => output.line(answer.verdict(user))?,
            Format::Csv => {
                let row = [
                    user.into(),
                    answer.permission.to_string().into(),
                    answer.allowed().into(),
                    answer.reason().0.into(),
                ];
                output.table(&Table::new(
                    &["user", "permission", "allowed", "reason"],
                    [row],
                ))?;
            }
        }
        answer.notes.iter().try_for_each(|note| output.note(note))
    })?;
    Ok(answer.exit_code())
}
