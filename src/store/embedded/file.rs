//! The redb file: created whole, checked when opened, and opened again after a failure.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::panic;
use std::path::{Path, PathBuf};
use std::sync::{PoisonError, RwLock};

use redb::{Database, ReadTransaction, ReadableDatabase, WriteTransaction};
use tempfile::TempDir;

use crate::store::{Result, StoreError};

/// Answers come from snapshots, so the cache only has to hold the pages that appends touch.
const CACHE_BYTES: usize = 4 << 20;

pub struct StoreFile {
    path: PathBuf,
    /// `None` after an I/O error, from which on redb refuses everything until it is opened again.
    database: RwLock<Option<Database>>,
}

impl StoreFile {
    pub fn open(path: &Path, initialize: impl FnOnce(&WriteTransaction) -> Result<()>) -> Result<Self> {
        let file = Self { path: std::path::absolute(path)?, database: RwLock::new(None) };
        match fs::metadata(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => file.create(initialize)?,
            Ok(found) if found.is_dir() => {
                return Err(StoreError::Unsupported("it is a folder; name a file in it".into()));
            }
            // A new store gets its name only once it is whole, so this one has lost its content.
            Ok(found) if found.len() == 0 => {
                return Err(StoreError::Damaged(
                    "the file is empty; restore it, or remove it to start a new store".into(),
                ));
            }
            other => other.map(drop)?,
        }
        file.reopen()?;
        file.clear_scratch();
        Ok(file)
    }

    fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new("/"))
    }

    fn scratch_prefix(&self) -> OsString {
        [self.path.file_name().unwrap_or_default(), ".grantd-scratch-".as_ref()].into_iter().collect()
    }

    pub fn scratch(&self) -> io::Result<TempDir> {
        TempDir::with_prefix_in(self.scratch_prefix(), self.folder())
    }

    /// Removes what a crash left behind. It takes up room and nothing more, so a failure is no reason to stop.
    fn clear_scratch(&self) {
        let prefix = self.scratch_prefix();
        let entries = fs::read_dir(self.folder()).into_iter().flatten().flatten();
        let left = entries.filter(|entry| entry.file_name().as_encoded_bytes().starts_with(prefix.as_encoded_bytes()));
        left.for_each(|entry| drop(fs::remove_dir_all(entry.path())));
    }

    fn create(&self, initialize: impl FnOnce(&WriteTransaction) -> Result<()>) -> Result<()> {
        fs::create_dir_all(self.folder())?;
        let scratch = self.scratch()?;
        let draft = tempfile::NamedTempFile::new_in(&scratch)?.into_temp_path();
        let database = Database::create(&draft)?;
        commit(&database, initialize)?;
        database.close()?;
        match draft.persist_noclobber(&self.path) {
            Err(failure) if failure.error.kind() != ErrorKind::AlreadyExists => Err(failure.error.into()),
            _ => Ok(File::open(self.folder())?.sync_all()?),
        }
    }

    fn reopen(&self) -> Result<()> {
        let mut database = self.database.write().unwrap_or_else(PoisonError::into_inner);
        if database.is_none() {
            let open =
                || Database::builder().set_cache_size(CACHE_BYTES).set_check_integrity_on_open(true).open(&self.path);
            let opened =
                panic::catch_unwind(open).map_err(|_| StoreError::Damaged("its pages make no sense".into()))?;
            *database = Some(opened?);
        }
        Ok(())
    }

    fn with<T>(&self, work: impl FnOnce(&Database) -> Result<T>) -> Result<T> {
        let result = loop {
            if let Some(database) = &*self.database.read().unwrap_or_else(PoisonError::into_inner) {
                break work(database);
            }
            self.reopen()?;
        };
        if let Err(StoreError::Full(_) | StoreError::Io(_)) = result {
            *self.database.write().unwrap_or_else(PoisonError::into_inner) = None;
        }
        result
    }

    pub fn read<T>(&self, work: impl FnOnce(&ReadTransaction) -> Result<T>) -> Result<T> {
        self.with(|database| work(&database.begin_read()?))
    }

    pub fn write(&self, work: impl FnOnce(&WriteTransaction) -> Result<()>) -> Result<()> {
        self.with(|database| commit(database, work))
    }
}

fn commit(database: &Database, work: impl FnOnce(&WriteTransaction) -> Result<()>) -> Result<()> {
    let mut transaction = database.begin_write()?;
    // With one phase, damage to the last commit looks like a crash during it, and redb would quietly step back.
    transaction.set_two_phase_commit(true);
    work(&transaction)?;
    Ok(transaction.commit()?)
}

impl From<io::Error> for StoreError {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => Self::Full(error),
            ErrorKind::InvalidData => Self::Damaged("the file does not start as a store does".into()),
            ErrorKind::UnexpectedEof => Self::Damaged("the file is cut short".into()),
            _ => Self::Io(error.to_string()),
        }
    }
}

impl From<redb::Error> for StoreError {
    fn from(error: redb::Error) -> Self {
        match error {
            redb::Error::DatabaseAlreadyOpen | redb::Error::LockProtocolMismatch => Self::Locked,
            redb::Error::Io(error) => error.into(),
            redb::Error::Corrupted(fault) => Self::Damaged(fault),
            redb::Error::UpgradeRequired(_) | redb::Error::TableDoesNotExist(_) => Self::Damaged(error.to_string()),
            other => Self::Io(other.to_string()),
        }
    }
}

macro_rules! from_redb {
    ($($error:ident),*) => {$(
        impl From<redb::$error> for StoreError {
            fn from(error: redb::$error) -> Self {
                redb::Error::from(error).into()
            }
        }
    )*};
}

from_redb!(DatabaseError, TransactionError, TableError, StorageError, CommitError);
