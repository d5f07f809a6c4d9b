//! Each question that grantd answers, stated once for all protocols.
//!
//! An adapter converts its request, calls [`Service`] with the [`Caller`], and converts the answer or
//! the [`Error`] back. The service finds the org, checks the role and the freshness, draws on the
//! memory budget, and logs and counts the decision. So a protocol cannot forget one of these.
//!
//! A question about one snapshot is a method of [`View`]. A change is a method of [`Service`].

mod access;
mod budget;
mod caller;
mod decision_log;
mod decisions;
mod download;
mod error;
mod followers;
mod list;
mod models;
mod orgs;
mod page_tokens;
mod records;
mod scheduler;
mod scope;
mod sharing;
mod view;
mod writes;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

pub use access::{Assignment, FieldSelection, ObjectAccessRequest, UserAccess, UserAccessRequest};
pub use budget::{Budget, Reservation, SMALL_MESSAGE, cgroup_limit};
pub use caller::{Caller, Identity, Role, org_name};
pub use decision_log::DecisionLog;
pub use decisions::{SHARD_COUNT, decision_counts, own_shard, reason_name};
pub use error::{Detail, Error, ErrorKind, Result};
pub use followers::{FollowerStatus, Progress, Registration};
pub use list::{ListRequest, MAX_PAGE_BYTES};
pub use models::ModelOptions;
pub use orgs::OrgStatus;
pub use page_tokens::PageTokens;
pub use records::QueryRequest;
use scheduler::Scheduler;
pub use scope::Scope;
pub use sharing::{RecordCheck, RecordListRequest};
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;
pub use view::View;
pub use writes::Writer;

use crate::org::{Org, Orgs};
use crate::process;
use crate::query::Pager;
use crate::snapshot::{Mark, Snapshot};
use crate::supervisor;

/// Enough that one slow query does not hold up every list.
const MIN_LONG_JOBS: usize = 4;
const SWEEP_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Settings {
    pub max_staleness: Option<Duration>,
    /// For the whole process, in bytes.
    pub memory_limit: Option<usize>,
    pub threads: usize,
    pub decision_log: Option<DecisionLog>,
}

pub struct Service {
    /// Unguarded: ask the [`Caller`] before showing or changing an org.
    pub orgs: Arc<Orgs>,
    pub budget: Arc<Budget>,
    pub decision_log: Option<DecisionLog>,
    /// Set on SIGTERM: the service reports unready, and answers on.
    pub leaving: CancellationToken,
    loaded: AtomicBool,
    max_staleness: Option<Duration>,
    scheduler: Arc<Scheduler>,
    imports: Arc<Semaphore>,
    pager: Pager,
    downloads: download::Downloads,
    followers: followers::Followers,
}

impl Service {
    pub fn new(settings: Settings) -> Self {
        // Results that nobody pages through any more must leave most of the budget to live calls.
        let max_paged_bytes = settings.memory_limit.map_or(usize::MAX, |limit| limit / 8);
        Self {
            orgs: Arc::default(),
            budget: Arc::new(Budget::new(settings.memory_limit)),
            decision_log: settings.decision_log,
            leaving: CancellationToken::new(),
            loaded: AtomicBool::new(false),
            max_staleness: settings.max_staleness,
            scheduler: Arc::new(Scheduler::new(settings.threads.max(MIN_LONG_JOBS))),
            imports: Arc::new(Semaphore::new(writes::MAX_IMPORTS)),
            followers: Arc::default(),
            downloads: download::Downloads::default(),
            pager: Pager::new(max_paged_bytes),
        }
    }

    /// Answers a short question at once, with no lock or wait. `None` if the revision is not here yet.
    #[inline]
    pub fn try_ask<R>(
        &self,
        identity: &Identity,
        role: Role,
        scope: Scope<'_>,
        question: impl FnOnce(&View<'_>) -> R,
    ) -> Result<Option<R>> {
        self.with_current(identity, role, scope, |snapshot| {
            question(&View::new(self, identity, scope.org, snapshot))
        })
    }

    /// Answers a short question on this thread, after waiting briefly for its revision.
    pub async fn ask<R>(
        &self,
        caller: &Caller,
        role: Role,
        scope: Scope<'_>,
        question: impl FnOnce(&View<'_>) -> Result<R>,
    ) -> Result<R> {
        let snapshot = self.snapshot(caller, role, scope).await?;
        question(&View::new(self, &caller.identity, scope.org, &snapshot))
    }

    /// Answers a question that may take long, on a blocking thread and in the caller's turn.
    pub async fn ask_in_turn<R: Send + 'static>(
        self: &Arc<Self>,
        caller: &Caller,
        role: Role,
        scope: Scope<'_>,
        question: impl FnOnce(&View<'_>) -> Result<R> + Send + 'static,
    ) -> Result<R> {
        // A refusal comes before the wait, but the snapshot is taken after it. Otherwise a queue of
        // requests would keep old snapshots alive, and answer from before a revoke.
        drop(self.snapshot(caller, role, scope).await?);
        let permit = self.wait_for_turn(caller, scope.org).await?;
        let snapshot = self.snapshot(caller, role, scope).await?;
        let service = self.clone();
        let caller = caller.clone();
        let org = scope.org.to_owned();
        run_blocking(move || {
            let _permit = permit;
            let job = view::LongJob {
                caller_gone: &caller.gone,
                memory: service.budget.empty().into(),
            };
            let mut view = View::new(&service, &caller.identity, &org, &snapshot);
            view.job = Some(&job);
            question(&view)
        })
        .await
    }

    /// Runs other long work for a caller, such as parsing a large request.
    pub async fn run_in_turn<R: Send + 'static>(
        &self,
        caller: &Caller,
        org: &str,
        work: impl FnOnce() -> Result<R> + Send + 'static,
    ) -> Result<R> {
        let permit = self.wait_for_turn(caller, org).await?;
        run_blocking(move || {
            let _permit = permit;
            work()
        })
        .await
    }

    async fn wait_for_turn(&self, caller: &Caller, org: &str) -> Result<scheduler::Permit> {
        let turn = self.scheduler.enqueue(org_name(org), &caller.identity.name);
        match caller.gone.run_until_cancelled(turn).await {
            Some(Ok(permit)) => Ok(permit),
            _ => Err(Error::cancelled("the caller has gone")),
        }
    }

    /// The first digest of a load reads every record, which is long work.
    pub async fn mark(&self, snapshot: &Arc<Snapshot>) -> Result<Mark> {
        if snapshot.has_digest() {
            return Ok(snapshot.mark());
        }
        // Digests share a queue of their own, so that no caller's work holds up a follower.
        let permit = self.scheduler.enqueue("", "").await;
        let snapshot = snapshot.clone();
        run_blocking(move || {
            let _permit = permit;
            Ok(snapshot.mark())
        })
        .await
    }

    /// From now on, keeps the memory budget true as orgs grow and change.
    pub fn watch_memory(self: &Arc<Self>) {
        self.budget.clone().follow_resident_memory();
        let service = self.clone();
        supervisor::every("sweep", SWEEP_INTERVAL, move || {
            let service = service.clone();
            let sweeping = run_blocking(move || {
                service.remeasure_old_revisions();
                Ok(())
            });
            // After a failure, the next round tries again.
            async { drop(sweeping.await) }
        });
    }

    fn remeasure_old_revisions(&self) {
        self.remeasure_downloads();
        self.pager.sweep(|org| self.orgs.get(org)?.snapshot());
    }

    /// Every org has its first data.
    pub fn set_loaded(&self) {
        self.loaded.store(true, Ordering::Release);
    }

    fn is_loaded(&self) -> bool {
        self.loaded.load(Ordering::Acquire)
    }

    /// Without the limit it costs one branch, and with it a reading of the clock.
    #[inline]
    pub fn is_stale(&self, org: &Org) -> bool {
        self.max_staleness
            .is_some_and(|limit| org.is_staler_than(limit))
    }

    /// Why the server should get no traffic, if so.
    pub fn unready(&self) -> Option<&'static str> {
        if let Some(why) = self.out_of_service() {
            return Some(why);
        }
        self.max_staleness?;
        // While one org can be answered for, another's staleness must not take the traffic away.
        let orgs = self.orgs.all();
        let is_all_stale = !orgs.is_empty() && orgs.iter().all(|org| self.is_stale(org));
        is_all_stale.then_some("stale")
    }

    fn out_of_service(&self) -> Option<&'static str> {
        if self.leaving.is_cancelled() {
            Some("shutting down")
        } else if !self.is_loaded() {
            Some("loading")
        } else {
            None
        }
    }

    /// While the orgs are being loaded, a list would be short and a name might seem free.
    pub fn check_is_in_service(&self) -> Result<()> {
        match self.out_of_service() {
            Some(why) => Err(Error::unavailable(format!("the server is {why}"))),
            None => Ok(()),
        }
    }
}

async fn run_blocking<R: Send + 'static>(
    work: impl FnOnce() -> Result<R> + Send + 'static,
) -> Result<R> {
    let job = tokio::task::spawn_blocking(move || {
        process::give_way();
        work()
    });
    job.await
        .unwrap_or_else(|_| Err(Error::internal("the work ended without an answer")))
}
