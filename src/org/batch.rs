//! Writes that share one sync. Each sees those before it, and one that is refused leaves no trace.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Write, WriteError, Written, receipt};
use crate::snapshot::{Clock, Snapshot};
use crate::store::{self, Backlog, Position, Receipt, Store};
use crate::tables::Change;
use crate::tables::codec::encode_edits;
use crate::write::{self, MAX_OPERATIONS, MAX_REQUEST_ID, Tried};

pub struct Batch<'a> {
    store: &'a dyn Store,
    start: &'a Position,
    next: Arc<Snapshot>,
    backlog: Backlog,
    entries: Vec<Vec<u8>>,
    receipts: Vec<Receipt>,
    /// The results that the store has for these writes' request ids.
    stored: HashMap<String, Vec<u8>>,
    /// Whether some caller will be told that its write is stored.
    acknowledges: bool,
}

impl<'a> Batch<'a> {
    /// Looks up the receipts of the writes that are to be added, all at once.
    pub fn new<'w>(
        store: &'a dyn Store,
        start: &'a Position,
        next: Arc<Snapshot>,
        backlog: Backlog,
        writes: impl Iterator<Item = &'w Write>,
    ) -> store::Result<Self> {
        let ids = writes.map(|write| write.request_id.as_str());
        let ids: Vec<_> = ids
            .filter(|id| (1..=MAX_REQUEST_ID).contains(&id.len()))
            .collect();
        let stored = if ids.is_empty() {
            HashMap::new()
        } else {
            store.receipts(start, &ids)?
        };
        Ok(Self {
            store,
            start,
            next,
            backlog,
            entries: Vec::new(),
            receipts: Vec::new(),
            stored,
            acknowledges: false,
        })
    }

    /// The outer error fails the whole batch, and the inner one this write alone.
    pub fn add(&mut self, write: &Write) -> store::Result<Result<Written, WriteError>> {
        let result = self.replay_or_perform(write)?;
        self.acknowledges |= result.is_ok() && !write.validate_only;
        Ok(result)
    }

    fn replay_or_perform(&mut self, write: &Write) -> store::Result<Result<Written, WriteError>> {
        if let Err(refusal) = check_size(write) {
            return Ok(Err(refusal));
        }
        if write.request_id.is_empty() || write.validate_only {
            return Ok(self.perform(write));
        }
        let pending = self
            .receipts
            .iter()
            .find(|receipt| receipt.request_id == write.request_id);
        if let Some(result) = pending
            .map(|receipt| &receipt.result)
            .or_else(|| self.stored.get(&write.request_id))
        {
            return Ok(receipt::replay(result, write, self.start.epoch)?);
        }
        // Also for a write that changed nothing: its retry might, by the time it comes.
        Ok(self
            .perform(write)
            .inspect(|written| self.receipts.push(receipt::issue(write, written))))
    }

    fn perform(&mut self, write: &Write) -> Result<Written, WriteError> {
        check_revision(write.if_revision, &self.next)?;
        let (edits, outcomes) =
            write::plan(self.next.tables(), &write.operations, Clock::system().now())?;
        let before = self.next.clone();
        let after = if edits.is_empty() {
            before.clone()
        } else {
            Arc::new(before.apply(&Change::Edits(edits.clone()))?)
        };
        let (revision, epoch) = (before.revision(), before.epoch());
        if write.validate_only {
            return Ok(Written {
                outcomes,
                revision,
                epoch,
                edits: Vec::new(),
                tried: Some(Tried { before, after }),
            });
        }
        if !edits.is_empty() {
            let entry = encode_edits(&edits);
            self.backlog.add(edits.len(), &entry);
            self.entries.push(entry);
            self.next = after;
        }
        Ok(Written {
            outcomes,
            revision: self.next.revision(),
            epoch,
            edits,
            tried: None,
        })
    }

    pub fn commit(self) -> store::Result<(Arc<Snapshot>, Backlog)> {
        // A shared store can show a commit that its standby lacks. A further commit, even an empty one, waits for both.
        if !self.entries.is_empty()
            || !self.receipts.is_empty()
            || (self.acknowledges && self.store.is_shared())
        {
            self.store
                .append(self.start, &self.entries, &self.receipts)?;
            metrics::counter!("grantd_store_commits_total").increment(1);
        }
        Ok((self.next, self.backlog))
    }
}

pub fn check_revision(wanted: Option<u64>, snapshot: &Snapshot) -> Result<(), WriteError> {
    match wanted.filter(|wanted| *wanted != snapshot.revision()) {
        Some(wanted) => Err(WriteError::stale(format!(
            "the org is at revision {}, not {wanted}",
            snapshot.revision()
        ))),
        None => Ok(()),
    }
}

fn check_size(write: &Write) -> Result<(), WriteError> {
    if write.operations.len() > MAX_OPERATIONS {
        let count = write.operations.len();
        return Err(WriteError::too_many(format!(
            "a write takes at most {MAX_OPERATIONS} operations, not {count}; use an import"
        )));
    }
    if write.request_id.len() > MAX_REQUEST_ID {
        return Err(WriteError::too_long(format!(
            "a request id has at most {MAX_REQUEST_ID} bytes"
        )));
    }
    Ok(())
}
