//! The orgs that live in a store: loading, creating and deleting them. Every call blocks.

mod poll;

use std::sync::{Arc, MutexGuard, PoisonError};
use std::time::Instant;

use super::queue::{Job, Queue};
use super::writer::{Writer, failure};
use super::{DEFAULT_ORG, Org, Orgs, WriteError, is_slow_to_index};
use crate::snapshot::Snapshot;
use crate::store::{self, Backlog, Position, Store, StoreError};
use crate::tables::Tables;

/// In one store, and so on one Watch stream.
pub const MAX_ORGS: usize = 10_000;
const MAX_NAME: usize = 63;

/// A name goes into paths, headers and metric labels as it is.
pub fn check_name(name: &str) -> Result<(), WriteError> {
    let is_plain = name
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
    if is_plain
        && name.len() <= MAX_NAME
        && name.starts_with(|first: char| first.is_ascii_alphanumeric())
    {
        return Ok(());
    }
    Err(WriteError::invalid_input(format!(
        "an org's name is 1 to {MAX_NAME} letters, digits, \"-\", \"_\" and \".\", and starts with a letter or a digit"
    )))
}

/// Where a new org's history starts.
pub fn beginning(org: &str) -> Position {
    Position {
        org: org.to_owned(),
        epoch: fastrand::u64(1..),
        revision: 0,
    }
}

impl Orgs {
    /// Loads each org of the store, and from then on takes writes to them.
    pub fn serve_from(&self, store: Arc<dyn Store>) -> store::Result<()> {
        let orgs: Vec<_> = store
            .orgs()?
            .iter()
            .map(|stored| self.register(&stored.org))
            .collect();
        for org in orgs.iter().filter(|org| !org.is_stored()) {
            self.load(&store, org)?;
        }
        self.store.get_or_init(|| store);
        // Only now, so that no org waits to answer for the indexes of another.
        for org in orgs.iter().filter(|org| {
            org.snapshot()
                .is_some_and(|snapshot| is_slow_to_index(&snapshot))
        }) {
            drop(org.submit(Job::Task(Box::new(Writer::prepare))));
        }
        Ok(())
    }

    fn load(&self, store: &Arc<dyn Store>, org: &Org) -> store::Result<()> {
        let asked = Instant::now();
        match store::load(&**store, org.name()) {
            Ok((position, tables, backlog)) => {
                org.serve_from(store.clone(), &position, tables, backlog, asked)
            }
            Err(StoreError::NoOrg) if org.name() != DEFAULT_ORG => self.remove(org.name()),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    pub fn store(&self) -> Result<&Arc<dyn Store>, WriteError> {
        self.store.get().ok_or_else(|| {
            WriteError::not_allowed("this server has no store; start it with --store")
        })
    }

    fn lock_names(&self) -> MutexGuard<'_, ()> {
        self.naming.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn create(&self, name: &str) -> Result<Arc<Org>, WriteError> {
        check_name(name)?;
        let (store, _names) = (self.store()?, self.lock_names());
        if self.named.len() + 1 >= MAX_ORGS {
            return Err(WriteError::full(format!(
                "a store holds at most {MAX_ORGS} orgs"
            )));
        }
        let (position, asked) = (beginning(name), Instant::now());
        store
            .create(&position, &Tables::default())
            .map_err(|error| failure(name, error))?;
        // Another hub may have deleted an org of this name since the last poll.
        self.remove(name);
        let org = self.register(name);
        org.serve_from(
            store.clone(),
            &position,
            Tables::default(),
            Backlog::default(),
            asked,
        );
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
    fn serve_from(
        &self,
        store: Arc<dyn Store>,
        at: &Position,
        tables: Tables,
        backlog: Backlog,
        asked: Instant,
    ) {
        if store.is_shared() {
            self.confirm(asked);
        }
        let snapshot = Arc::new(Snapshot::new(tables, at.epoch, at.revision));
        self.queue
            .get_or_init(|| Arc::new(Queue::new(Writer::new(store, snapshot.clone(), backlog))));
        self.swap(snapshot);
    }
}
