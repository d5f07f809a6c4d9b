//! One question about one user, which `check` and `explain` both ask.

use std::process::ExitCode;

use anyhow::{Result, ensure};

use super::origin::{Origin, Source};
use super::{NO, output, permission, record};
use crate::model::{Permission, name};
use crate::service::View;
use crate::snapshot::{Check, GrantPath, Reason};

#[derive(clap::Args)]
pub struct Session {
    /// Session-based sets and groups that are active in the user's session
    #[arg(
        long,
        env = "GRANTD_ACTIVATED",
        value_name = "NAME",
        value_delimiter = ','
    )]
    pub activated: Vec<String>,
}

#[derive(clap::Args)]
pub struct Question {
    /// A username or an id. username:, id: or federation: before it says which
    pub user: String,
    #[command(flatten)]
    permission: permission::Words,
    #[command(flatten)]
    session: Session,
    #[command(flatten)]
    pub output: output::Args,
    #[command(flatten)]
    record: record::Args,
    #[command(flatten)]
    origin: Origin,
}

pub struct Answer {
    pub permission: Permission<String>,
    pub reason: Reason,
    pub paths: Vec<GrantPath>,
    pub notes: Vec<String>,
}

impl Question {
    /// Prints the answer and gives the exit code, if the question is about one record.
    pub fn answer_for_record(&self, shows_paths: bool) -> Result<Option<ExitCode>> {
        let Some(question) = self.record.question(&self.permission)? else {
            return Ok(None);
        };
        let activated = &self.session.activated;
        let code = question.decide(
            &self.user,
            activated,
            shows_paths,
            &self.origin,
            &self.output,
        )?;
        Ok(Some(code))
    }

    /// Without `needs_paths`, a caller that a server lets check and not explain still gets the decision.
    pub fn ask(&self, needs_paths: bool) -> Result<Answer> {
        let permission = self.permission.one()?;
        let activated = &self.session.activated;
        ensure!(
            (1..=name::MAX_LENGTH).contains(&self.user.len()),
            "a user takes 1 to {} bytes",
            name::MAX_LENGTH
        );
        match self.origin.open()? {
            Source::Server(remote) => {
                remote.explain(&self.user, permission, activated, needs_paths)
            }
            Source::Files(snapshot) => {
                let check = Check {
                    user: &self.user,
                    permission: permission.borrowed(),
                    activated,
                };
                let found = View::local(&snapshot, |view| view.explain(check))?;
                Ok(Answer {
                    permission,
                    reason: found.decision.reason(),
                    paths: found.paths,
                    notes: found.notes,
                })
            }
        }
    }
}

impl Answer {
    pub fn allowed(&self) -> bool {
        self.reason == Reason::Granted
    }

    pub fn exit_code(&self) -> ExitCode {
        if self.allowed() {
            ExitCode::SUCCESS
        } else {
            NO.into()
        }
    }

    /// The reason as the API names it, and as a clause.
    pub fn reason(&self) -> (&'static str, &'static str) {
        match self.reason {
            Reason::Granted => ("GRANTED", ""),
            Reason::NotGranted => ("NOT_GRANTED", "not granted"),
            Reason::UnknownUser => ("UNKNOWN_USER", "unknown user"),
            Reason::InactiveUser => ("INACTIVE_USER", "inactive user"),
            Reason::UnknownName => ("UNKNOWN_NAME", "unknown name"),
            Reason::NoObjectAccess => ("NO_OBJECT_ACCESS", "no such access to the object"),
            Reason::ReadOnlyField => ("READ_ONLY_FIELD", "read-only field"),
        }
    }

    pub fn verdict(&self, user: &str) -> String {
        match self.reason {
            Reason::Granted => format!("allowed: {user} has {}", self.permission),
            _ => format!(
                "denied: {user} lacks {} ({})",
                self.permission,
                self.reason().1
            ),
        }
    }

    pub fn json(&self, user: &str) -> serde_json::Value {
        serde_json::json!({
            "user": user,
            "permission": self.permission.to_string(),
            "allowed": self.allowed(),
            "reason": self.reason().0,
            "notes": self.notes,
        })
    }
}
