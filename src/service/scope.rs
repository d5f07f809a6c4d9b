//! Finds the snapshot that a request is answered from, and checks the role and the freshness on the way.

use std::sync::Arc;
use std::time::Duration;

use super::Service;
use super::caller::{Caller, Identity, Role, org_name};
use super::error::{Error, Result};
use crate::model::name;
use crate::org::Org;
use crate::proto::v1;
use crate::snapshot::Snapshot;

/// How long a call waits for its `min_revision`.
const REVISION_WAIT: Duration = Duration::from_secs(1);

/// Which data a request asks for. The default is the default org, at any revision.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scope<'a> {
    pub org: &'a str,
    pub min_revision: u64,
    /// Zero for any.
    pub epoch: u64,
}

impl<'a> Scope<'a> {
    pub fn org(org: &'a str) -> Self {
        Self {
            org,
            ..Self::default()
        }
    }

    #[inline]
    fn accepts_epoch_of(self, snapshot: &Snapshot) -> bool {
        self.epoch == 0 || self.epoch == snapshot.epoch()
    }

    #[inline]
    fn accepts(self, snapshot: &Snapshot) -> bool {
        self.accepts_epoch_of(snapshot) && snapshot.revision() >= self.min_revision
    }
}

impl<'a> From<&'a Option<v1::Scope>> for Scope<'a> {
    #[inline]
    fn from(scope: &'a Option<v1::Scope>) -> Self {
        match scope {
            Some(scope) => Self {
                org: &scope.org,
                min_revision: scope.min_revision,
                epoch: scope.epoch,
            },
            None => Self::default(),
        }
    }
}

impl Service {
    pub(super) fn org(&self, caller: &Caller, role: Role, name: &str) -> Result<Arc<Org>> {
        self.authorize(caller, role, name)?;
        self.orgs.get(name).ok_or_else(|| self.no_such_org(name))
    }

    /// A follower refuses a write before all else, so that its caller always learns where to go.
    pub(super) fn authorize(&self, caller: &Caller, role: Role, org: &str) -> Result<()> {
        caller.require(role, org)?;
        if role.is_for_changes() {
            self.orgs.check_takes_writes()?;
        }
        Ok(())
    }

    /// The snapshot that `scope` asks for, waiting briefly for its revision.
    pub async fn snapshot(
        &self,
        caller: &Caller,
        role: Role,
        scope: Scope<'_>,
    ) -> Result<Arc<Snapshot>> {
        self.authorize(caller, role, scope.org)?;
        let current = || self.with_current(&caller.identity, role, scope, Arc::clone);
        if let Some(snapshot) = current()? {
            return Ok(snapshot);
        }
        let _timed_out = tokio::time::timeout(REVISION_WAIT, self.wait_for(scope)).await;
        current()?.ok_or_else(|| self.not_reached(scope))
    }

    /// Also waits for the org itself, which a follower may receive together with the revision.
    async fn wait_for(&self, scope: Scope<'_>) {
        let mut changes = self.orgs.changes();
        loop {
            let org = self.orgs.get(scope.org);
            let reached = async { Some(org?.wait_for(|snapshot| scope.accepts(snapshot)).await) };
            tokio::select! {
                Some(_) = reached => return,
                _ = changes.changed() => {}
            }
        }
    }

    /// Lends the snapshot that `scope` asks for, or gives `None` if its revision is not here yet.
    /// Every answer from an org's data starts here, so none escapes the limit on staleness.
    #[inline]
    pub(super) fn with_current<R>(
        &self,
        identity: &Identity,
        role: Role,
        scope: Scope<'_>,
        read: impl FnOnce(&Arc<Snapshot>) -> R,
    ) -> Result<Option<R>> {
        identity.require(role, scope.org)?;
        let found = self
            .orgs
            .with(scope.org, |org| (self.is_stale(org), org.load()));
        if let Some((is_stale, current)) = &found
            && let Some(snapshot) = current.as_ref()
        {
            if *is_stale {
                return Err(stale());
            }
            return Ok(scope.accepts(snapshot).then(|| read(snapshot)));
        }
        if scope.min_revision > 0 && self.is_loaded() {
            return Ok(None);
        }
        match found {
            Some(_) => Err(not_loaded()),
            None => Err(self.no_such_org(scope.org)),
        }
    }

    /// A follower that has lost its source cannot tell an epoch that is over from one that it has yet to see.
    #[cold]
    fn not_reached(&self, scope: Scope<'_>) -> Error {
        let cut_off =
            || Error::unavailable("scope: this server has lost its source, and may be behind it");
        let Some(org) = self.orgs.get(scope.org) else {
            if self.orgs.all().iter().any(|org| org.is_cut_off()) {
                return cut_off();
            }
            return self.no_such_org(scope.org);
        };
        let Some(snapshot) = org.snapshot() else {
            return not_loaded();
        };
        if scope.accepts_epoch_of(&snapshot) {
            Error::unavailable(format!(
                "scope.min_revision: this server has only reached revision {}",
                snapshot.revision()
            ))
        } else if org.is_cut_off() {
            cut_off()
        } else {
            Error::failed_precondition(
                "scope.epoch: the org has another history now, so the revision means nothing",
            )
        }
    }

    #[cold]
    fn no_such_org(&self, name: &str) -> Error {
        if name.len() > name::MAX_LENGTH {
            Error::invalid_argument(format!(
                "scope.org: is longer than {} bytes",
                name::MAX_LENGTH
            ))
        } else if self.is_loaded() {
            Error::not_found(format!("there is no org {:?}", org_name(name)))
        } else {
            not_loaded()
        }
    }
}

fn not_loaded() -> Error {
    Error::unavailable("the org's data is not loaded yet")
}

fn stale() -> Error {
    Error::unavailable("the org's source has been out of reach for longer than --max-staleness")
}
