//! Durable revisions: for each org a checkpoint, and a log of the edits since.

mod embedded;
pub mod postgres;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::io;

pub use embedded::Embedded;
use tempfile::TempDir;

use crate::tables::Tables;
use crate::tables::codec::{CodecError, decode_edits};

/// How much of an org's latest receipts is kept. One for a single operation takes about 80 bytes.
const RECEIPT_BYTES: u64 = if cfg!(test) { 4 << 10 } else { 16 << 20 };
/// A checkpoint moves 2 MiB at a time, so that other writes get their turn and a timeout holds for an org of any size.
const PIECES_AT_ONCE: usize = 8;
/// How often a load starts over, when other writers keep replacing its checkpoint.
const LOAD_ATTEMPTS: usize = 8;

/// One revision of one org.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Position {
    pub org: String,
    /// Drawn when the org is created, so an org that is deleted and created again has another.
    /// So does one whose database may have lost commits.
    pub epoch: u64,
    pub revision: u64,
}

/// The result of a write, kept for its retries.
pub struct Receipt {
    pub request_id: String,
    pub result: Vec<u8>,
}

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("another writer has moved the org on")]
    Conflict,
    #[error("the log no longer reaches back to that revision")]
    Compacted,
    #[error("the org exists already")]
    OrgExists,
    #[error("the org has been deleted")]
    NoOrg,
    #[error("another process has the store open, and only one may")]
    Locked,
    #[error(
        "the store's file has been deleted or replaced, so a write would be lost at the next start; \
         put the file back, or export the orgs before you restart"
    )]
    Displaced,
    #[error("the store has no room to grow: {0}")]
    Full(io::Error),
    #[error("the store is damaged: {0}")]
    Damaged(String),
    #[error("{0}")]
    Unsupported(String),
    #[error("the store cannot be read or written: {0}")]
    Io(String),
    /// Waiting will not mend it: a wrong password, say.
    #[error("the database cannot be used: {0}")]
    Refused(String),
}

impl StoreError {
    /// Whether what is stored cannot be read, however often that is tried.
    pub fn is_damage(&self) -> bool {
        matches!(self, Self::Damaged(_) | Self::Unsupported(_))
    }
}

impl From<CodecError> for StoreError {
    fn from(error: CodecError) -> Self {
        if let CodecError::Newer(_) = error {
            Self::Unsupported(error.to_string())
        } else {
            Self::Damaged(error.to_string())
        }
    }
}

pub type Result<T> = std::result::Result<T, StoreError>;

/// Every call blocks, and every change is atomic and durable when it returns. One that fails for a
/// reason other than the state of the org may still have taken effect. Several writers may share a store.
pub trait Store: Send + Sync {
    /// Whether other processes may change it too.
    fn is_shared(&self) -> bool;

    /// Fails if the next start would open another store than this one.
    fn check_is_in_place(&self) -> Result<()> {
        Ok(())
    }

    /// The latest revision of each org.
    fn orgs(&self) -> Result<Vec<Position>>;

    /// Adds an org that starts at this position, with these records.
    fn create(&self, at: &Position, tables: &Tables) -> Result<()>;

    /// Fills all of these orgs or none, and none if any org of the store has been changed. Says whether it did.
    /// An org that exists keeps its epoch.
    fn seed(&self, orgs: &[(Position, &Tables)]) -> Result<bool>;

    fn delete(&self, org: &str) -> Result<()>;

    /// Adds a revision for each of the encoded edits, if `after` is still the latest.
    fn append(&self, after: &Position, entries: &[Vec<u8>], receipts: &[Receipt]) -> Result<()>;

    /// Adds a revision that holds just these records, if `after` is still the latest. The log starts again from it.
    fn replace(&self, after: &Position, tables: &Tables) -> Result<()>;

    /// Stores a checkpoint of a revision that the store has, so that older parts of the log can go.
    fn compact(&self, at: &Position, tables: &Tables) -> Result<()>;

    fn checkpoint(&self, org: &str) -> Result<(Position, Tables)>;

    /// The encoded edits of each later revision, up to the latest.
    fn log(&self, after: &Position) -> Result<Vec<Vec<u8>>>;

    /// What [`Self::append`] stored for these requests and later receipts have not pushed out, if `at` is still the latest.
    fn receipts(&self, at: &Position, request_ids: &[&str]) -> Result<HashMap<String, Vec<u8>>>;

    /// Keeps other processes from changing the org until `work` has made one change, through the store that it is given.
    /// This is for fairness only: the turn can be lost, and each change still checks its position.
    fn take_turn(&self, org: &str, work: &mut dyn FnMut(&dyn Store)) -> Result<()>;

    /// A folder for the files of an import on their way in.
    fn scratch(&self) -> io::Result<TempDir> {
        TempDir::new()
    }
}

/// How much of an org's log a start has to replay.
#[derive(Clone, Copy, Default)]
pub struct Backlog {
    edits: usize,
    bytes: usize,
}

impl Backlog {
    pub fn add(&mut self, edits: usize, entry: &[u8]) {
        self.edits += edits;
        self.bytes += entry.len();
    }

    /// Whether replaying it takes about as long as reading a checkpoint of these tables.
    pub fn calls_for_checkpoint(self, tables: &Tables) -> bool {
        self.edits >= (tables.total() / 1_000).max(1_000) || self.bytes >= 16 << 20
    }
}

/// Passes on entries that lead from `after` to the latest revision.
fn check_log(
    after: &Position,
    entries: Vec<Vec<u8>>,
    checkpoint: u64,
    latest: u64,
) -> Result<Vec<Vec<u8>>> {
    match after.revision + entries.len() as u64 {
        reached if reached == latest => Ok(entries),
        _ if after.revision < checkpoint => Err(StoreError::Compacted),
        _ => Err(StoreError::Damaged(format!(
            "the log does not lead from revision {} to {latest}",
            after.revision
        ))),
    }
}

/// The latest revision of an org.
pub fn load(store: &dyn Store, org: &str) -> Result<(Position, Tables, Backlog)> {
    for _ in 0..LOAD_ATTEMPTS {
        let (position, tables) = store.checkpoint(org)?;
        match store.log(&position) {
            Err(StoreError::Compacted | StoreError::NoOrg) => {}
            entries => return replay(position, tables, entries?),
        }
    }
    Err(StoreError::Io(
        "the org keeps being replaced while it is read".into(),
    ))
}

fn replay(
    mut position: Position,
    mut tables: Tables,
    entries: Vec<Vec<u8>>,
) -> Result<(Position, Tables, Backlog)> {
    let mut backlog = Backlog::default();
    for entry in entries {
        position.revision += 1;
        let edits = decode_edits(&entry)?;
        for edit in &edits {
            if let Err(error) = tables.apply(edit, &mut Vec::new()) {
                return Err(StoreError::Damaged(format!(
                    "revision {}: {error}",
                    position.revision
                )));
            }
        }
        backlog.add(edits.len(), &entry);
    }
    Ok((position, tables, backlog))
}
