//! Who is calling, and what they may do.

use std::fmt;
use std::sync::{Arc, OnceLock};

use tokio_util::sync::CancellationToken;
use tonic::Status;

use super::routes::Need;
use crate::server::api::org_name;

/// No role implies another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Ask whether one user may do something.
    Check,
    /// List users, explain decisions, and query records.
    Read,
    /// Change records and orgs.
    Write,
    /// Copy an org and its changes.
    Follow,
}

impl Role {
    pub const ALL: [Self; 4] = [Self::Check, Self::Read, Self::Write, Self::Follow];
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

#[derive(Debug)]
pub struct Identity {
    pub name: String,
    roles: Vec<Role>,
    /// `None` for every org.
    orgs: Option<Vec<String>>,
    /// Set when the callers file no longer says this of the caller, to end their open streams.
    pub withdrawn: CancellationToken,
}

impl Identity {
    pub fn new(name: &str, roles: &[Role], orgs: Option<Vec<String>>) -> Self {
        Self {
            name: name.to_owned(),
            roles: roles.to_vec(),
            orgs,
            withdrawn: CancellationToken::new(),
        }
    }

    #[inline]
    fn may(&self, role: Role, org: &str) -> bool {
        self.roles.contains(&role)
            && self
                .orgs
                .as_ref()
                .is_none_or(|orgs| orgs.iter().any(|own| own == org_name(org)))
    }

    /// The refusal is the same whether or not the org exists.
    #[inline]
    pub fn require(&self, role: Role, org: &str) -> Result<(), Status> {
        if self.may(role, org) {
            Ok(())
        } else {
            Err(self.lacks(format_args!("the {role} role on this org")))
        }
    }

    pub(super) fn meets(&self, need: Need) -> Result<(), Status> {
        match need {
            Need::Role(role) if !self.roles.contains(&role) => {
                Err(self.lacks(format_args!("the {role} role")))
            }
            Need::Everything
                if self.orgs.is_some()
                    || !Role::ALL.iter().all(|role| self.roles.contains(role)) =>
            {
                Err(self.lacks(format_args!("a role or an org: this route needs them all")))
            }
            _ => Ok(()),
        }
    }

    #[cold]
    fn lacks(&self, what: fmt::Arguments<'_>) -> Status {
        Status::permission_denied(format!("the caller {:?} lacks {what}", self.name))
    }
}

/// The caller of one request. The guard puts it in the request's extensions.
#[derive(Clone, Debug)]
pub struct Caller {
    pub identity: Arc<Identity>,
    pub trail: Arc<Trail>,
}

/// What an adapter has said of a write, for the audit log.
#[derive(Debug, Default)]
pub struct Trail {
    pub org: OnceLock<String>,
    pub written: OnceLock<(u64, String)>,
}

impl Caller {
    pub fn new(identity: Arc<Identity>) -> Self {
        Self {
            identity,
            trail: Arc::default(),
        }
    }

    pub fn of(extensions: &http::Extensions) -> Result<Self, Status> {
        extensions
            .get()
            .cloned()
            .ok_or_else(|| Status::unauthenticated("the request did not pass the guard"))
    }

    /// An empty `org` is the default one.
    pub fn may(&self, role: Role, org: &str) -> bool {
        self.identity.may(role, org)
    }

    pub fn require(&self, role: Role, org: &str) -> Result<(), Status> {
        if role == Role::Write {
            self.trail.org.get_or_init(|| {
                org_name(org)
                    .chars()
                    .take(crate::model::name::MAX_LENGTH)
                    .collect()
            });
        }
        self.identity.require(role, org)
    }

    /// Tells the audit log what this request changed.
    pub fn wrote(&self, revision: u64, summary: String) {
        self.trail.written.get_or_init(|| (revision, summary));
    }
}
