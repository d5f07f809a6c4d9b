//! Why one attempt at the database failed, and so whether another may succeed.

use std::error::Error as _;
use std::io;

use tokio_postgres::error::SqlState;

use crate::store::StoreError;
use crate::tables::codec::CodecError;

pub enum Fault {
    /// The database is away or stalled.
    Link(String),
    /// The orgs have just been given new epochs.
    Renewed,
    Final(StoreError),
}

pub type Attempt<T> = Result<T, Fault>;

impl Fault {
    pub fn refused(cause: impl ToString) -> Self {
        Self::Final(StoreError::Refused(cause.to_string()))
    }
}

impl From<StoreError> for Fault {
    fn from(error: StoreError) -> Self {
        Self::Final(error)
    }
}

impl From<CodecError> for Fault {
    fn from(error: CodecError) -> Self {
        Self::Final(error.into())
    }
}

impl From<Fault> for StoreError {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Link(cause) => Self::Io(cause),
            Fault::Renewed => Self::Io(
                "the database keeps changing its history; are two primaries running?".into(),
            ),
            Fault::Final(error) => error,
        }
    }
}

impl From<tokio_postgres::Error> for Fault {
    fn from(error: tokio_postgres::Error) -> Self {
        if let Some(answer) = error.as_db_error() {
            let code = answer.code();
            let message = answer.message().to_owned();
            return match code.code().get(..2) {
                _ if *code == SqlState::DISK_FULL => {
                    StoreError::Full(io::Error::other(message)).into()
                }
                // The connection, the transaction's state, a deadlock, resources, locks, a shutdown, the system.
                Some("08" | "25" | "40" | "53" | "55" | "57" | "58") => Self::Link(message),
                _ => Self::refused(message),
            };
        }
        let message = error
            .source()
            .map_or_else(|| error.to_string(), |cause| format!("{error}: {cause}"));
        // TLS reports a refused certificate as invalid data.
        let broke = |cause: &io::Error| cause.kind() != io::ErrorKind::InvalidData;
        let is_link = error.is_closed()
            || error
                .source()
                .and_then(|cause| cause.downcast_ref())
                .is_some_and(broke);
        if is_link {
            Self::Link(message)
        } else {
            Self::refused(message)
        }
    }
}
