//! Durable revisions: for each org a checkpoint, and a log of the edits since.

mod embedded;
#[cfg(test)]
mod tests;

use std::io;

pub use embedded::Embedded;
use tempfile::TempDir;

use crate::tables::Tables;
use crate::tables::codec::{CodecError, decode_edits};

/// One revision of one org.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Position {
    pub org: String,
    /// Drawn when the org is created, so an org that is deleted and created again has another.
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
    #[error("the store has no room to grow: {0}")]
    Full(io::Error),
    #[error("the store is damaged: {0}")]
    Damaged(String),
    #[error("{0}")]
    Unsupported(String),
    #[error("the store cannot be read or written: {0}")]
    Io(String),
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
    /// The latest revision of each org.
    fn orgs(&self) -> Result<Vec<Position>>;

    /// Adds an org that starts at this position, with these records.
    fn create(&self, at: &Position, tables: &Tables) -> Result<()>;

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

    /// What [`Self::append`] stored for this request, unless later receipts have pushed it out.
    fn receipt(&self, org: &Position, request_id: &str) -> Result<Option<Vec<u8>>>;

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

/// The latest revision of an org.
pub fn load(store: &dyn Store, org: &str) -> Result<(Position, Tables, Backlog)> {
    let (mut position, mut tables) = store.checkpoint(org)?;
    let mut backlog = Backlog::default();
    for entry in store.log(&position)? {
        position.revision += 1;
        let edits = decode_edits(&entry)?;
        let replay = edits.iter().try_for_each(|edit| tables.apply(edit, &mut Vec::new()));
        replay.map_err(|error| StoreError::Damaged(format!("revision {}: {error}", position.revision)))?;
        backlog.add(edits.len(), &entry);
    }
    Ok((position, tables, backlog))
}
