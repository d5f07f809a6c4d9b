//! The service's errors as gRPC statuses, with Salesforce's code in `google.rpc.ErrorInfo`.

use std::collections::HashMap;

use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use crate::service::{Detail, Error, ErrorKind};
use crate::write::WriteError;

const DOMAIN: &str = "grantd";

impl From<ErrorKind> for Code {
    fn from(kind: ErrorKind) -> Self {
        match kind {
            ErrorKind::InvalidArgument => Self::InvalidArgument,
            ErrorKind::NotFound => Self::NotFound,
            ErrorKind::AlreadyExists => Self::AlreadyExists,
            ErrorKind::FailedPrecondition => Self::FailedPrecondition,
            ErrorKind::Aborted => Self::Aborted,
            ErrorKind::Unauthenticated => Self::Unauthenticated,
            ErrorKind::PermissionDenied => Self::PermissionDenied,
            ErrorKind::ResourceExhausted | ErrorKind::TooLarge => Self::ResourceExhausted,
            ErrorKind::Unavailable => Self::Unavailable,
            ErrorKind::DeadlineExceeded => Self::DeadlineExceeded,
            ErrorKind::Cancelled => Self::Cancelled,
            ErrorKind::Unimplemented => Self::Unimplemented,
            ErrorKind::Internal => Self::Internal,
        }
    }
}

impl From<Error> for Status {
    fn from(error: Error) -> Self {
        let Some(detail) = error.detail else {
            return Self::new(error.kind.into(), error.message);
        };
        let metadata: HashMap<_, _> = detail
            .metadata()
            .into_iter()
            .map(|(key, value)| (key.to_owned(), value))
            .collect();
        let mut details = ErrorDetails::with_error_info(detail.code(), DOMAIN, metadata);
        if let Detail::Write(WriteError {
            operation: Some(index),
            message,
            ..
        }) = *detail
        {
            details.add_bad_request_violation(format!("operations[{index}]"), message);
        }
        Self::with_error_details(error.kind.into(), error.message, details)
    }
}
