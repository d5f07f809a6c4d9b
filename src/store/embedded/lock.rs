//! Keeps the file locked for as long as the store is in use.
//!
//! redb's own lock ends when the database is closed, as it must be after an I/O error. A second process could then
//! change the store, while this one answered on from what it has in memory.

use std::fs::{File, Metadata};
use std::io;
use std::ops::Bound::Unbounded;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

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
    /// What this process last wrote at the start of the file, where redb names its last commit.
    header: Mutex<Vec<u8>>,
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
        Ok(Self(Arc::new(Lock {
            file,
            opened,
            header: Mutex::default(),
        })))
    }

    /// Whether `other` describes this very file.
    pub fn is(&self, other: &Metadata) -> bool {
        self.0.opened.dev() == other.dev() && self.0.opened.ino() == other.ino()
    }

    /// Whether another program has emptied the file or copied over it, which the lock does not prevent.
    pub fn is_overwritten(&self) -> io::Result<bool> {
        Ok(!self.starts_with(&self.header())?)
    }

    fn starts_with(&self, expected: &[u8]) -> Result<bool, BackendError> {
        if self.file().len()? < expected.len() as u64 {
            return Ok(false);
        }
        let mut found = vec![0; expected.len()];
        self.file().read(0, &mut found)?;
        Ok(found == expected)
    }

    fn header(&self) -> MutexGuard<'_, Vec<u8>> {
        self.0.header.lock().unwrap_or_else(PoisonError::into_inner)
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
        let mut header = self.header();
        // Our pages would damage the store that has been copied here.
        if !self.starts_with(&header)? {
            return Err(io::Error::other("another program has overwritten the file").into());
        }
        if offset > 0 {
            return self.file().write(offset, data);
        }
        // After a write that fails, nothing is known of the header.
        header.clear();
        self.file().write(offset, data)?;
        header.extend_from_slice(data);
        Ok(())
    }
}

/// Closing the descriptor alone would leave the lock to any child process that shares it.
impl Drop for Lock {
    fn drop(&mut self) {
        drop(self.file.close());
    }
}
