//! The tables in the file. Their names, keys and values are the stored format.

use redb::{ReadTransaction, ReadableTable, TableDefinition, TableError, WriteTransaction};

use crate::store::{Position, RECEIPT_BYTES, Receipt, Result, StoreError};

const FORMAT_VERSION: u64 = 1;

type StoredHead = (u64, u64, u64, u64, u64);

const META: TableDefinition<&str, u64> = TableDefinition::new("grantd");
pub const ORGS: TableDefinition<&str, StoredHead> = TableDefinition::new("orgs");
/// By checkpoint and place in it.
pub const PIECES: TableDefinition<(u64, u32), &[u8]> = TableDefinition::new("pieces");
/// By epoch, which stands for the org, and revision.
pub const LOG: TableDefinition<(u64, u64), &[u8]> = TableDefinition::new("log");
/// By epoch and request id.
pub const RECEIPTS: TableDefinition<(u64, &str), &[u8]> = TableDefinition::new("receipts");
/// Request ids, by epoch and the bytes of all receipts before theirs.
const RECEIPT_ORDER: TableDefinition<(u64, u64), &str> = TableDefinition::new("receipt_order");

pub fn initialize(transaction: &WriteTransaction) -> Result<()> {
    transaction
        .open_table(META)?
        .insert("format", FORMAT_VERSION)?;
    transaction.open_table(ORGS)?;
    transaction.open_table(PIECES)?;
    transaction.open_table(LOG)?;
    transaction.open_table(RECEIPTS)?;
    transaction.open_table(RECEIPT_ORDER)?;
    Ok(())
}

pub fn check_format(transaction: &ReadTransaction) -> Result<()> {
    let version = match transaction.open_table(META) {
        Err(TableError::TableDoesNotExist(_)) => None,
        meta => meta?.get("format")?.map(|version| version.value()),
    };
    match version {
        Some(FORMAT_VERSION) => Ok(()),
        Some(other) => Err(StoreError::Unsupported(format!(
            "the store has format {other}, and this version of grantd reads format {FORMAT_VERSION}; upgrade grantd"
        ))),
        None => Err(StoreError::Unsupported(
            "the file is some other program's database".into(),
        )),
    }
}

/// Where an org stands.
#[derive(Clone, Copy)]
pub struct Head {
    pub epoch: u64,
    pub revision: u64,
    /// The number that its checkpoint's pieces are under.
    pub checkpoint: u64,
    pub checkpoint_revision: u64,
    /// The size of all the receipts that it ever had.
    pub receipt_bytes: u64,
}

impl From<StoredHead> for Head {
    fn from((epoch, revision, checkpoint, checkpoint_revision, receipt_bytes): StoredHead) -> Self {
        Self {
            epoch,
            revision,
            checkpoint,
            checkpoint_revision,
            receipt_bytes,
        }
    }
}

impl Head {
    /// Of an org that starts at this position.
    pub fn first(at: &Position, checkpoint: u64) -> Self {
        Self {
            epoch: at.epoch,
            revision: at.revision,
            checkpoint,
            checkpoint_revision: at.revision,
            receipt_bytes: 0,
        }
    }

    /// Makes a checkpoint the org's next revision.
    pub fn start_over(
        self,
        transaction: &WriteTransaction,
        org: &str,
        checkpoint: u64,
    ) -> Result<()> {
        self.forget_history(transaction, self.revision)?;
        let revision = self.revision + 1;
        Self {
            revision,
            checkpoint,
            checkpoint_revision: revision,
            ..self
        }
        .save(transaction, org)
    }

    pub fn named(orgs: &impl ReadableTable<&'static str, StoredHead>, org: &str) -> Result<Self> {
        Ok(orgs.get(org)?.ok_or(StoreError::NoOrg)?.value().into())
    }

    /// Refuses an org that only has the same name.
    pub fn of(
        orgs: &impl ReadableTable<&'static str, StoredHead>,
        position: &Position,
    ) -> Result<Self> {
        let head = Self::named(orgs, &position.org)?;
        if head.epoch == position.epoch {
            Ok(head)
        } else {
            Err(StoreError::NoOrg)
        }
    }

    /// Also refuses an org that is at another revision.
    pub fn at(
        orgs: &impl ReadableTable<&'static str, StoredHead>,
        position: &Position,
    ) -> Result<Self> {
        let head = Self::of(orgs, position)?;
        if head.revision == position.revision {
            Ok(head)
        } else {
            Err(StoreError::Conflict)
        }
    }

    pub fn save(self, transaction: &WriteTransaction, org: &str) -> Result<()> {
        let stored = (
            self.epoch,
            self.revision,
            self.checkpoint,
            self.checkpoint_revision,
            self.receipt_bytes,
        );
        transaction.open_table(ORGS)?.insert(org, stored)?;
        Ok(())
    }

    /// Removes the checkpoint, and the log up to a revision.
    pub fn forget_history(self, transaction: &WriteTransaction, up_to: u64) -> Result<()> {
        transaction
            .open_table(LOG)?
            .retain_in((self.epoch, 0)..=(self.epoch, up_to), |_, _| false)?;
        remove_pieces(transaction, self.checkpoint)
    }

    pub fn add_receipts(
        &mut self,
        transaction: &WriteTransaction,
        receipts: &[Receipt],
    ) -> Result<()> {
        if receipts.is_empty() {
            return Ok(());
        }
        // The oldest go first, so that a receipt outlives the commit that adds it, whatever its size.
        self.forget_receipts(
            transaction,
            self.receipt_bytes.saturating_sub(RECEIPT_BYTES),
        )?;
        let mut results = transaction.open_table(RECEIPTS)?;
        let mut order = transaction.open_table(RECEIPT_ORDER)?;
        for Receipt { request_id, result } in receipts {
            results.insert((self.epoch, request_id.as_str()), result.as_slice())?;
            order.insert((self.epoch, self.receipt_bytes), request_id.as_str())?;
            self.receipt_bytes += (request_id.len() + result.len()) as u64;
        }
        Ok(())
    }

    fn forget_receipts(self, transaction: &WriteTransaction, before: u64) -> Result<()> {
        let mut results = transaction.open_table(RECEIPTS)?;
        let mut order = transaction.open_table(RECEIPT_ORDER)?;
        for oldest in order.extract_if((self.epoch, 0)..(self.epoch, before), |_, _| true)? {
            results.remove((self.epoch, oldest?.1.value()))?;
        }
        Ok(())
    }
}

pub fn heads(orgs: &impl ReadableTable<&'static str, StoredHead>) -> Result<Vec<(String, Head)>> {
    let mut heads = Vec::new();
    for org in orgs.iter()? {
        let (name, head) = org?;
        heads.push((name.value().to_owned(), head.value().into()));
    }
    Ok(heads)
}

pub fn remove_org(transaction: &WriteTransaction, org: &str) -> Result<()> {
    let head = Head::from(
        transaction
            .open_table(ORGS)?
            .remove(org)?
            .ok_or(StoreError::NoOrg)?
            .value(),
    );
    head.forget_history(transaction, u64::MAX)?;
    head.forget_receipts(transaction, u64::MAX)
}

fn remove_pieces(transaction: &WriteTransaction, checkpoint: u64) -> Result<()> {
    Ok(transaction
        .open_table(PIECES)?
        .retain_in((checkpoint, 0)..=(checkpoint, u32::MAX), |_, _| false)?)
}

pub fn remove_unless_adopted(transaction: &WriteTransaction, checkpoint: u64) -> Result<()> {
    let is_adopted = heads(&transaction.open_table(ORGS)?)?
        .iter()
        .any(|(_, head)| head.checkpoint == checkpoint);
    if is_adopted {
        Ok(())
    } else {
        remove_pieces(transaction, checkpoint)
    }
}

/// The checkpoints that a crash left half written.
pub fn abandoned_checkpoints(transaction: &ReadTransaction) -> Result<Vec<u64>> {
    let mut adopted: Vec<_> = heads(&transaction.open_table(ORGS)?)?
        .iter()
        .map(|(_, head)| head.checkpoint)
        .collect();
    adopted.sort_unstable();
    let pieces = transaction.open_table(PIECES)?;
    let mut abandoned = Vec::new();
    let mut from = Some(0);
    while let Some(lowest) = from
        && let Some(piece) = pieces.range((lowest, 0)..)?.next()
    {
        let (checkpoint, _) = piece?.0.value();
        if adopted.binary_search(&checkpoint).is_err() {
            abandoned.push(checkpoint);
        }
        from = checkpoint.checked_add(1);
    }
    Ok(abandoned)
}
