//! The orgs that live in a store: loading, creating and deleting them. Every call blocks.

mod poll;

use std::sync::{Arc, MutexGuard, PoisonError};
use std::time::Instant;

use super::queue::{Job, Queue};
use super::registry::Upstream;
use super::writer::{Writer, failure};
use super::{DEFAULT_ORG, MAX_ORGS, Org, Orgs, Source, check_name, is_slow_to_index};
use crate::store::{self, Backlog, Position, Store, StoreError};
use crate::tables::Tables;
use crate::write::WriteError;

/// Where a new org's history starts.
pub fn beginning(org: &str) -> Position {
    Position {
        org: org.to_owned(),
        epoch: fastrand::u64(1..),
        revision: 0,
    }
}

impl Org {
    fn store_queue(&self) -> Option<&Arc<Queue>> {
        match &self.source {
            Source::Store(queue) => Some(queue),
            _ => None,
        }
    }
}

impl Orgs {
    /// Loads each org of the store, and from then on takes writes to them.
    ///
    /// In a shared store, a damaged org is left without data and the others are served, unless all are damaged.
    pub fn open_store(&self, store: Arc<dyn Store>) -> store::Result<()> {
        let orgs = self.register_stored(&store, &store.orgs()?);
        for (number, org) in (1..).zip(&orgs) {
            let Some(queue) = org.store_queue().filter(|_| org.snapshot().is_none()) else {
                continue;
            };
            let mut writer = queue.writer();
            match writer.load(org) {
                Ok(()) => {}
                Err(StoreError::NoOrg) if org.name() != DEFAULT_ORG => self.remove(org.name()),
                Err(error) if error.is_damage() && store.is_shared() => {
                    if number == orgs.len() && orgs.iter().all(|org| org.snapshot().is_none()) {
                        return Err(error);
                    }
                    writer.report(org, error);
                }
                Err(error) => return Err(error),
            }
        }
        self.upstream.get_or_init(|| Upstream::Store(store));
        // Only now, so that no org waits to answer for the indexes of another.
        for org in &orgs {
            if let Ok(queue) = org.queue()
                && org
                    .snapshot()
                    .is_some_and(|snapshot| is_slow_to_index(&snapshot))
            {
                drop(queue.submit(org, Job::Task(Box::new(Writer::prepare))));
            }
        }
        Ok(())
    }

    /// A name that a damaged row has made invalid is left out, since followers would refuse the whole list.
    fn register_stored(&self, store: &Arc<dyn Store>, stored: &[Position]) -> Vec<Arc<Org>> {
        let mut orgs = Vec::new();
        for position in stored {
            if let Some(org) = self
                .get(&position.org)
                .filter(|org| org.name() == position.org)
            {
                orgs.push(org);
            } else if check_name(&position.org).is_ok() {
                orgs.push(self.register_in(store, &position.org));
            }
        }
        orgs
    }

    fn register_in(&self, store: &Arc<dyn Store>, name: &str) -> Arc<Org> {
        let queue = Queue::new(Writer::new(store.clone()));
        self.register(name, Source::Store(Arc::new(queue)))
    }

    pub fn store(&self) -> Result<&Arc<dyn Store>, WriteError> {
        match self.upstream.get() {
            Some(Upstream::Store(store)) => Ok(store),
            Some(Upstream::Hubs(_)) | None => Err(WriteError::not_allowed(
                "this server has no store; start it with --store",
            )),
        }
    }

    fn lock_names(&self) -> MutexGuard<'_, ()> {
        self.naming.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn create(&self, name: &str) -> Result<Arc<Org>, WriteError> {
        self.create_with(name, Tables::default())
    }

    /// The org never exists without these records.
    pub fn create_with(&self, name: &str, tables: Tables) -> Result<Arc<Org>, WriteError> {
        check_name(name)?;
        let store = self.store()?;
        let _names = self.lock_names();
        if self.named.len() + 1 >= MAX_ORGS {
            return Err(WriteError::full(format!(
                "a store holds at most {MAX_ORGS} orgs"
            )));
        }
        let mut position = beginning(name);
        // Revision 0 stands for an org that was never written.
        position.revision = u64::from(tables.total() > 0);
        let asked = Instant::now();
        store
            .create(&position, &tables)
            .map_err(|error| failure(name, error))?;
        // Another hub may have deleted an org of this name since the last poll.
        self.remove(name);
        let org = self.register_in(store, name);
        org.confirm(asked);
        if let Some(queue) = org.store_queue() {
            let mut writer = queue.writer();
            // A notification from another hub may have had it loaded already.
            if org.snapshot().is_none() {
                writer.start_at(&org, &position, tables, Backlog::default());
            }
        }
        Ok(org)
    }

    pub fn delete(&self, name: &str) -> Result<(), WriteError> {
        check_name(name)?;
        let store = self.store()?;
        let _names = self.lock_names();
        if name == DEFAULT_ORG {
            return Err(WriteError::not_allowed("the default org cannot be deleted"));
        }
        let deleted = store.delete(name);
        // A commit that was reported as failed may have landed, in which case a retry finds no org.
        if let Ok(()) | Err(StoreError::NoOrg) = deleted {
            self.remove(name);
        }
        deleted.map_err(|error| failure(name, error))
    }
}
