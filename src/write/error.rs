//! Why a write was refused, in terms that both gRPC and Salesforce's REST API can state.

use crate::model::{Column, name};
use crate::tables::{EditError, Row};

pub type Result<T> = std::result::Result<T, WriteError>;

/// The gRPC status of the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    InvalidArgument,
    AlreadyExists,
    NotFound,
    FailedPrecondition,
    PermissionDenied,
    Aborted,
    ResourceExhausted,
    Unavailable,
    Internal,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct WriteError {
    pub class: Class,
    /// Salesforce's code, such as `DUPLICATE_VALUE`.
    pub code: &'static str,
    pub message: String,
    /// The columns at fault.
    pub fields: Vec<String>,
    /// The index of the operation at fault, where one is.
    pub operation: Option<usize>,
    /// The username that the caller may have meant. It is not in the message, since only a reader may learn it.
    pub nearest_user: Option<String>,
}

/// Declares a constructor for each pair of class and code.
macro_rules! refusals {
    ($($name:ident = $class:ident $code:literal;)*) => {
        impl WriteError {
            $(pub(crate) fn $name(message: impl Into<String>) -> Self {
                Self { class: Class::$class, code: $code, message: message.into(), fields: Vec::new(), operation: None, nearest_user: None }
            })*
        }
    };
}

refusals! {
    invalid_type = InvalidArgument "INVALID_TYPE";
    invalid_field = InvalidArgument "INVALID_FIELD";
    invalid_value = InvalidArgument "INVALID_TYPE_ON_FIELD_IN_RECORD";
    not_writable = InvalidArgument "INVALID_FIELD_FOR_INSERT_UPDATE";
    missing = InvalidArgument "REQUIRED_FIELD_MISSING";
    too_long = InvalidArgument "STRING_TOO_LONG";
    malformed_id = InvalidArgument "MALFORMED_ID";
    ambiguous = InvalidArgument "DUPLICATE_EXTERNAL_ID";
    integrity = InvalidArgument "FIELD_INTEGRITY_EXCEPTION";
    too_many = InvalidArgument "LIMIT_EXCEEDED";
    invalid_input = InvalidArgument "INVALID_INPUT";
    duplicate = AlreadyExists "DUPLICATE_VALUE";
    no_target = NotFound "INVALID_CROSS_REFERENCE_KEY";
    not_found = NotFound "NOT_FOUND";
    in_use = FailedPrecondition "DELETE_FAILED";
    not_allowed = FailedPrecondition "INVALID_OPERATION";
    conflicting = FailedPrecondition "FIELD_INTEGRITY_EXCEPTION";
    denied = PermissionDenied "INSUFFICIENT_ACCESS_OR_READONLY";
    stale = Aborted "UNABLE_TO_LOCK_ROW";
    busy = ResourceExhausted "REQUEST_LIMIT_EXCEEDED";
    full = ResourceExhausted "STORAGE_LIMIT_EXCEEDED";
    unavailable = Unavailable "SERVER_UNAVAILABLE";
    internal = Internal "UNKNOWN_EXCEPTION";
}

impl WriteError {
    pub(super) fn on(self, column: &Column) -> Self {
        self.on_field(column.name)
    }

    pub(super) fn on_field(mut self, field: &str) -> Self {
        self.fields.push(excerpt(field).to_owned());
        self
    }

    /// Adds the candidate that `wanted` most likely misspells.
    pub(super) fn suggest<S: AsRef<str>>(
        mut self,
        wanted: &str,
        candidates: impl IntoIterator<Item = S>,
    ) -> Self {
        if let Some(nearest) = name::nearest(excerpt(wanted), candidates) {
            self.message = format!("{}; did you mean {:?}?", self.message, nearest.as_ref());
        }
        self
    }

    /// The error as a caller sees it who may, or may not, read the org's users.
    pub fn shown_to(mut self, may_read: bool) -> Self {
        if let Some(username) = self.nearest_user.take()
            && may_read
        {
            self.message = format!("{}; did you mean {username:?}?", self.message);
        }
        self
    }
}

impl From<EditError> for WriteError {
    fn from(error: EditError) -> Self {
        Self::internal(format!(
            "the write passed the rules and still does not fit the records: {error}"
        ))
    }
}

/// As much of a caller's text as a message repeats. A status has to fit in a header.
pub(super) fn excerpt(text: &str) -> &str {
    text.get(..text.floor_char_boundary(120))
        .unwrap_or_default()
}

/// How messages refer to a record.
pub(super) fn title(row: Row<'_>) -> String {
    format!("{} {:?}", row.kind(), excerpt(&row.full_name()))
}
