//! One request's view of one snapshot, and the checks that it answers.

use std::cell::RefCell;
use std::fmt::Display;

use tokio_util::sync::CancellationToken;

use super::budget::Reservation;
use super::caller::{Identity, Role, org_name};
use super::decision_log::Entry;
use super::decisions;
use super::error::{Error, Result};
use super::{Service, Settings};
use crate::proto::v1::Reason;
use crate::snapshot::{Check, Clock, Decision, Explanation, Snapshot};

/// Every question about an org is a method of this. [`Service`] makes one after it has checked
/// the caller's role and the org's freshness.
pub struct View<'a> {
    pub(super) service: &'a Service,
    pub(super) identity: &'a Identity,
    /// `None` for work that is too short to be worth bounding, and on the command line.
    pub(super) job: Option<&'a LongJob<'a>>,
    pub org: &'a str,
    pub snapshot: &'a Snapshot,
    /// One moment for all of the request's answers.
    pub clock: Clock,
}

pub(super) struct LongJob<'a> {
    pub caller_gone: &'a CancellationToken,
    /// Held until the answer is encoded.
    pub memory: RefCell<Reservation>,
}

impl<'a> View<'a> {
    #[inline]
    pub(super) fn new(
        service: &'a Service,
        identity: &'a Identity,
        org: &'a str,
        snapshot: &'a Snapshot,
    ) -> Self {
        Self {
            service,
            identity,
            job: None,
            org: org_name(org),
            snapshot,
            clock: Clock::system(),
        }
    }

    /// Asks about a snapshot that the command line has loaded itself, with every role.
    pub fn local<R>(snapshot: &Snapshot, question: impl FnOnce(&View<'_>) -> R) -> R {
        let service = Service::new(Settings::default());
        let identity = Identity::new("local", &Role::ALL, None);
        question(&View::new(&service, &identity, "", snapshot))
    }

    #[inline]
    pub fn revision(&self) -> u64 {
        self.snapshot.revision()
    }

    #[inline]
    pub fn check(&self, check: Check<'_>) -> Decision {
        let decision =
            self.snapshot
                .check(check.user, check.permission, check.activated, &self.clock);
        let reason = decision.reason().into();
        self.record(check.user, &check.permission, check.activated, reason);
        decision
    }

    pub fn check_all(&self, checks: &[Check<'_>]) -> Vec<Decision> {
        let decisions = self.snapshot.check_all(checks, &self.clock);
        decisions::count(decisions.iter().map(|decision| decision.reason().into()));
        if self.service.decision_log.is_some() {
            for (check, decision) in checks.iter().zip(&decisions) {
                let reason = decision.reason().into();
                self.log(check.user, &check.permission, check.activated, reason);
            }
        }
        decisions
    }

    pub fn explain(&self, check: Check<'_>) -> Result<Explanation> {
        self.require_read()?;
        let Check {
            user,
            permission,
            activated,
        } = check;
        Ok(self
            .snapshot
            .explain(user, permission, activated, &self.clock))
    }

    /// Every question that names other users or shows records starts with this, whatever role its
    /// adapter opened the view with.
    pub(super) fn require_read(&self) -> Result<()> {
        self.identity.require(Role::Read, self.org)
    }

    /// Long work calls this as its answer grows. It fails if there is no room, or nobody to answer.
    pub(super) fn reserve(&self, bytes: usize) -> Result<()> {
        let Some(job) = self.job else {
            return Ok(());
        };
        if job.caller_gone.is_cancelled() {
            return Err(Error::cancelled("the caller has gone"));
        }
        job.memory.borrow_mut().grow(bytes)
    }

    /// Counts a decision and offers it to the decision log. `asked` is the permission, in words.
    #[inline]
    pub(super) fn record(
        &self,
        user: &str,
        asked: &dyn Display,
        activated: &[String],
        reason: Reason,
    ) {
        decisions::count(std::iter::once(reason));
        self.log(user, asked, activated, reason);
    }

    #[inline]
    fn log(&self, user: &str, asked: &dyn Display, activated: &[String], reason: Reason) {
        if let Some(log) = &self.service.decision_log
            && log.wants(reason)
        {
            log.push(Entry {
                time: self.clock.now(),
                caller: self.identity.name.clone(),
                org: self.org.to_owned(),
                revision: self.revision(),
                user: user.to_owned(),
                permission: asked.to_string(),
                activated: Entry::first_of(activated),
                reason,
            });
        }
    }
}
