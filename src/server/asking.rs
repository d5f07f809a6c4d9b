//! One request's questions to one snapshot.

use super::Api;
use super::api::org_name;
use super::guard::Identity;
use super::observe::count_decisions;
use crate::model::Permission;
use crate::proto::v1::Scope;
use crate::snapshot::{Check, Clock, Decision, Snapshot};

/// Every adapter decides through this, so that no decision misses the metrics or the decision log.
pub struct Asking<'a> {
    api: &'a Api,
    pub identity: &'a Identity,
    pub org: &'a str,
    pub snapshot: &'a Snapshot,
    pub clock: Clock,
}

impl<'a> Asking<'a> {
    pub fn new(
        api: &'a Api,
        identity: &'a Identity,
        scope: Option<&'a Scope>,
        snapshot: &'a Snapshot,
    ) -> Self {
        Self {
            api,
            identity,
            org: org_name(scope.map_or("", |scope| &scope.org)),
            snapshot,
            clock: Clock::system(),
        }
    }

    #[inline]
    pub fn check(
        &self,
        user: &str,
        permission: Permission<&str>,
        activated: &[String],
    ) -> Decision {
        let decision = self
            .snapshot
            .check(user, permission, activated, &self.clock);
        self.record(&[(user, permission, activated)], &[decision]);
        decision
    }

    pub fn check_all(&self, checks: &[Check<'_>]) -> Vec<Decision> {
        let decisions = self.snapshot.check_all(checks, &self.clock);
        self.record(checks, &decisions);
        decisions
    }

    #[inline]
    fn record(&self, checks: &[Check<'_>], decisions: &[Decision]) {
        count_decisions(decisions);
        let Some(log) = &self.api.decision_log else {
            return;
        };
        for (&(user, permission, activated), decision) in checks.iter().zip(decisions) {
            log.offer(self, user, permission, activated, *decision);
        }
    }
}
