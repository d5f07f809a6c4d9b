//! Expectations about who can do what, as `grantd test` reads and runs them.

mod read;
mod record;
mod run;

use std::sync::Arc;

pub use read::read;
use record::TestRecord;
pub use run::run;

use super::words::{listed, moment, noun};
use crate::model::{Kind, Millis, Permission};
use crate::sharing::RecordAction;
use crate::snapshot::Explanation;

/// A user, a profile, a set or a group, as the file names it.
#[derive(Clone, Debug)]
pub struct Subject {
    kind: Kind,
    name: String,
}

#[derive(Clone, Debug)]
enum Claim {
    Can(Subject, Permission<String>),
    Cannot(Subject, Permission<String>),
    /// Nobody but these holds all of the permissions.
    Only(Vec<Subject>, Vec<Permission<String>>),
    OnRecord(RecordClaim, RecordAction, Arc<TestRecord>),
}

/// Who may do something with one record. Each is a user's name.
#[derive(Clone, Debug)]
enum RecordClaim {
    Can(String),
    Cannot(String),
    Only(Vec<String>),
}

#[derive(Clone, Debug)]
pub struct Expectation {
    pub line: u32,
    /// The name of its entry in the file, or "".
    pub title: String,
    claim: Claim,
    activated: Vec<String>,
    at: Option<Millis>,
    /// Whether a permission that no record names is meant, and not misspelt.
    allows_unknown: bool,
}

pub struct Failure {
    /// `None` where the evidence says it all.
    pub message: Option<String>,
    pub evidence: Vec<Evidence>,
    /// False where the org's input lacks what it would take to tell.
    pub is_assessed: bool,
}

/// Why one user has one permission, or has not.
pub struct Evidence {
    pub user: String,
    pub permission: Permission<String>,
    pub explanation: Explanation,
}

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Self {
            message: Some(message),
            evidence: Vec::new(),
            is_assessed: true,
        }
    }
}

impl std::fmt::Display for Subject {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.kind {
            Kind::User => f.write_str(&self.name),
            kind => write!(f, "the {} {}", noun(kind), self.name),
        }
    }
}

/// The claim, as a sentence.
impl std::fmt::Display for Expectation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let all = |permissions: &[Permission<String>]| {
            let both = if permissions.len() == 2 { "both " } else { "" };
            format!("{both}{}", listed(permissions, usize::MAX, ""))
        };
        match &self.claim {
            Claim::Can(subject, permission) => write!(f, "{subject} has {permission}"),
            Claim::Cannot(subject, permission) => write!(f, "{subject} lacks {permission}"),
            Claim::OnRecord(claim, action, record) => {
                let subject = match claim {
                    RecordClaim::Can(user) => format!("{user} has"),
                    RecordClaim::Cannot(user) => format!("{user} lacks"),
                    RecordClaim::Only(users) if users.is_empty() => "nobody has".to_owned(),
                    RecordClaim::Only(users) => format!("nobody but {} has", listed(users, 3, "")),
                };
                write!(f, "{subject} {action} on this {}", record.object)
            }
            Claim::Only(allowed, permissions) if allowed.is_empty() => {
                write!(f, "nobody has {}", all(permissions))
            }
            Claim::Only(allowed, permissions) => {
                write!(
                    f,
                    "nobody but {} has {}",
                    listed(allowed, 3, ""),
                    all(permissions)
                )
            }
        }?;
        if !self.activated.is_empty() {
            write!(
                f,
                ", with {} activated",
                listed(&self.activated, usize::MAX, "")
            )?;
        }
        if let Some(at) = self.at {
            write!(f, ", on {}", moment(at))?;
        }
        Ok(())
    }
}
