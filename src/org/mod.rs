//! Orgs: their writer, the swap of snapshots, and their registry.

mod reaper;
mod registry;

use std::sync::{Arc, Mutex, PoisonError};

use arc_swap::{ArcSwapOption, Guard};
pub use registry::{DEFAULT_ORG, Orgs};
use tokio::sync::Notify;

use crate::snapshot::Snapshot;
use crate::tables::{Change, EditError, Tables};

/// One tenant. Readers load its snapshot without a lock; one writer at a time replaces it.
pub struct Org {
    name: String,
    current: ArcSwapOption<Snapshot>,
    swapped: Notify,
    writer: Mutex<()>,
}

impl Org {
    fn new(name: &str) -> Self {
        Self { name: name.to_owned(), current: ArcSwapOption::empty(), swapped: Notify::new(), writer: Mutex::new(()) }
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

    /// Derives the next snapshot and swaps it in. It blocks: call it away from the serving threads.
    pub fn apply(&self, change: &Change) -> Result<Arc<Snapshot>, EditError> {
        let _writer = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        let last = self.snapshot().unwrap_or_else(|| Arc::new(Snapshot::new(Tables::default(), fastrand::u64(1..), 0)));
        let next = Arc::new(last.apply(change)?);
        if let Some(old) = self.current.swap(Some(next.clone())) {
            reaper::free_later(old);
        }
        self.swapped.notify_waiters();
        Ok(next)
    }
}
