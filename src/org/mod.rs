//! Orgs: what feeds each, the one point at which it changes, its freshness, and their registry.

mod batch;
mod commit;
mod freshness;
mod queue;
mod reaper;
mod receipt;
mod registry;
mod stored;
#[cfg(test)]
mod tests;
mod writer;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use arc_swap::{ArcSwapOption, Guard};
use freshness::Contact;
use queue::{Job, Queue};
pub use registry::{DEFAULT_ORG, MAX_ORGS, Orgs, RESET_TIME, check_name};
pub use stored::beginning;
use tokio::sync::{Notify, oneshot};
use tokio_util::sync::CancellationToken;
pub use writer::{Import, Imported};
use writer::{PendingWrite, Reply};

use crate::snapshot::Snapshot;
use crate::tables::Tables;
use crate::write::{Write, WriteError, Written};

/// Whether the tables' indexes are worth building ahead. Otherwise the org's first change builds them itself.
pub fn is_slow_to_index(snapshot: &Snapshot) -> bool {
    snapshot.tables().total() >= 10_000
}

/// What feeds an org. It is fixed when the org is registered.
pub enum Source {
    Files,
    Salesforce,
    /// The only source that takes writes, which wait in its queue.
    Store(Arc<Queue>),
    Hub {
        /// As given to `--follow`.
        addresses: Arc<str>,
        /// Whether the hub's own first source is a store.
        takes_writes: AtomicBool,
        /// Whether the org keeps its records in spite of the hub, whose own are empty or older.
        is_refused: AtomicBool,
    },
}

impl Source {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Files => "files",
            Self::Salesforce => "salesforce",
            Self::Store(_) => "store",
            Self::Hub { .. } => "hub",
        }
    }

    /// Whether the first source is a store, however many hubs lie between.
    pub fn takes_writes(&self) -> bool {
        match self {
            Self::Files | Self::Salesforce => false,
            Self::Store(_) => true,
            Self::Hub { takes_writes, .. } => takes_writes.load(Ordering::Relaxed),
        }
    }
}

/// Who asks for a write or an import.
#[derive(Clone, Default)]
pub struct Requester {
    /// The author of the revision.
    pub name: String,
    /// If it is cancelled before the work's turn, the work is refused and changes nothing.
    pub gone: CancellationToken,
}

#[cfg(test)]
impl Requester {
    pub fn named(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            gone: CancellationToken::new(),
        }
    }
}

/// One tenant. Readers load its snapshot without a lock, and one transaction at a time replaces it.
pub struct Org {
    name: String,
    source: Source,
    current: ArcSwapOption<Snapshot>,
    swapped: Notify,
    transaction: Mutex<()>,
    contact: Contact,
    /// The latest revision that the source is known to have.
    expected: AtomicU64,
    /// The source holds the org but cannot load it, so nobody should wait for its data.
    is_damaged: AtomicBool,
}

impl Org {
    fn new(name: &str, source: Source) -> Self {
        Self {
            name: name.to_owned(),
            source,
            current: ArcSwapOption::empty(),
            swapped: Notify::new(),
            transaction: Mutex::new(()),
            contact: Contact::default(),
            expected: AtomicU64::new(0),
            is_damaged: AtomicBool::new(false),
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn source(&self) -> &Source {
        &self.source
    }

    pub fn set_hub_takes_writes(&self, value: bool) {
        if let Source::Hub { takes_writes, .. } = &self.source {
            takes_writes.store(value, Ordering::Relaxed);
        }
    }

    pub fn refuses_hub(&self) -> bool {
        matches!(&self.source, Source::Hub { is_refused, .. } if is_refused.load(Ordering::Relaxed))
    }

    pub fn set_refuses_hub(&self, value: bool) {
        if let Source::Hub { is_refused, .. } = &self.source {
            is_refused.store(value, Ordering::Relaxed);
        }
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

    /// Returns once the write is durable, and checks answer from it.
    pub async fn write(
        self: &Arc<Self>,
        write: Write,
        requester: Requester,
    ) -> Result<Written, WriteError> {
        self.submit(|reply| {
            Job::Write(PendingWrite {
                write,
                requester,
                reply,
            })
        })
        .await
    }

    /// Replaces the records with those that `make` derives from them, as one revision if any differs. Writes wait
    /// their turn meanwhile, so none is lost. `make` runs on a writer's thread, and may run more than once.
    pub async fn import<T: Send + 'static>(
        self: &Arc<Self>,
        import: Import,
        requester: Requester,
        make: impl Fn(&Tables) -> Result<(Tables, T), WriteError> + Send + 'static,
    ) -> Result<Imported<T>, WriteError> {
        self.submit(|reply| {
            Job::Task(Box::new(move |writer, org| {
                let is_abandoned = || requester.gone.is_cancelled() || reply.is_closed();
                let imported = writer.import(org, import, &requester.name, is_abandoned, make);
                drop(reply.send(imported));
                writer.prepare(org);
            }))
        })
        .await
    }

    /// Says why not, if the org takes no writes.
    pub fn check_is_writable(&self) -> Result<(), WriteError> {
        self.queue().map(drop)
    }

    fn queue(&self) -> Result<&Arc<Queue>, WriteError> {
        let name = &self.name;
        match &self.source {
            Source::Hub { addresses, .. } => Err(registry::write_elsewhere(addresses)),
            Source::Salesforce => Err(WriteError::not_allowed(format!(
                "the org {name:?} is fed by Salesforce, and the next pull would undo a write; make the change there"
            ))),
            _ if self.load().is_none() => Err(WriteError::unavailable(format!(
                "the org {name:?} is still loading"
            ))),
            Source::Store(queue) => Ok(queue),
            Source::Files => Err(WriteError::not_allowed(format!(
                "the org {name:?} is fed by files, and the next reload would undo a write; \
                 change the files, or start the server with --store"
            ))),
        }
    }

    async fn submit<T>(
        self: &Arc<Self>,
        job: impl FnOnce(Reply<T>) -> Job,
    ) -> Result<T, WriteError> {
        let (reply, answer) = oneshot::channel();
        self.queue()?.submit(self, job(reply))?;
        answer.await.unwrap_or_else(|_| {
            Err(WriteError::internal(
                "the org's writer failed; the server's log says why",
            ))
        })
    }
}
