//! The one writer of a stored org: it checks a change, makes it durable, and only then swaps it in.

mod failure;

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Instant;

pub use failure::failure;
use tokio::sync::oneshot;

use super::batch::{Batch, check_revision};
use super::{Org, Write, WriteError, Written};
use crate::process;
use crate::snapshot::Snapshot;
use crate::store::{self, Backlog, Position, Store, StoreError};
use crate::tables::codec::decode_edits;
use crate::tables::{Change, Tables};

/// How often a change is worked out anew. From the second time on, other writers of a shared store have to wait.
const ATTEMPTS: usize = 8;

pub type Reply<T> = oneshot::Sender<Result<T, WriteError>>;

/// How [`Org::import`] treats the tables that it makes.
#[derive(Clone, Copy, Default)]
pub struct Import {
    pub if_revision: Option<u64>,
    pub dry_run: bool,
}

pub struct Imported<T> {
    pub before: Arc<Snapshot>,
    /// After a dry run, what the next revision would have been.
    pub after: Arc<Snapshot>,
    pub report: T,
}

pub struct Writer {
    store: Arc<dyn Store>,
    latest: Arc<Snapshot>,
    /// The store may be ahead of `latest`: another writer got in first, or a commit failed and may yet have landed.
    in_doubt: bool,
    /// The epoch that the org was in when the work at hand was asked for.
    asked_in: u64,
    backlog: Backlog,
    compaction: Option<JoinHandle<()>>,
    /// Why the last refresh failed, so that the log says it once.
    complaint: Option<String>,
}

impl Writer {
    pub fn new(store: Arc<dyn Store>, latest: Arc<Snapshot>, backlog: Backlog) -> Self {
        Self {
            store,
            asked_in: latest.epoch(),
            latest,
            in_doubt: false,
            backlog,
            compaction: None,
            complaint: None,
        }
    }

    pub fn doubt(&mut self) {
        self.in_doubt = true;
    }

    pub fn work_in(&mut self, epoch: u64) {
        self.asked_in = epoch;
    }

    /// Takes in what other writers have stored. After a failure, the next poll asks again.
    pub fn refresh(&mut self, org: &Org) {
        let store = self.store.clone();
        let error = self
            .catch_up(org, &*store)
            .err()
            .filter(|error| !matches!(error, StoreError::NoOrg));
        let before =
            std::mem::replace(&mut self.complaint, error.as_ref().map(ToString::to_string));
        if let Some(error) = error.filter(|_| before != self.complaint) {
            drop(failure(org.name(), error));
        }
    }

    fn position(&self, org: &Org) -> Position {
        Position {
            org: org.name().to_owned(),
            epoch: self.latest.epoch(),
            revision: self.latest.revision(),
        }
    }

    /// Does what no write should have to wait for.
    pub fn prepare(&mut self, org: &Org) {
        self.latest.tables().build_indexes();
        self.compact_if_due(org);
    }

    /// Carries out writes with one sync. Each is answered only then, since it may rest on those before it.
    pub fn answer(&mut self, org: &Org, mut writes: Vec<(Write, Reply<Written>)>) {
        // A grant whose caller has given up on it must not turn up later.
        writes.retain(|(_, reply)| !reply.is_closed());
        if writes.is_empty() {
            return;
        }
        let results = self.with_latest(org, |writer, store| {
            writer.latest.tables().build_indexes();
            let (position, all) = (writer.position(org), writes.iter().map(|(write, _)| write));
            let mut batch =
                Batch::new(store, &position, writer.latest.clone(), writer.backlog, all)?;
            let results: Vec<_> = writes
                .iter()
                .map(|(write, _)| batch.add(write))
                .collect::<store::Result<_>>()?;
            let (next, backlog) = batch.commit()?;
            writer.backlog = backlog;
            writer.publish(org, next);
            Ok(results)
        });
        let results = results.unwrap_or_else(|error| vec![Err(error); writes.len()]);
        for ((write, reply), result) in writes.into_iter().zip(results) {
            // The adapter that would have told the audit log went with the caller.
            if let Err(Ok(unheard)) = reply.send(result)
                && !unheard.edits.is_empty()
            {
                let (org, revision, ids) = (
                    org.name(),
                    unheard.revision,
                    unheard.outcomes.iter().take(10).map(|outcome| &outcome.id),
                );
                let ids = ids.collect::<Vec<_>>();
                tracing::info!(target: "audit", org, revision, request_id = ?write.request_id, ?ids, "stored a write whose caller had gone");
            }
        }
        self.compact_if_due(org);
    }

    pub fn import<T>(
        &mut self,
        org: &Org,
        import: Import,
        make: impl Fn(&Tables) -> Result<(Tables, T), WriteError>,
    ) -> Result<Imported<T>, WriteError> {
        self.with_latest(org, |writer, store| {
            let before = writer.latest.clone();
            let (tables, report) = match check_revision(import.if_revision, &before)
                .and_then(|()| make(before.tables()))
            {
                Ok(made) => made,
                Err(refusal) => return Ok(Err(refusal)),
            };
            let after = Arc::new(Snapshot::new(tables, before.epoch(), before.revision() + 1));
            if !import.dry_run {
                store.replace(&writer.position(org), after.tables())?;
                writer.backlog = Backlog::default();
                writer.publish(org, after.clone());
            }
            Ok(Ok(Imported {
                before,
                after,
                report,
            }))
        })?
    }

    /// Runs `attempt` on the store's latest revision, and again if that has moved on by the time it commits.
    fn with_latest<T>(
        &mut self,
        org: &Org,
        attempt: impl Fn(&mut Self, &dyn Store) -> store::Result<T>,
    ) -> Result<T, WriteError> {
        let store = self.store.clone();
        for round in 0..ATTEMPTS {
            let mut result = Err(StoreError::Conflict);
            let mut work = |store: &dyn Store| result = self.try_latest(org, store, &attempt);
            if round == 0 {
                work(&*store);
            } else if let Err(error) = store.take_turn(org.name(), &mut work) {
                result = Err(error);
            }
            self.in_doubt = result.is_err();
            match result {
                Ok(Some(value)) => return Ok(value),
                Ok(None) => {
                    return Err(WriteError::stale(
                        "the org has got a new epoch meanwhile; try again",
                    ));
                }
                Err(StoreError::Conflict) => {
                    metrics::counter!("grantd_store_conflicts_total").increment(1)
                }
                Err(error) => return Err(failure(org.name(), error)),
            }
        }
        Err(failure(org.name(), StoreError::Conflict))
    }

    /// `None` in another epoch than the caller's, where its `if_revision` and scope mean something else.
    fn try_latest<T>(
        &mut self,
        org: &Org,
        store: &dyn Store,
        attempt: impl Fn(&mut Self, &dyn Store) -> store::Result<T>,
    ) -> store::Result<Option<T>> {
        // Also a refusal or a dry run, which commit nothing and so meet no conflict, must rest on the latest revision.
        if self.in_doubt || store.is_shared() {
            self.catch_up(org, store)?;
        }
        if self.latest.epoch() != self.asked_in {
            return Ok(None);
        }
        match attempt(self, store) {
            Err(StoreError::NoOrg) if store.is_shared() => Err(StoreError::Conflict),
            result => result.map(Some),
        }
    }

    fn catch_up(&mut self, org: &Org, store: &dyn Store) -> store::Result<()> {
        let asked = Instant::now();
        match store.log(&self.position(org)) {
            Ok(entries) => self.replay(org, &entries)?,
            Err(StoreError::Compacted) => self.reload(org, store)?,
            // The name may stand for another epoch now.
            Err(StoreError::NoOrg) if store.is_shared() => self.reload(org, store)?,
            Err(error) => return Err(error),
        }
        if store.is_shared() {
            org.confirm(asked);
        }
        Ok(())
    }

    fn replay(&mut self, org: &Org, entries: &[Vec<u8>]) -> store::Result<()> {
        let mut next = self.latest.clone();
        for entry in entries {
            let edits = decode_edits(entry)?;
            self.backlog.add(edits.len(), entry);
            next = Arc::new(
                next.apply(&Change::Edits(edits))
                    .map_err(|error| StoreError::Damaged(error.to_string()))?,
            );
        }
        self.publish(org, next);
        Ok(())
    }

    fn reload(&mut self, org: &Org, store: &dyn Store) -> store::Result<()> {
        let (
            Position {
                epoch, revision, ..
            },
            tables,
            backlog,
        ) = store::load(store, org.name())?;
        if epoch != self.latest.epoch() {
            tracing::warn!(
                org = org.name(),
                epoch,
                revision,
                last = self.latest.revision(),
                "the org has a new epoch"
            );
        }
        self.backlog = backlog;
        self.publish(org, Arc::new(Snapshot::new(tables, epoch, revision)));
        Ok(())
    }

    fn publish(&mut self, org: &Org, next: Arc<Snapshot>) {
        if !Arc::ptr_eq(&self.latest, &next) {
            self.latest = next.clone();
            org.swap(next);
        }
    }

    /// A compaction that fails loses nothing. The next one comes after as many edits again.
    fn compact_if_due(&mut self, org: &Org) {
        let is_idle = self.compaction.as_ref().is_none_or(JoinHandle::is_finished);
        if !is_idle || !self.backlog.calls_for_checkpoint(self.latest.tables()) {
            return;
        }
        self.backlog = Backlog::default();
        let (store, position, tables) = (
            self.store.clone(),
            self.position(org),
            self.latest.tables().clone(),
        );
        let compact = move || match store.compact(&position, &tables) {
            Ok(()) => tracing::debug!(
                org = position.org,
                revision = position.revision,
                "stored a checkpoint"
            ),
            Err(StoreError::Conflict | StoreError::NoOrg) => {}
            Err(error) => drop(failure(&position.org, error)),
        };
        self.compaction = process::spawn_giving_way("compaction", compact).ok();
    }
}
