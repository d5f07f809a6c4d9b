//! Why a question got no answer. Each adapter turns this into its protocol's status.

use crate::proto::wire::Fault;
use crate::query::{ErrorCode, QueryError};
use crate::write::{Class, WriteError};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    InvalidArgument,
    NotFound,
    AlreadyExists,
    FailedPrecondition,
    Aborted,
    Unauthenticated,
    PermissionDenied,
    /// The server has no room now. A retry may succeed.
    ResourceExhausted,
    /// The request is past a limit on size. No retry will succeed.
    TooLarge,
    Unavailable,
    DeadlineExceeded,
    Cancelled,
    Unimplemented,
    Internal,
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub kind: ErrorKind,
    pub message: String,
    pub detail: Option<Box<Detail>>,
}

/// Salesforce's error code, and the place of the fault in the request.
#[derive(Clone, Debug)]
pub enum Detail {
    Write(WriteError),
    Query(QueryError),
}

/// Declares a constructor for each kind.
macro_rules! constructors {
    ($($name:ident = $kind:ident;)*) => {
        impl Error {
            $(#[cold]
            pub fn $name(message: impl Into<String>) -> Self {
                Self { kind: ErrorKind::$kind, message: message.into(), detail: None }
            })*
        }
    };
}

constructors! {
    invalid_argument = InvalidArgument;
    not_found = NotFound;
    failed_precondition = FailedPrecondition;
    unauthenticated = Unauthenticated;
    permission_denied = PermissionDenied;
    resource_exhausted = ResourceExhausted;
    too_large = TooLarge;
    unavailable = Unavailable;
    deadline_exceeded = DeadlineExceeded;
    cancelled = Cancelled;
    unimplemented = Unimplemented;
    internal = Internal;
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::invalid_argument(fault.to_string())
    }
}

impl From<Class> for ErrorKind {
    fn from(class: Class) -> Self {
        match class {
            Class::InvalidArgument => Self::InvalidArgument,
            Class::AlreadyExists => Self::AlreadyExists,
            Class::NotFound => Self::NotFound,
            Class::FailedPrecondition => Self::FailedPrecondition,
            Class::PermissionDenied => Self::PermissionDenied,
            Class::Aborted => Self::Aborted,
            Class::ResourceExhausted => Self::ResourceExhausted,
            Class::Unavailable => Self::Unavailable,
            Class::Internal => Self::Internal,
        }
    }
}

impl From<WriteError> for Error {
    fn from(error: WriteError) -> Self {
        // The message repeats the details, for callers that show nothing else.
        let message = match error.operation {
            Some(index) => format!("operations[{index}]: {}: {}", error.code, error.message),
            None => error.message.clone(),
        };
        Self {
            kind: error.class.into(),
            message,
            detail: Some(Box::new(Detail::Write(error))),
        }
    }
}

impl From<QueryError> for Error {
    fn from(error: QueryError) -> Self {
        let kind = match error.code {
            ErrorCode::Timeout => ErrorKind::DeadlineExceeded,
            ErrorCode::OutOfMemory => ErrorKind::ResourceExhausted,
            _ => ErrorKind::InvalidArgument,
        };
        Self {
            kind,
            message: error.to_string(),
            detail: Some(Box::new(Detail::Query(error))),
        }
    }
}

impl Detail {
    /// Such as `DUPLICATE_VALUE`.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Write(error) => error.code,
            Self::Query(error) => error.code.name(),
        }
    }

    /// The place of the fault: `operation` and `fields` of a write, or `line` and `column` of a query.
    pub fn metadata(&self) -> Vec<(&'static str, String)> {
        let mut metadata = Vec::new();
        match self {
            Self::Write(error) => {
                if let Some(index) = error.operation {
                    metadata.push(("operation", index.to_string()));
                }
                if !error.fields.is_empty() {
                    metadata.push(("fields", error.fields.join(",")));
                }
            }
            Self::Query(error) => {
                if let Some((line, column)) = error.position() {
                    metadata.push(("line", line.to_string()));
                    metadata.push(("column", column.to_string()));
                }
            }
        }
        metadata
    }
}
