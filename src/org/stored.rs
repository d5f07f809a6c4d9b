//! The orgs that live in a store: loading, creating and deleting them. Every call blocks.

use std::collections::HashSet;
use std::sync::{Arc, MutexGuard, PoisonError, TryLockError};
use std::time::Instant;

use super::queue::{Job, Queue};
use super::writer::{Writer, failure};
use super::{DEFAULT_ORG, Org, Orgs, WriteError};
use crate::snapshot::Snapshot;
use crate::store::{self, Backlog, Position, Store, StoreError};
use crate::tables::Tables;

const MAX_ORGS: usize = 10_000;
const MAX_NAME: usize = 63;
/// With fewer records, an org's first write can build the indexes itself.
const LARGE: usize = 10_000;

/// A name goes into paths, headers and metric labels as it is.
pub fn check_name(name: &str) -> Result<(), WriteError> {
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
    if is_plain && name.len() <= MAX_NAME && name.starts_with(|first: char| first.is_ascii_alphanumeric()) {
        return Ok(());
    }
    Err(WriteError::invalid_input(format!(
        "an org's name is 1 to {MAX_NAME} letters, digits, \"-\", \"_\" and \".\", and starts with a letter or a digit"
    )))
}

/// Where a new org's history starts.
pub fn beginning(org: &str) -> Position {
    Position { org: org.to_owned(), epoch: fastrand::u64(1..), revision: 0 }
}

impl Orgs {
    /// Loads each org of the store, and from then on takes writes to them.
    pub fn serve_from(&self, store: Arc<dyn Store>) -> store::Result<()> {
        let orgs: Vec<_> = store.orgs()?.iter().map(|stored| self.register(&stored.org)).collect();
        for org in orgs.iter().filter(|org| !org.is_stored()) {
            self.load(&store, org)?;
        }
        self.store.get_or_init(|| store);
        // Only now, so that no org waits to answer for the indexes of another.
        for org in orgs.iter().filter(|org| org.snapshot().is_some_and(|snapshot| snapshot.tables().total() >= LARGE)) {
            drop(org.submit(Job::Task(Box::new(Writer::prepare))));
        }
        Ok(())
    }

    fn load(&self, store: &Arc<dyn Store>, org: &Org) -> store::Result<()> {
        let asked = Instant::now();
        match store::load(&**store, org.name()) {
            Ok((position, tables, backlog)) => org.serve_from(store.clone(), &position, tables, backlog, asked),
            Err(StoreError::NoOrg) if org.name() != DEFAULT_ORG => self.remove(org.name()),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Follows what other hubs have done to a shared store. Orgs that are behind catch up on their writers' threads.
    pub fn poll(&self) -> store::Result<()> {
        let Some(store) = self.store.get() else { return Ok(()) };
        // While an org is being created or deleted here, the list may not show it yet.
        let names = match self.naming.try_lock() {
            Ok(names) => Some(names),
            Err(TryLockError::Poisoned(names)) => Some(names.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        };
        let (asked, stored) = (Instant::now(), store.orgs()?);
        let mut new = Vec::new();
        for latest in &stored {
            match self.get(&latest.org).filter(|org| org.is_stored()) {
                Some(org) => org.compare(latest, asked),
                None => new.push(&latest.org),
            }
        }
        if names.is_none() {
            return Ok(());
        }
        let kept: HashSet<_> = stored.iter().map(|latest| latest.org.as_str()).chain([DEFAULT_ORG]).collect();
        self.all().iter().filter(|org| !kept.contains(org.name())).for_each(|org| self.remove(org.name()));
        // One that cannot be loaded must not keep the others out.
        let loads: Vec<_> = new.into_iter().map(|name| self.load(store, &self.register(name))).collect();
        loads.into_iter().collect()
    }

    pub fn store(&self) -> Result<&Arc<dyn Store>, WriteError> {
        self.store.get().ok_or_else(|| WriteError::not_allowed("this server has no store; start it with --store"))
    }

    fn lock_names(&self) -> MutexGuard<'_, ()> {
        self.naming.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn create(&self, name: &str) -> Result<Arc<Org>, WriteError> {
        check_name(name)?;
        let (store, _names) = (self.store()?, self.lock_names());
        if self.named.len() + 1 >= MAX_ORGS {
            return Err(WriteError::full(format!("a store holds at most {MAX_ORGS} orgs")));
        }
        let (position, asked) = (beginning(name), Instant::now());
        store.create(&position, &Tables::default()).map_err(|error| failure(name, error))?;
        // Another hub may have deleted an org of this name since the last poll.
        self.remove(name);
        let org = self.register(name);
        org.serve_from(store.clone(), &position, Tables::default(), Backlog::default(), asked);
        Ok(org)
    }

    pub fn delete(&self, name: &str) -> Result<(), WriteError> {
        check_name(name)?;
        let (store, _names) = (self.store()?, self.lock_names());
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

impl Org {
    /// Has its writer take in what other hubs have stored. It does not block.
    pub fn refresh(self: &Arc<Self>) {
        if let Some(queue) = self.queue.get() {
            queue.refresh(self);
        }
    }

    /// It may be ahead of `latest` by now, through writes of its own. The store itself notices lost commits.
    fn compare(self: &Arc<Self>, latest: &Position, asked: Instant) {
        self.expect(latest.revision);
        match self.snapshot() {
            Some(served) if served.epoch() == latest.epoch && served.revision() >= latest.revision => {
                self.confirm(asked)
            }
            _ => self.refresh(),
        }
    }

    fn serve_from(&self, store: Arc<dyn Store>, at: &Position, tables: Tables, backlog: Backlog, asked: Instant) {
        if store.is_shared() {
            self.confirm(asked);
        }
        let snapshot = Arc::new(Snapshot::new(tables, at.epoch, at.revision));
        self.queue.get_or_init(|| Arc::new(Queue::new(Writer::new(store, snapshot.clone(), backlog))));
        self.swap(snapshot);
    }
}
