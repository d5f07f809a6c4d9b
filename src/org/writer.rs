//! The one writer of a stored org: it checks a change, makes it durable, and only then swaps it in.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use super::batch::Batch;
use super::queue::Reply;
use super::{Org, Write, WriteError, Written};
use crate::snapshot::Snapshot;
use crate::store::{self, Backlog, Position, Store, StoreError};
use crate::tables::codec::decode_edits;
use crate::tables::{Change, Tables};

/// How often a change is worked out anew, when other writers of a shared store keep getting in first.
const ATTEMPTS: usize = 16;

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
    backlog: Backlog,
    compaction: Option<JoinHandle<()>>,
}

impl Writer {
    pub fn new(store: Arc<dyn Store>, latest: Arc<Snapshot>, backlog: Backlog) -> Self {
        Self { store, latest, in_doubt: false, backlog, compaction: None }
    }

    pub fn doubt(&mut self) {
        self.in_doubt = true;
    }

    fn position(&self, org: &Org) -> Position {
        Position { org: org.name().to_owned(), epoch: self.latest.epoch(), revision: self.latest.revision() }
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
        let results = self.with_latest(org, |writer| {
            writer.latest.tables().build_indexes();
            let (store, position) = (writer.store.clone(), writer.position(org));
            let mut batch = Batch::new(&*store, &position, writer.latest.clone(), writer.backlog);
            let results: Vec<_> = writes.iter().map(|(write, _)| batch.add(write)).collect::<store::Result<_>>()?;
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
                let (org, revision, ids) =
                    (org.name(), unheard.revision, unheard.outcomes.iter().take(10).map(|outcome| &outcome.id));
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
        self.with_latest(org, |writer| {
            let before = writer.latest.clone();
            let (tables, report) =
                match check_revision(import.if_revision, &before).and_then(|()| make(before.tables())) {
                    Ok(made) => made,
                    Err(refusal) => return Ok(Err(refusal)),
                };
            let after = Arc::new(Snapshot::new(tables, before.epoch(), before.revision() + 1));
            if !import.dry_run {
                writer.store.replace(&writer.position(org), after.tables())?;
                writer.backlog = Backlog::default();
                writer.publish(org, after.clone());
            }
            Ok(Ok(Imported { before, after, report }))
        })?
    }

    /// Runs `attempt` on the store's latest revision, and again if that has moved on by the time it commits.
    fn with_latest<T>(&mut self, org: &Org, attempt: impl Fn(&mut Self) -> store::Result<T>) -> Result<T, WriteError> {
        for _ in 0..ATTEMPTS {
            let result = self.catch_up(org).and_then(|()| attempt(self));
            self.in_doubt = result.is_err();
            if !matches!(result, Err(StoreError::Conflict)) {
                return result.map_err(|error| failure(org.name(), error));
            }
        }
        Err(failure(org.name(), StoreError::Conflict))
    }

    fn catch_up(&mut self, org: &Org) -> store::Result<()> {
        if !self.in_doubt {
            return Ok(());
        }
        match self.store.log(&self.position(org)) {
            Ok(entries) => entries.iter().try_for_each(|entry| {
                let edits = decode_edits(entry)?;
                self.backlog.add(edits.len(), entry);
                let next = self.latest.apply(&Change::Edits(edits));
                self.publish(org, Arc::new(next.map_err(|error| StoreError::Damaged(error.to_string()))?));
                Ok(())
            }),
            Err(StoreError::Compacted) => {
                let (position, tables, backlog) = store::load(&*self.store, org.name())?;
                self.backlog = backlog;
                self.publish(org, Arc::new(Snapshot::new(tables, position.epoch, position.revision)));
                Ok(())
            }
            Err(error) => Err(error),
        }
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
        let (store, position, tables) = (self.store.clone(), self.position(org), self.latest.tables().clone());
        let compact = move || match store.compact(&position, &tables) {
            Ok(()) => tracing::debug!(org = position.org, revision = position.revision, "stored a checkpoint"),
            Err(StoreError::Conflict | StoreError::NoOrg) => {}
            Err(error) => drop(failure(&position.org, error)),
        };
        self.compaction = thread::Builder::new().name("compaction".into()).spawn(compact).ok();
    }
}

pub fn check_revision(wanted: Option<u64>, snapshot: &Snapshot) -> Result<(), WriteError> {
    match wanted.filter(|wanted| *wanted != snapshot.revision()) {
        Some(wanted) => Err(WriteError::stale(format!("the org is at revision {}, not {wanted}", snapshot.revision()))),
        None => Ok(()),
    }
}

/// Tells the operator of a fault in the store, and words it for the caller.
pub fn failure(org: &str, error: StoreError) -> WriteError {
    let refusal = match error {
        StoreError::NoOrg => return WriteError::not_found(format!("there is no org {org:?} in the store")),
        StoreError::OrgExists => return WriteError::duplicate(format!("the org {org:?} exists already")),
        StoreError::Conflict | StoreError::Compacted => return WriteError::stale(format!("{error}; try again")),
        StoreError::Full(_) => WriteError::full(error.to_string()),
        StoreError::Locked | StoreError::Io(_) => WriteError::unavailable(error.to_string()),
        StoreError::Damaged(_) | StoreError::Unsupported(_) => WriteError::internal(error.to_string()),
    };
    tracing::error!(org, "{refusal}");
    metrics::counter!("grantd_store_errors_total").increment(1);
    refusal
}
