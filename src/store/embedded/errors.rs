//! What the errors of redb and of the file system mean for the store.

use std::io::{self, ErrorKind};

use crate::store::StoreError;

impl From<io::Error> for StoreError {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                Self::Full(error)
            }
            ErrorKind::InvalidData => {
                Self::Damaged("the file does not start as a store does".into())
            }
            ErrorKind::UnexpectedEof => Self::Damaged("the file is cut short".into()),
            _ => Self::Io(error.to_string()),
        }
    }
}

impl From<redb::Error> for StoreError {
    fn from(error: redb::Error) -> Self {
        match error {
            redb::Error::Io(error) => error.into(),
            // redb reports a later format of its own as damage, before it has compared any checksum.
            redb::Error::Corrupted(fault) if fault.starts_with("Expected file format version") => {
                Self::Unsupported(format!(
                    "the store is of a later version, or damaged ({fault}); upgrade grantd"
                ))
            }
            redb::Error::Corrupted(fault) => Self::Damaged(fault),
            redb::Error::UpgradeRequired(_) | redb::Error::TableDoesNotExist(_) => {
                Self::Damaged(error.to_string())
            }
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

from_redb!(
    DatabaseError,
    TransactionError,
    TableError,
    StorageError,
    CommitError
);
