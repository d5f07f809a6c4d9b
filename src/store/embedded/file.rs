//! The redb file: created whole, checked when opened, and opened again after a failure.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::{PoisonError, RwLock};

use redb::{Database, ReadTransaction, ReadableDatabase, StorageBackend, WriteTransaction};

use super::lock::LockedFile;
use super::scratch::Scratch;
use crate::store::{Result, StoreError};

/// Answers come from snapshots, so the cache only has to hold the pages that appends touch.
const CACHE_BYTES: usize = 4 << 20;

pub struct StoreFile {
    /// `None` after an I/O error, from which on redb refuses everything until it is opened again.
    database: RwLock<Option<Database>>,
    file: LockedFile,
    path: PathBuf,
    pub scratch: Scratch,
}

impl StoreFile {
    pub fn open(
        path: &Path,
        initialize: impl FnOnce(&WriteTransaction) -> Result<()>,
    ) -> Result<Self> {
        let scratch = Scratch::beside(path)?;
        match fs::metadata(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                create(path, &scratch, initialize)?
            }
            Ok(found) if found.is_dir() => {
                return Err(StoreError::Unsupported(
                    "it is a folder; name a file in it".into(),
                ));
            }
            other => other.map(drop)?,
        }
        let file = Self {
            database: RwLock::new(None),
            file: LockedFile::open(path)?,
            path: path.to_owned(),
            scratch,
        };
        file.reopen()?;
        file.scratch.clear();
        Ok(file)
    }

    fn reopen(&self) -> Result<()> {
        let mut database = self
            .database
            .write()
            .unwrap_or_else(PoisonError::into_inner);
        if database.is_none() {
            // A new store gets its name only once it is whole, so this one has lost its content. redb would start afresh.
            if self.file.len().map_err(io::Error::from)? == 0 {
                return Err(StoreError::Damaged(
                    "the file is empty; restore it, or remove it to start a new store".into(),
                ));
            }
            let open = AssertUnwindSafe(|| {
                let mut builder = Database::builder();
                builder
                    .set_cache_size(CACHE_BYTES)
                    .set_check_integrity_on_open(true);
                builder.create_with_backend(self.file.clone())
            });
            let opened = panic::catch_unwind(open)
                .map_err(|_| StoreError::Damaged("its pages make no sense".into()))?;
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
            *self
                .database
                .write()
                .unwrap_or_else(PoisonError::into_inner) = None;
        }
        result
    }

    pub fn read<T>(&self, work: impl FnOnce(&ReadTransaction) -> Result<T>) -> Result<T> {
        self.with(|database| work(&database.begin_read()?))
    }

    pub fn write(&self, work: impl FnOnce(&WriteTransaction) -> Result<()>) -> Result<()> {
        self.check_is_in_place()?;
        self.with(|database| commit(database, work))?;
        // The file may have gone during the commit.
        self.check_is_in_place()
    }

    /// An open file takes writes even after it has been deleted, or another has been renamed or copied over it.
    pub fn check_is_in_place(&self) -> Result<()> {
        match fs::metadata(&self.path) {
            Ok(found) if self.file.is(&found) && !self.file.is_overwritten()? => Ok(()),
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error.into()),
            _ => Err(StoreError::Displaced),
        }
    }
}

fn create(
    path: &Path,
    scratch: &Scratch,
    initialize: impl FnOnce(&WriteTransaction) -> Result<()>,
) -> Result<()> {
    fs::create_dir_all(&scratch.parent)?;
    let folder = scratch.folder()?;
    let draft = tempfile::NamedTempFile::new_in(&folder)?.into_temp_path();
    let database = Database::create(&draft)?;
    commit(&database, initialize)?;
    database.close()?;
    match draft.persist_noclobber(path) {
        Err(failure) if failure.error.kind() != ErrorKind::AlreadyExists => {
            Err(failure.error.into())
        }
        _ => Ok(File::open(&scratch.parent)?.sync_all()?),
    }
}

fn commit(database: &Database, work: impl FnOnce(&WriteTransaction) -> Result<()>) -> Result<()> {
    let mut transaction = database.begin_write()?;
    // With one phase, damage to the last commit looks like a crash during it, and redb would quietly step back.
    transaction.set_two_phase_commit(true);
    work(&transaction)?;
    Ok(transaction.commit()?)
}
