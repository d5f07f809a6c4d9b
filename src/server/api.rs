//! What the adapters share: the way to an org's snapshot, and to threads for long work.

use std::sync::Arc;
use std::sync::atomic::Ordering::Acquire;

use tokio::runtime::Handle;
use tokio::sync::Semaphore;
use tonic::Status;

use super::config::Capacity;
use super::guard::{Caller, Guard, Identity, Role};
use super::intake::Intake;
use super::lifecycle::Lifecycle;
use super::limits;
use super::observe::{DecisionLog, Tracer};
use super::transport::Tls;
use crate::model::name;
use crate::org::{DEFAULT_ORG, Org, Orgs};
use crate::proto::v1::Scope;
use crate::snapshot::Snapshot;

pub struct Api {
    pub(super) orgs: Arc<Orgs>,
    pub(super) guard: Guard,
    pub(super) tls: Option<Tls>,
    pub(super) http_hosts: Vec<String>,
    pub(super) capacity: Capacity,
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
    /// The registry, unguarded: ask the [`Caller`] before showing or changing an org.
    pub fn orgs(&self) -> &Arc<Orgs> {
        &self.orgs
    }

    pub fn org(&self, caller: &Caller, role: Role, name: &str) -> Result<Arc<Org>, Status> {
        caller.require(role, name)?;
        self.orgs.get(name).ok_or_else(|| self.no_such_org(name))
    }

    /// The snapshot that `scope` asks for, waiting briefly for its revision.
    pub async fn snapshot(&self, caller: &Caller, role: Role, scope: Option<&Scope>) -> Result<Arc<Snapshot>, Status> {
        if let Some(snapshot) = self.with_current(&caller.identity, role, scope, Arc::clone)? {
            return Ok(snapshot);
        }
        let org = self.org(caller, role, scope.map_or("", |scope| &scope.org))?;
        let arrival = org.wait_for(|snapshot| !matches!(suits(snapshot, scope), Ok(false)));
        let snapshot = tokio::time::timeout(limits::REVISION_WAIT, arrival).await.map_err(|_| {
            let here = org.snapshot().map_or(0, |snapshot| snapshot.revision());
            Status::unavailable(format!("scope.min_revision: this server has only reached revision {here}"))
        })?;
        suits(&snapshot, scope).map(|_| snapshot)
    }

    /// Lends the snapshot that `scope` asks for, or gives `None` if its revision is not here yet.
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
        let current = self.orgs.with(name, |org| org.load()).ok_or_else(|| self.no_such_org(name))?;
        let snapshot = current.as_ref().ok_or_else(not_loaded)?;
        Ok(suits(snapshot, scope)?.then(|| read(snapshot)))
    }

    /// Runs long work on a blocking thread. Only a few run at once, and the rest queue.
    pub async fn offload<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let turn = self.long_work.clone().acquire_owned().await;
        let working = self.background.spawn_blocking(move || {
            let _turn = turn;
            work()
        });
        working.await.unwrap_or_else(|_| Err(Status::internal("the work ended without an answer")))
    }

    /// Why the server should get no traffic, if so.
    pub(super) fn unready(&self) -> Option<&'static str> {
        let loading = !self.lifecycle.loaded.load(Acquire);
        self.lifecycle.leaving.is_cancelled().then_some("shutting down").or(loading.then_some("loading"))
    }

    #[cold]
    fn no_such_org(&self, name: &str) -> Status {
        if name.len() > name::MAX_LENGTH {
            Status::invalid_argument(format!("scope.org: is longer than {} bytes", name::MAX_LENGTH))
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

/// False while the snapshot is too old, and an error where no later one could do.
#[inline]
fn suits(snapshot: &Snapshot, scope: Option<&Scope>) -> Result<bool, Status> {
    match scope {
        Some(scope) if scope.epoch != 0 && scope.epoch != snapshot.epoch() => Err(Status::failed_precondition(
            "scope.epoch: the org has another history now, so the revision means nothing",
        )),
        Some(scope) => Ok(snapshot.revision() >= scope.min_revision),
        None => Ok(true),
    }
}
