//! What the adapters share: the way to an org's snapshot, and to threads for long work.

use std::sync::Arc;
use std::sync::atomic::Ordering::Acquire;
use std::time::Duration;

use tokio::runtime::Handle;
use tokio::sync::Semaphore;
use tonic::Status;

use super::config::{Authzen, Capacity};
use super::guard::{Caller, Guard, Identity, Role};
use super::intake::Intake;
use super::lifecycle::Lifecycle;
use super::limits;
use super::observe::{DecisionLog, Tracer};
use super::transport::Tls;
use crate::model::name;
use crate::org::{DEFAULT_ORG, Org, Orgs};
use crate::proto::v1::Scope;
use crate::snapshot::{Mark, Snapshot};

pub struct Api {
    /// Unguarded: ask the [`Caller`] before showing or changing an org.
    pub(super) orgs: Arc<Orgs>,
    pub(super) guard: Guard,
    pub(super) tls: Option<Tls>,
    pub(super) http_hosts: Vec<String>,
    pub(super) authzen: Authzen,
    pub(super) capacity: Capacity,
    pub(super) max_staleness: Option<Duration>,
    pub(super) intake: Intake,
    pub(super) lifecycle: Lifecycle,
    /// Runs all but checks.
    pub(super) background: Handle,
    pub(super) long_work: Arc<Semaphore>,
    pub(super) decision_log: Option<DecisionLog>,
    pub(super) tracer: Option<Tracer>,
}

/// An empty name means the default org.
pub fn org_name(name: &str) -> &str {
    if name.is_empty() { DEFAULT_ORG } else { name }
}

impl Api {
    pub fn org(&self, caller: &Caller, role: Role, name: &str) -> Result<Arc<Org>, Status> {
        self.admit(caller, role, name)?;
        self.orgs.get(name).ok_or_else(|| self.no_such_org(name))
    }

    /// A follower refuses a write before all else, so that its caller always learns where to go.
    pub fn admit(&self, caller: &Caller, role: Role, org: &str) -> Result<(), Status> {
        caller.require(role, org)?;
        if role == Role::Write {
            Ok(self.orgs.check_takes_writes()?)
        } else {
            Ok(())
        }
    }

    /// The snapshot that `scope` asks for, waiting briefly for its revision.
    pub async fn snapshot(
        &self,
        caller: &Caller,
        role: Role,
        scope: Option<&Scope>,
    ) -> Result<Arc<Snapshot>, Status> {
        let name = scope.map_or("", |scope| &scope.org);
        self.admit(caller, role, name)?;
        let current = || self.with_current(&caller.identity, role, scope, Arc::clone);
        if let Some(snapshot) = current()? {
            return Ok(snapshot);
        }
        let _is_late = tokio::time::timeout(limits::REVISION_WAIT, self.arrival(name, scope)).await;
        current()?.ok_or_else(|| self.not_reached(name, scope))
    }

    /// A replica may get the org itself, or its new epoch, no sooner than the revision.
    async fn arrival(&self, name: &str, scope: Option<&Scope>) {
        let mut changes = self.orgs.changes();
        loop {
            let org = self.orgs.get(name);
            let reached = async { Some(org?.wait_for(|snapshot| suits(snapshot, scope)).await) };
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
        scope: Option<&Scope>,
        read: impl FnOnce(&Arc<Snapshot>) -> R,
    ) -> Result<Option<R>, Status> {
        let name = scope.map_or("", |scope| &scope.org);
        identity.require(role, name)?;
        let found = self.orgs.with(name, |org| (self.is_stale(org), org.load()));
        match found
            .as_ref()
            .map(|(is_stale, current)| (*is_stale, current.as_ref()))
        {
            Some((false, Some(snapshot))) => Ok(suits(snapshot, scope).then(|| read(snapshot))),
            Some((true, Some(_))) => Err(stale()),
            _ if scope.is_some_and(|scope| scope.min_revision > 0)
                && self.lifecycle.loaded.load(Acquire) =>
            {
                Ok(None)
            }
            Some((_, None)) => Err(not_loaded()),
            None => Err(self.no_such_org(name)),
        }
    }

    /// Without the limit it costs one branch, and with it a reading of the clock.
    #[inline]
    pub(super) fn is_stale(&self, org: &Org) -> bool {
        self.max_staleness
            .is_some_and(|limit| org.is_staler_than(limit))
    }

    /// The first digest of a load reads every record, which is long work.
    pub(super) async fn mark(&self, snapshot: &Arc<Snapshot>) -> Result<Mark, Status> {
        if snapshot.has_digest() {
            return Ok(snapshot.mark());
        }
        let snapshot = snapshot.clone();
        self.offload(move || Ok(snapshot.mark())).await
    }

    /// Runs long work on a blocking thread. Only a few run at once, and the rest queue.
    pub async fn offload<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let turn = self.long_work.clone().acquire_owned().await;
        let working = self.background.spawn_blocking(move || {
            let _turn = turn;
            crate::process::give_way();
            work()
        });
        working
            .await
            .unwrap_or_else(|_| Err(Status::internal("the work ended without an answer")))
    }

    /// Why the server should get no traffic, if so.
    pub(super) fn unready(&self) -> Option<&'static str> {
        // While one org can be answered for, another's staleness must not take the traffic away.
        let is_all_stale = || {
            let orgs = self.orgs.all();
            !orgs.is_empty() && orgs.iter().all(|org| self.is_stale(org))
        };
        self.out_of_service()
            .or_else(|| (self.max_staleness.is_some() && is_all_stale()).then_some("stale"))
    }

    fn out_of_service(&self) -> Option<&'static str> {
        let loading = !self.lifecycle.loaded.load(Acquire);
        self.lifecycle
            .leaving
            .is_cancelled()
            .then_some("shutting down")
            .or(loading.then_some("loading"))
    }

    /// While the orgs are being loaded, a list would be short and a name might seem free.
    pub(super) fn check_is_in_service(&self) -> Result<(), Status> {
        self.out_of_service().map_or(Ok(()), |why| {
            Err(Status::unavailable(format!("the server is {why}")))
        })
    }

    /// A replica that has lost its source cannot tell a history that is over from one that it has yet to see.
    #[cold]
    fn not_reached(&self, name: &str, scope: Option<&Scope>) -> Status {
        let cut_off =
            || Status::unavailable("scope: this server has lost its source, and may be behind it");
        let Some(org) = self.orgs.get(name) else {
            return if self.orgs.all().iter().any(|org| org.is_cut_off()) {
                cut_off()
            } else {
                self.no_such_org(name)
            };
        };
        let Some(snapshot) = org.snapshot() else {
            return not_loaded();
        };
        if scope.is_none_or(|scope| scope.epoch == 0 || scope.epoch == snapshot.epoch()) {
            let here = snapshot.revision();
            Status::unavailable(format!(
                "scope.min_revision: this server has only reached revision {here}"
            ))
        } else if org.is_cut_off() {
            cut_off()
        } else {
            Status::failed_precondition(
                "scope.epoch: the org has another history now, so the revision means nothing",
            )
        }
    }

    #[cold]
    fn no_such_org(&self, name: &str) -> Status {
        if name.len() > name::MAX_LENGTH {
            Status::invalid_argument(format!(
                "scope.org: is longer than {} bytes",
                name::MAX_LENGTH
            ))
        } else if self.lifecycle.loaded.load(Acquire) {
            Status::not_found(format!("there is no org {:?}", org_name(name)))
        } else {
            not_loaded()
        }
    }
}

#[cold]
fn not_loaded() -> Status {
    Status::unavailable("the org's data is not loaded yet")
}

#[cold]
fn stale() -> Status {
    Status::unavailable("the org's source has been out of reach for longer than --max-staleness")
}

#[inline]
fn suits(snapshot: &Snapshot, scope: Option<&Scope>) -> bool {
    scope.is_none_or(|scope| {
        (scope.epoch == 0 || scope.epoch == snapshot.epoch())
            && snapshot.revision() >= scope.min_revision
    })
}
