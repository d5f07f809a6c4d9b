//! Keeps the file locked for as long as the store is in use.
//!
//! redb's own lock ends when the database is closed, as it must be after an I/O error. A second process could then
//! change the store, while this one answered on from what it has in memory.

use std::fs::{File, Metadata};
use std::io;
use std::ops::Bound::Unbounded;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;

use redb::backends::FileBackend;
use redb::{BackendError, StorageBackend};

use crate::store::StoreError;

/// To redb it is a file without locks, so closing a database on it releases nothing.
#[derive(Clone, Debug)]
pub struct LockedFile(Arc<Lock>);

#[derive(Debug)]
struct Lock {
    file: FileBackend,
    opened: Metadata,
}

impl LockedFile {
    pub fn open(path: &Path) -> Result<Self, StoreError> {
        let file = File::options().read(true).write(true).open(path)?;
        let opened = file.metadata()?;
        let file = FileBackend::new(file);
        match file.try_lock_range(Unbounded, Unbounded) {
            Ok(true) => {}
            Ok(false) => return Err(StoreError::Locked),
            Err(BackendError::Unsupported) => {
                tracing::warn!(
                    "the store's file system has no locks, and a second process would damage the store"
                );
            }
            Err(error) => return Err(io::Error::from(error).into()),
        }
        Ok(Self(Arc::new(Lock { file, opened })))
    }

    /// Whether `other` describes this very file.
    pub fn is(&self, other: &Metadata) -> bool {
        self.0.opened.dev() == other.dev() && self.0.opened.ino() == other.ino()
    }

    fn file(&self) -> &FileBackend {
        &self.0.file
    }
}

impl StorageBackend for LockedFile {
    fn len(&self) -> Result<u64, BackendError> {
        self.file().len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        self.file().read(offset, out)
    }

    fn set_len(&self, length: u64) -> Result<(), BackendError> {
        self.file().set_len(length)
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        self.file().sync_data()
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        self.file().write(offset, data)
    }
}

/// Closing the descriptor alone would leave the lock to any child process that shares it.
impl Drop for Lock {
    fn drop(&mut self) {
        drop(self.file.close());
    }
}
