//! Refused writes and queries as gRPC statuses, with Salesforce's code in `google.rpc.ErrorInfo`.

use std::collections::HashMap;

use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use crate::org::{Class, WriteError};
use crate::query::{ErrorCode, QueryError};

const DOMAIN: &str = "grantd";

fn details(
    reason: &str,
    metadata: impl IntoIterator<Item = (&'static str, String)>,
) -> ErrorDetails {
    let metadata: HashMap<_, _> = metadata
        .into_iter()
        .map(|(key, value)| (key.to_owned(), value))
        .collect();
    ErrorDetails::with_error_info(reason, DOMAIN, metadata)
}

impl From<Class> for Code {
    fn from(class: Class) -> Self {
        match class {
            Class::InvalidArgument => Self::InvalidArgument,
            Class::AlreadyExists => Self::AlreadyExists,
            Class::NotFound => Self::NotFound,
            Class::FailedPrecondition => Self::FailedPrecondition,
            Class::Aborted => Self::Aborted,
            Class::ResourceExhausted => Self::ResourceExhausted,
            Class::Unavailable => Self::Unavailable,
            Class::Internal => Self::Internal,
        }
    }
}

impl From<WriteError> for Status {
    fn from(error: WriteError) -> Self {
        let WriteError {
            class,
            code,
            message,
            fields,
            operation,
        } = error;
        let columns = (!fields.is_empty()).then(|| ("fields", fields.join(",")));
        let mut details = details(
            code,
            operation
                .map(|index| ("operation", index.to_string()))
                .into_iter()
                .chain(columns),
        );
        let Some(index) = operation else {
            return Self::with_error_details(class.into(), message, details);
        };
        // The message repeats the details, for callers that show nothing else.
        let place = format!("operations[{index}]");
        details.add_bad_request_violation(&place, &message);
        Self::with_error_details(class.into(), format!("{place}: {code}: {message}"), details)
    }
}

impl From<QueryError> for Status {
    fn from(error: QueryError) -> Self {
        let code = match error.code {
            ErrorCode::Timeout => Code::DeadlineExceeded,
            ErrorCode::OutOfMemory => Code::ResourceExhausted,
            _ => Code::InvalidArgument,
        };
        let place = error
            .position()
            .map(|(line, column)| [("line", line.to_string()), ("column", column.to_string())]);
        Self::with_error_details(
            code,
            error.to_string(),
            details(error.code.name(), place.into_iter().flatten()),
        )
    }
}
