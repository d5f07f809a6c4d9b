//! Who is calling, and what they may do.

use std::num::NonZeroU32;
use std::sync::{Arc, OnceLock};

use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use tokio_util::sync::CancellationToken;

use super::error::{Error, Result};
use crate::model::name;
use crate::org::DEFAULT_ORG;
use crate::write::Assigner;

/// An empty name means the default org.
pub fn org_name(name: &str) -> &str {
    if name.is_empty() { DEFAULT_ORG } else { name }
}

/// No role implies another, except that `write` can do all that `assign` can.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Ask what one user may do.
    Check,
    /// List users, explain decisions, and query records.
    Read,
    /// Change records and orgs.
    Write,
    /// Change users and their assignments, and never what a set gives.
    Assign,
    /// Copy an org and its changes.
    Follow,
}

impl Role {
    pub const ALL: [Self; 5] = [
        Self::Check,
        Self::Read,
        Self::Write,
        Self::Assign,
        Self::Follow,
    ];

    /// Whether a call that needs it changes an org.
    pub fn is_for_changes(self) -> bool {
        matches!(self, Self::Write | Self::Assign)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Check => "check",
            Self::Read => "read",
            Self::Write => "write",
            Self::Assign => "assign",
            Self::Follow => "follow",
        }
    }
}

/// One entry of the callers file, shared by all of that caller's requests.
#[derive(Debug)]
pub struct Identity {
    pub name: String,
    roles: Vec<Role>,
    /// `None` for every org.
    orgs: Option<Vec<String>>,
    /// The only sets that the role `assign` may assign. `None` for all.
    assignable_sets: Option<Vec<String>>,
    rate_limit: Option<DefaultDirectRateLimiter>,
    /// Set when the caller's entry is changed or removed, to end their open streams.
    pub withdrawn: CancellationToken,
}

impl Identity {
    pub fn new(name: &str, roles: &[Role], orgs: Option<Vec<String>>) -> Self {
        Self {
            name: name.to_owned(),
            roles: roles.to_vec(),
            orgs,
            assignable_sets: None,
            rate_limit: None,
            withdrawn: CancellationToken::new(),
        }
    }

    /// The caller may use up one second's calls in a burst.
    pub fn with_rate_limit(mut self, per_second: Option<NonZeroU32>) -> Self {
        self.rate_limit = per_second.map(|calls| RateLimiter::direct(Quota::per_second(calls)));
        self
    }

    pub fn with_assignable_sets(mut self, sets: Option<Vec<String>>) -> Self {
        self.assignable_sets = sets;
        self
    }

    /// What limits the caller's writes. `None` with the role `write`.
    pub fn assigner(&self) -> Option<Assigner> {
        if self.has(Role::Write) {
            return None;
        }
        let sets = self.assignable_sets.clone();
        Some(Assigner { sets })
    }

    #[inline]
    fn has(&self, role: Role) -> bool {
        self.roles.contains(&role) || (role == Role::Assign && self.roles.contains(&Role::Write))
    }

    /// Counts one call against the rate limit.
    #[inline]
    pub fn count_call(&self) -> Result<()> {
        match &self.rate_limit {
            Some(limit) if limit.check().is_err() => Err(Error::resource_exhausted(format!(
                "the caller {:?} is over its rate_limit: try again shortly",
                self.name
            ))),
            _ => Ok(()),
        }
    }

    /// Waits until the rate limit allows `count` more messages. A stream is slowed down, not ended.
    pub async fn throttle(&self, count: usize) {
        if let Some(limit) = &self.rate_limit {
            for _ in 0..count {
                limit.until_ready().await;
            }
        }
    }

    /// The caller's org, if they have exactly one.
    pub fn only_org(&self) -> Option<&str> {
        match self.orgs.as_deref() {
            Some([only]) => Some(only),
            _ => None,
        }
    }

    /// An empty `org` is the default one.
    #[inline]
    pub fn may(&self, role: Role, org: &str) -> bool {
        let has_org = match &self.orgs {
            Some(orgs) => orgs.iter().any(|own| own == org_name(org)),
            None => true,
        };
        has_org && self.has(role)
    }

    /// The refusal is the same whether or not the org exists.
    #[inline]
    pub fn require(&self, role: Role, org: &str) -> Result<()> {
        if self.may(role, org) {
            return Ok(());
        }
        Err(self.lacks(role, " on this org"))
    }

    /// The test that can be made before a request is read, and so before its org is known.
    pub fn require_on_some_org(&self, role: Role) -> Result<()> {
        if self.has(role) {
            return Ok(());
        }
        Err(self.lacks(role, ""))
    }

    #[cold]
    fn lacks(&self, role: Role, place: &str) -> Error {
        let role = match role {
            Role::Assign => "assign or the write",
            role => role.name(),
        };
        Error::permission_denied(format!(
            "the caller {:?} lacks the {role} role{place}",
            self.name
        ))
    }
}

/// The caller of one request.
#[derive(Clone, Debug)]
pub struct Caller {
    pub identity: Arc<Identity>,
    /// Set by the adapter when the caller has hung up, or their deadline has passed.
    pub gone: CancellationToken,
    pub audit: Arc<AuditFacts>,
}

/// What the audit log says of a write, besides its caller and its outcome.
#[derive(Debug, Default)]
pub struct AuditFacts {
    pub org: OnceLock<String>,
    /// The revision, and a summary of the changes.
    pub written: OnceLock<(u64, String)>,
}

impl Caller {
    pub fn new(identity: Arc<Identity>) -> Self {
        Self {
            identity,
            gone: CancellationToken::new(),
            audit: Arc::default(),
        }
    }

    /// The caller that the guard put in a request's extensions.
    pub fn of(extensions: &http::Extensions) -> Result<Self> {
        let caller = extensions.get().cloned();
        caller.ok_or_else(|| Error::unauthenticated("the request did not pass the guard"))
    }

    pub fn may(&self, role: Role, org: &str) -> bool {
        self.identity.may(role, org)
    }

    pub fn require(&self, role: Role, org: &str) -> Result<()> {
        if role.is_for_changes() {
            let shortened = || org_name(org).chars().take(name::MAX_LENGTH).collect();
            self.audit.org.get_or_init(shortened);
        }
        self.identity.require(role, org)
    }

    /// Tells the audit log what this request changed.
    pub(super) fn wrote(&self, revision: u64, summary: String) {
        self.audit.written.get_or_init(|| (revision, summary));
    }
}
