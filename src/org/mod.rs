//! Orgs: their writer, the swap of snapshots, and their registry.

mod batch;
mod freshness;
mod queue;
mod reaper;
mod receipt;
mod registry;
mod stored;
#[cfg(test)]
mod tests;
mod writer;

use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use arc_swap::{ArcSwapOption, Guard};
use freshness::Contact;
pub use freshness::Source;
use queue::{Job, Queue};
pub use registry::{DEFAULT_ORG, Orgs};
pub use stored::{MAX_ORGS, beginning, check_name};
use tokio::sync::{Notify, oneshot};
use writer::Reply;
pub use writer::{Import, Imported};

use crate::snapshot::Snapshot;
use crate::tables::{Change, EditError, Tables};
pub use crate::write::{
    Action, Class, Effect, Fields, Operation, Outcome, Write, WriteError, Written,
};

/// Otherwise an org's first change can build the tables' indexes itself.
pub fn is_slow_to_index(snapshot: &Snapshot) -> bool {
    snapshot.tables().total() >= 10_000
}

/// One tenant. Readers load its snapshot without a lock; one writer at a time replaces it.
pub struct Org {
    name: String,
    current: ArcSwapOption<Snapshot>,
    swapped: Notify,
    applying: Mutex<()>,
    /// Only an org in a store has one.
    queue: OnceLock<Arc<Queue>>,
    /// Only a source in another process is named here.
    source: OnceLock<Source>,
    contact: Contact,
    /// The latest revision that the source is known to have.
    expected: AtomicU64,
    hub_takes_writes: AtomicBool,
}

impl Org {
    fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            current: ArcSwapOption::empty(),
            swapped: Notify::new(),
            applying: Mutex::new(()),
            queue: OnceLock::new(),
            source: OnceLock::new(),
            contact: Contact::default(),
            expected: AtomicU64::new(0),
            hub_takes_writes: AtomicBool::new(false),
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The snapshot, for an answer that is made at once. `None` until the data is loaded.
    /// Never hold it across an await: use [`Self::snapshot`].
    #[inline]
    pub fn load(&self) -> Guard<Option<Arc<Snapshot>>> {
        self.current.load()
    }

    pub fn snapshot(&self) -> Option<Arc<Snapshot>> {
        self.current.load_full()
    }

    /// The first snapshot that `is_wanted`. The caller sets the time limit.
    pub async fn wait_for(&self, is_wanted: impl Fn(&Snapshot) -> bool) -> Arc<Snapshot> {
        loop {
            let swapped = self.swapped.notified();
            if let Some(snapshot) = self.snapshot().filter(|snapshot| is_wanted(snapshot)) {
                return snapshot;
            }
            swapped.await;
        }
    }

    /// Whether a store feeds the org, which then takes writes.
    pub fn is_stored(&self) -> bool {
        self.queue.get().is_some()
    }

    /// For the source of an org that has no store: derives the next snapshot and swaps it in.
    /// It blocks: call it away from the serving threads.
    pub fn apply(&self, change: &Change) -> Result<Arc<Snapshot>, EditError> {
        debug_assert!(!self.is_stored());
        let _applying = self.applying.lock().unwrap_or_else(PoisonError::into_inner);
        let last = self
            .snapshot()
            .unwrap_or_else(|| Arc::new(Snapshot::new(Tables::default(), fastrand::u64(1..), 0)));
        let next = Arc::new(last.apply(change)?);
        self.swap(next.clone());
        Ok(next)
    }

    /// For a source that numbers the revisions itself: a hub, or a cache.
    pub fn install(&self, next: Arc<Snapshot>) {
        debug_assert!(!self.is_stored());
        self.swap(next);
    }

    fn swap(&self, next: Arc<Snapshot>) {
        if let Some(old) = self.current.swap(Some(next)) {
            reaper::free_later(old);
        }
        self.swapped.notify_waiters();
    }

    /// Returns once the write is durable, and checks answer from it.
    pub async fn write(self: &Arc<Self>, write: Write) -> Result<Written, WriteError> {
        self.ask(|reply| Job::Write(write, reply)).await
    }

    /// Replaces the records, as one revision, with those that `make` derives from them. Writes wait their
    /// turn meanwhile, so none is lost. `make` runs on the writer's thread, and may run more than once.
    pub async fn import<T: Send + 'static>(
        self: &Arc<Self>,
        import: Import,
        make: impl Fn(&Tables) -> Result<(Tables, T), WriteError> + Send + 'static,
    ) -> Result<Imported<T>, WriteError> {
        self.ask(|reply| {
            Job::Task(Box::new(move |writer, org| {
                if !reply.is_closed() {
                    drop(reply.send(writer.import(org, import, make)));
                    writer.prepare(org);
                }
            }))
        })
        .await
    }

    /// Says why not, if the org takes no writes.
    pub fn check_is_writable(&self) -> Result<(), WriteError> {
        let name = &self.name;
        match (self.load().is_some(), self.source()) {
            (_, Source::Hub(hubs)) => Err(registry::write_elsewhere(&hubs)),
            (_, Source::Salesforce) => Err(WriteError::not_allowed(format!(
                "the org {name:?} is fed by Salesforce, and the next pull would undo a write; make the change there"
            ))),
            (false, _) => Err(WriteError::unavailable(format!(
                "the org {name:?} is still loading"
            ))),
            (true, Source::Store) => Ok(()),
            (true, Source::Files) => Err(WriteError::not_allowed(format!(
                "the org {name:?} is fed by files, and the next reload would undo a write; \
                 change the files, or start the server with --store"
            ))),
        }
    }

    fn submit(self: &Arc<Self>, job: Job) -> Result<(), WriteError> {
        self.check_is_writable()?;
        self.queue
            .get()
            .map_or(Ok(()), |queue| queue.submit(self, job))
    }

    async fn ask<T>(self: &Arc<Self>, job: impl FnOnce(Reply<T>) -> Job) -> Result<T, WriteError> {
        let (reply, answer) = oneshot::channel();
        self.submit(job(reply))?;
        answer.await.unwrap_or_else(|_| {
            Err(WriteError::internal(
                "the org's writer failed; the server's log says why",
            ))
        })
    }
}
