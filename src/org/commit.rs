//! The one way in which an org changes. Every source begins a transaction, adds revisions to it, and commits.

#[cfg(test)]
mod tests;

use std::sync::{Arc, MutexGuard, PoisonError};

use super::{Org, reaper};
use crate::snapshot::Snapshot;
use crate::store::{self, Backlog, Position, Receipt, Store};
use crate::tables::codec::encode_edits;
use crate::tables::{Change, Edit, EditError, Provenance, Tables};

/// A whole input that differs in more records than this replaces the org, which is then quicker.
const MAX_DIFFERENCE: usize = 10_000;

/// Revisions that have been derived but are not served yet. Dropping it discards them.
pub struct Transaction<'a> {
    org: &'a Org,
    _only_transaction: MutexGuard<'a, ()>,
    /// What was served when the transaction began.
    base: Option<Arc<Snapshot>>,
    latest: Option<Arc<Snapshot>>,
    /// What leads from `base` to `latest`, one for each revision.
    changes: Vec<Change>,
}

impl Org {
    /// Waits for the org's other transaction, if there is one. Never call it on a serving thread.
    pub fn begin(&self) -> Transaction<'_> {
        let guard = self
            .transaction
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        Transaction {
            org: self,
            _only_transaction: guard,
            base: self.snapshot(),
            latest: self.snapshot(),
            changes: Vec::new(),
        }
    }

    /// Commits a whole input in a transaction of its own. `None` if the org has just these records already.
    pub fn replace(&self, tables: Tables, author: &str) -> Option<Arc<Snapshot>> {
        let mut transaction = self.begin();
        let next = transaction.replace(tables, Provenance::now(author));
        transaction.commit();
        next
    }
}

impl Transaction<'_> {
    /// Adds a revision that consists of these edits.
    pub fn edit(
        &mut self,
        edits: Vec<Edit>,
        provenance: Provenance,
    ) -> Result<Arc<Snapshot>, EditError> {
        let change = Change::Edits(edits);
        let next = self.latest().apply(&change)?;
        self.changes.push(change);
        Ok(self.start_from(next, provenance))
    }

    /// Adds a revision that holds just these records, as edits if they are few. `None` if nothing differs.
    pub fn replace(&mut self, tables: Tables, provenance: Provenance) -> Option<Arc<Snapshot>> {
        // Users log in all day. Their new dates come with the next change that matters.
        if let Some(last) = &self.latest
            && last.tables().differ_only_in_logins(&tables)
        {
            return None;
        }
        let provenance = Provenance {
            is_whole_input: true,
            ..provenance
        };
        let (change, next) = match self.as_edits(&tables) {
            Some((edits, _)) if edits.is_empty() => return None,
            Some((edits, next)) => (Change::Edits(edits), next),
            None => {
                let last = self.latest();
                let next = Snapshot::new(tables.clone(), last.epoch(), last.revision() + 1);
                (Change::Replace(tables), next)
            }
        };
        self.changes.push(change);
        Some(self.start_from(next, provenance))
    }

    /// The edits that lead to `tables`, with their result, once the digest has shown that they do.
    fn as_edits(&self, tables: &Tables) -> Option<(Vec<Edit>, Snapshot)> {
        let last = self.latest.as_ref()?;
        let edits = last.tables().edits_to(tables, MAX_DIFFERENCE)?;
        // Edits name objects and fields by their text, so they cannot give one of those another id.
        let next = last.apply(&Change::Edits(edits.clone())).ok()?;
        (next.mark().digest == tables.digest()).then_some((edits, next))
    }

    /// Goes on from a snapshot that the source has numbered itself: a hub's, a cache's or a store's.
    pub fn start_from(&mut self, snapshot: Snapshot, provenance: Provenance) -> Arc<Snapshot> {
        let snapshot = Arc::new(snapshot.with_provenance(provenance));
        self.latest = Some(snapshot.clone());
        snapshot
    }

    /// The last revision added, or else the one being served. An org without data is empty, in a new epoch.
    pub fn latest(&self) -> Arc<Snapshot> {
        match &self.latest {
            Some(latest) => latest.clone(),
            None => Arc::new(Snapshot::new(Tables::default(), fastrand::u64(1..), 0)),
        }
    }

    /// Where the org stood when the transaction began.
    pub fn position(&self) -> Position {
        Position {
            org: self.org.name().to_owned(),
            epoch: self.base.as_ref().map_or(0, |base| base.epoch()),
            revision: self.base.as_ref().map_or(0, |base| base.revision()),
        }
    }

    /// Makes the revisions durable with one sync, and only then serves them.
    pub fn commit_to(
        self,
        store: &dyn Store,
        receipts: &[Receipt],
        backlog: &mut Backlog,
    ) -> store::Result<()> {
        let mut entries = Vec::new();
        let mut next_backlog = *backlog;
        let mut replacement = None;
        for change in &self.changes {
            match change {
                Change::Edits(edits) => {
                    let entry = encode_edits(edits);
                    next_backlog.add(edits.len(), &entry);
                    entries.push(entry);
                }
                Change::Replace(tables) => replacement = Some(tables),
            }
        }
        if let Some(tables) = replacement {
            debug_assert!(self.changes.len() == 1 && receipts.is_empty());
            store.replace(&self.position(), tables)?;
            next_backlog = Backlog::default();
        } else if !entries.is_empty() || !receipts.is_empty() || store.is_shared() {
            // A shared store can show a commit that its standby lacks. A further one, even empty, waits for both.
            store.append(&self.position(), &entries, receipts)?;
            metrics::counter!("grantd_store_commits_total").increment(1);
        }
        *backlog = next_backlog;
        self.commit();
        Ok(())
    }

    /// Serves the last revision added. Nothing else swaps an org's snapshot.
    pub fn commit(self) {
        if self.latest.as_ref().map(Arc::as_ptr) == self.base.as_ref().map(Arc::as_ptr) {
            return;
        }
        if let Some(old) = self.org.current.swap(self.latest) {
            reaper::free_later(old);
        }
        self.org.swapped.notify_waiters();
    }

    /// Serves nothing from now on, for an org that is removed.
    pub(super) fn clear(mut self) {
        self.latest = None;
        self.commit();
    }
}
