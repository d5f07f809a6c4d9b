//! Writes that share one sync. Each sees those before it, and one that is refused leaves no trace.

use std::collections::HashMap;
use std::sync::Arc;

use super::commit::Transaction;
use super::{Org, receipt};
use crate::snapshot::{Clock, Snapshot};
use crate::store::{self, Backlog, Receipt, Store};
use crate::tables::{Change, Provenance};
use crate::write::{self, MAX_OPERATIONS, MAX_REQUEST_ID, Tried, Write, WriteError, Written};

pub struct Batch<'a> {
    store: &'a dyn Store,
    transaction: Transaction<'a>,
    receipts: Vec<Receipt>,
    /// The results that the store has for these writes' request ids.
    stored: HashMap<String, Vec<u8>>,
    /// Whether some caller will be told that its write is stored.
    acknowledges: bool,
}

impl<'a> Batch<'a> {
    /// Looks up the receipts of the writes that are to be added, all at once.
    pub fn new<'w>(
        org: &'a Org,
        store: &'a dyn Store,
        writes: impl Iterator<Item = &'w Write>,
    ) -> store::Result<Self> {
        let transaction = org.begin();
        transaction.latest().tables().build_indexes();
        let ids: Vec<_> = writes
            .map(|write| write.request_id.as_str())
            .filter(|id| (1..=MAX_REQUEST_ID).contains(&id.len()))
            .collect();
        let stored = if ids.is_empty() {
            HashMap::new()
        } else {
            store.receipts(&transaction.position(), &ids)?
        };
        Ok(Self {
            store,
            transaction,
            receipts: Vec::new(),
            stored,
            acknowledges: false,
        })
    }

    /// The outer error fails the whole batch, and the inner one this write alone.
    pub fn add(
        &mut self,
        write: &Write,
        author: &str,
    ) -> store::Result<Result<Written, WriteError>> {
        let result = self.replay_or_perform(write, author)?;
        self.acknowledges |= result.is_ok() && !write.validate_only;
        Ok(result)
    }

    fn replay_or_perform(
        &mut self,
        write: &Write,
        author: &str,
    ) -> store::Result<Result<Written, WriteError>> {
        if let Err(refusal) = check_size(write) {
            return Ok(Err(refusal));
        }
        if write.request_id.is_empty() || write.validate_only {
            return Ok(self.perform(write, author));
        }
        if let Some(result) = self.earlier_result(&write.request_id) {
            return Ok(receipt::replay(
                result,
                write,
                self.transaction.latest().epoch(),
            )?);
        }
        let result = self.perform(write, author);
        // A write that changed nothing gets a receipt too: its retry might change something, by the time it comes.
        if let Ok(written) = &result {
            self.receipts.push(receipt::issue(write, written));
        }
        Ok(result)
    }

    fn earlier_result(&self, request_id: &str) -> Option<&Vec<u8>> {
        match self
            .receipts
            .iter()
            .find(|receipt| receipt.request_id == request_id)
        {
            Some(receipt) => Some(&receipt.result),
            None => self.stored.get(request_id),
        }
    }

    fn perform(&mut self, write: &Write, author: &str) -> Result<Written, WriteError> {
        let before = self.transaction.latest();
        check_revision(write.if_revision, &before)?;
        let (edits, outcomes) = write::plan(before.tables(), write, Clock::system().now())?;
        let mut written = Written {
            outcomes,
            revision: before.revision(),
            epoch: before.epoch(),
            edits: Vec::new(),
            tried: None,
        };
        if write.validate_only {
            let after = if edits.is_empty() {
                before.clone()
            } else {
                Arc::new(before.apply(&Change::Edits(edits))?)
            };
            written.tried = Some(Tried { before, after });
        } else if !edits.is_empty() {
            let after = self
                .transaction
                .edit(edits.clone(), Provenance::now(author))?;
            written.revision = after.revision();
            written.edits = edits;
        }
        Ok(written)
    }

    pub fn commit(self, backlog: &mut Backlog) -> store::Result<()> {
        if !self.acknowledges {
            return Ok(());
        }
        self.transaction
            .commit_to(self.store, &self.receipts, backlog)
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
