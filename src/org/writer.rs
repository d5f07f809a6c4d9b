//! The one writer of a stored org: it works on the store's latest revision, and tries again after a conflict.

mod failure;

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

pub use failure::failure;
use tokio::sync::oneshot;

use super::batch::{Batch, check_revision};
use super::{Org, Requester};
use crate::snapshot::Snapshot;
use crate::store::{self, Backlog, Position, Store, StoreError};
use crate::supervisor::Pool;
use crate::tables::codec::decode_edits;
use crate::tables::{Provenance, Tables};
use crate::write::{Write, WriteError, Written};

/// How often a change is worked out anew. From the second time on, other writers of a shared store have to wait.
const ATTEMPTS: usize = 8;
/// Reading a damaged org again at every poll would take the database from the other orgs.
const RETRY_AFTER_DAMAGE: Duration = Duration::from_secs(5);
/// The author of a revision that is read from the store, which does not keep who made it.
const STORE: &str = "store";

static COMPACTIONS: Pool = Pool::new("compaction", 2);

pub type Reply<T> = oneshot::Sender<Result<T, WriteError>>;

pub struct PendingWrite {
    pub write: Write,
    pub requester: Requester,
    pub reply: Reply<Written>,
}

impl PendingWrite {
    fn is_abandoned(&self) -> bool {
        self.requester.gone.is_cancelled() || self.reply.is_closed()
    }
}

/// A grant whose caller has given up on it must not turn up later.
fn abandoned() -> WriteError {
    WriteError::unavailable("the caller gave up before its turn, so nothing was changed")
}

/// How [`Org::import`] treats the tables that it makes.
#[derive(Clone, Copy, Default)]
pub struct Import {
    pub if_revision: Option<u64>,
    pub dry_run: bool,
}

pub struct Imported<T> {
    pub before: Arc<Snapshot>,
    /// After a dry run, what the next revision would have been. The same as `before` if nothing differs.
    pub after: Arc<Snapshot>,
    pub report: T,
}

pub struct Writer {
    store: Arc<dyn Store>,
    /// The store may be ahead of the org: another writer got in first, or a commit failed and may yet have landed.
    in_doubt: bool,
    /// The epoch that the org was in when the work at hand was asked for.
    asked_in: u64,
    backlog: Backlog,
    /// Alive while a compaction is queued or running.
    compaction: Weak<()>,
    /// Why the last refresh failed, so that the log says it once.
    last_error: Option<String>,
    next_refresh: Instant,
}

impl Writer {
    pub fn new(store: Arc<dyn Store>) -> Self {
        Self {
            store,
            in_doubt: false,
            asked_in: 0,
            backlog: Backlog::default(),
            compaction: Weak::new(),
            last_error: None,
            next_refresh: Instant::now(),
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
        if Instant::now() < self.next_refresh {
            return;
        }
        let store = self.store.clone();
        match self.catch_up(org, &*store) {
            Ok(()) | Err(StoreError::NoOrg) => self.last_error = None,
            Err(error) => self.report(org, error),
        }
    }

    /// Logs why the org cannot be read, unless that is known.
    pub fn report(&mut self, org: &Org, error: StoreError) {
        if error.is_damage() {
            org.set_damaged(true);
            self.next_refresh = Instant::now() + RETRY_AFTER_DAMAGE;
        }
        let message = Some(error.to_string());
        if self.last_error != message {
            self.last_error = message;
            drop(failure(org.name(), error));
        }
    }

    /// Does what no write should have to wait for.
    pub fn prepare(&mut self, org: &Org) {
        if let Some(snapshot) = org.snapshot() {
            snapshot.tables().build_indexes();
        }
        self.compact_if_due(org);
    }

    /// Carries out writes with one sync. Each is answered only then, since it may rest on those before it.
    pub fn answer(&mut self, org: &Org, mut writes: Vec<PendingWrite>) {
        for pending in writes.extract_if(.., |pending| pending.is_abandoned()) {
            drop(pending.reply.send(Err(abandoned())));
        }
        if writes.is_empty() {
            return;
        }
        let results = self.with_latest(org, |writer, store| {
            let mut batch = Batch::new(org, store, writes.iter().map(|pending| &pending.write))?;
            let mut results = Vec::new();
            for pending in &writes {
                // Catching up, or waiting for another hub, may have taken a while.
                results.push(if pending.is_abandoned() {
                    Err(abandoned())
                } else {
                    batch.add(&pending.write, &pending.requester.name)?
                });
            }
            batch.commit(&mut writer.backlog)?;
            Ok(results)
        });
        let results = results.unwrap_or_else(|error| vec![Err(error); writes.len()]);
        for (pending, result) in writes.into_iter().zip(results) {
            if let Err(Ok(unheard)) = pending.reply.send(result) {
                audit_unheard(org, &pending.write, &unheard);
            }
        }
        self.compact_if_due(org);
    }

    pub fn import<T>(
        &mut self,
        org: &Org,
        import: Import,
        author: &str,
        is_abandoned: impl Fn() -> bool,
        make: impl Fn(&Tables) -> Result<(Tables, T), WriteError>,
    ) -> Result<Imported<T>, WriteError> {
        let make_if_wanted = |before: &Snapshot| {
            if is_abandoned() {
                return Err(abandoned());
            }
            check_revision(import.if_revision, before)?;
            make(before.tables())
        };
        self.with_latest(org, |writer, store| {
            let mut transaction = org.begin();
            let before = transaction.latest();
            let (tables, report) = match make_if_wanted(&before) {
                Ok(made) => made,
                Err(refusal) => return Ok(Err(refusal)),
            };
            transaction.replace(tables, Provenance::now(author));
            let after = transaction.latest();
            if is_abandoned() {
                return Ok(Err(abandoned()));
            }
            if !import.dry_run {
                transaction.commit_to(store, &[], &mut writer.backlog)?;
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
        store.check_is_in_place()?;
        // A refusal or a dry run commits nothing and so meets no conflict, but it too must rest on the latest revision.
        if self.in_doubt || store.is_shared() {
            self.catch_up(org, store)?;
        }
        if org
            .snapshot()
            .is_none_or(|latest| latest.epoch() != self.asked_in)
        {
            return Ok(None);
        }
        match attempt(self, store) {
            Err(StoreError::NoOrg) if store.is_shared() => Err(StoreError::Conflict),
            result => result.map(Some),
        }
    }

    /// Loads the org, if it has no data yet.
    pub fn load(&mut self, org: &Org) -> store::Result<()> {
        let store = self.store.clone();
        self.catch_up(org, &*store)
    }

    fn catch_up(&mut self, org: &Org, store: &dyn Store) -> store::Result<()> {
        let asked = Instant::now();
        let log = org
            .snapshot()
            .map(|latest| store.log(&position(org, &latest)));
        match log {
            Some(Ok(entries)) => self.replay(org, &entries)?,
            None | Some(Err(StoreError::Compacted)) => self.reload(org, store)?,
            // The name may stand for another epoch now.
            Some(Err(StoreError::NoOrg)) if store.is_shared() => self.reload(org, store)?,
            Some(Err(error)) => return Err(error),
        }
        org.set_damaged(false);
        org.confirm(asked);
        Ok(())
    }

    fn replay(&mut self, org: &Org, entries: &[Vec<u8>]) -> store::Result<()> {
        let mut transaction = org.begin();
        for entry in entries {
            let edits = decode_edits(entry)?;
            self.backlog.add(edits.len(), entry);
            transaction
                .edit(edits, Provenance::now(STORE))
                .map_err(|error| StoreError::Damaged(error.to_string()))?;
        }
        transaction.commit();
        Ok(())
    }

    fn reload(&mut self, org: &Org, store: &dyn Store) -> store::Result<()> {
        let (at, tables, backlog) = store::load(store, org.name())?;
        if let Some(last) = org.snapshot().filter(|last| last.epoch() != at.epoch) {
            tracing::warn!(
                org = org.name(),
                epoch = at.epoch,
                revision = at.revision,
                last = last.revision(),
                "the org has a new epoch"
            );
        }
        self.start_at(org, &at, tables, backlog);
        Ok(())
    }

    /// Serves records that the store holds at this position.
    pub fn start_at(&mut self, org: &Org, at: &Position, tables: Tables, backlog: Backlog) {
        self.backlog = backlog;
        let mut transaction = org.begin();
        transaction.start_from(
            Snapshot::new(tables, at.epoch, at.revision),
            Provenance::now(STORE),
        );
        transaction.commit();
    }

    /// A compaction that fails loses nothing. The next one comes after as many edits again.
    fn compact_if_due(&mut self, org: &Org) {
        let Some(latest) = org.snapshot() else {
            return;
        };
        if self.compaction.strong_count() > 0 || !self.backlog.calls_for_checkpoint(latest.tables())
        {
            return;
        }
        self.backlog = Backlog::default();
        let running = Arc::new(());
        self.compaction = Arc::downgrade(&running);
        let store = self.store.clone();
        let at = position(org, &latest);
        let tables = latest.tables().clone();
        let compact = move || {
            let _running = running;
            match store.compact(&at, &tables) {
                Ok(()) => {
                    tracing::debug!(org = at.org, revision = at.revision, "stored a checkpoint")
                }
                Err(StoreError::Conflict | StoreError::NoOrg) => {}
                Err(error) => drop(failure(&at.org, error)),
            }
        };
        drop(COMPACTIONS.run(compact));
    }
}

fn position(org: &Org, snapshot: &Snapshot) -> Position {
    Position {
        org: org.name().to_owned(),
        epoch: snapshot.epoch(),
        revision: snapshot.revision(),
    }
}

/// The adapter that would have told the audit log went with the caller.
fn audit_unheard(org: &Org, write: &Write, written: &Written) {
    if written.edits.is_empty() {
        return;
    }
    let ids: Vec<_> = written
        .outcomes
        .iter()
        .take(10)
        .map(|outcome| &outcome.id)
        .collect();
    tracing::info!(
        target: "audit",
        org = org.name(),
        revision = written.revision,
        request_id = ?write.request_id,
        ?ids,
        "stored a write whose caller had gone"
    );
}
