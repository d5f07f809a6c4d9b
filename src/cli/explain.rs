//! `grantd explain`.

pub mod tree;

use std::process::ExitCode;

use anyhow::Result;
use serde_json::Value as Json;

use super::output::{self, Format, Table};
use super::question::Question;
use crate::snapshot::{GrantPath, GrantState};

const COLUMNS: [&str; 8] = [
    "permission",
    "state",
    "profile",
    "group",
    "set",
    "implied_by",
    "muted_by",
    "expires",
];

/// Show why a user has a permission, or why not. Exits as `check` does
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd explain --from examples/org emi@example.com delete Merchandise__c
  grantd explain --from examples/org ben@example.com edit Merchandise__c.Cost__c")]
pub struct Args {
    #[command(flatten)]
    question: Question,
}

pub fn run(Args { question }: Args) -> Result<ExitCode> {
    if let Some(code) = question.answer_for_record(true)? {
        return Ok(code);
    }
    let (answer, user) = (question.ask(true)?, question.user.as_str());
    let paths = Table::new(&COLUMNS, answer.paths.iter().map(row));
    question.output.print(|output| {
        match output.format {
            Format::Json => {
                let mut json = answer.json(user);
                json.as_object_mut()
                    .and_then(|fields| fields.insert("paths".into(), paths.json()));
                return output.json(&json);
            }
            Format::Csv => output.table(&paths)?,
            Format::Table => {
                output.line(answer.verdict(user))?;
                tree::lines(&answer)
                    .iter()
                    .try_for_each(|line| output.line(line))?;
            }
        }
        answer.notes.iter().try_for_each(|note| output.note(note))
    })?;
    Ok(answer.exit_code())
}

fn row(path: &GrantPath) -> [Json; COLUMNS.len()] {
    let state = match path.state {
        GrantState::Active => "ACTIVE",
        GrantState::Revoked => "REVOKED",
        GrantState::Expired => "EXPIRED",
        GrantState::Muted => "MUTED",
        GrantState::Unlicensed => "UNLICENSED",
        GrantState::NotActivated => "NOT_ACTIVATED",
        GrantState::UserInactive => "USER_INACTIVE",
    };
    [
        path.permission.to_string().into(),
        state.into(),
        path.profile.clone().into(),
        path.group.clone().into(),
        Some(path.permission_set.as_str())
            .filter(|set| !set.is_empty())
            .into(),
        path.implied_by.clone().into(),
        path.muted_by.clone().into(),
        path.expires.map(output::time).into(),
    ]
}
