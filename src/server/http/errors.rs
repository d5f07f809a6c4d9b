//! The service's errors as HTTP responses, in the shape that each protocol's clients expect.

use axum::Json;
use axum::response::{IntoResponse, Response};
use http::StatusCode;
use http::header::WWW_AUTHENTICATE;
use serde_json::{Map, Value, json};

use crate::service::{Detail, Error, ErrorKind};

/// A list of `{message, errorCode}`, which Salesforce's clients know how to show.
pub fn salesforce(error: &Error) -> Response {
    let status = status_code(error.kind);
    match error.detail.as_deref() {
        Some(Detail::Write(write)) => {
            // Salesforce answers 400 to whatever is wrong with a record, and 404 only when the path names none.
            let status = match error.kind {
                ErrorKind::AlreadyExists => StatusCode::BAD_REQUEST,
                ErrorKind::NotFound if write.code != "NOT_FOUND" => StatusCode::BAD_REQUEST,
                _ => status,
            };
            let body = json!([{ "message": write.message, "errorCode": write.code, "fields": write.fields }]);
            respond(status, Json(body))
        }
        Some(Detail::Query(query)) => {
            let status = match error.kind {
                ErrorKind::ResourceExhausted => status,
                _ => StatusCode::BAD_REQUEST,
            };
            let body = json!([{ "message": error.message, "errorCode": query.code.name() }]);
            respond(status, Json(body))
        }
        None => {
            let body =
                json!([{ "errorCode": salesforce_code(error.kind), "message": error.message }]);
            respond(status, Json(body))
        }
    }
}

/// The specification has an error's body be a message and no more.
pub fn authzen(error: &Error) -> Response {
    respond(status_code(error.kind), format!("{}\n", error.message))
}

/// What the gRPC status would hold: `{code, message}`, and `{reason, metadata}` for a write or a query.
pub fn rpc(error: &Error) -> Response {
    let mut body = Map::new();
    body.insert("code".into(), grpc_code(error.kind).into());
    body.insert("message".into(), error.message.as_str().into());
    if let Some(detail) = &error.detail {
        body.insert("reason".into(), detail.code().into());
        body.insert("metadata".into(), Value::from_iter(detail.metadata()));
    }
    respond(status_code(error.kind), Json(body))
}

fn respond(status: StatusCode, body: impl IntoResponse) -> Response {
    let challenge = (status == StatusCode::UNAUTHORIZED).then_some([(WWW_AUTHENTICATE, "Bearer")]);
    (status, challenge, body).into_response()
}

pub fn status_code(kind: ErrorKind) -> StatusCode {
    match kind {
        ErrorKind::InvalidArgument | ErrorKind::FailedPrecondition | ErrorKind::Cancelled => {
            StatusCode::BAD_REQUEST
        }
        ErrorKind::Unauthenticated => StatusCode::UNAUTHORIZED,
        ErrorKind::PermissionDenied => StatusCode::FORBIDDEN,
        ErrorKind::NotFound => StatusCode::NOT_FOUND,
        ErrorKind::DeadlineExceeded => StatusCode::REQUEST_TIMEOUT,
        ErrorKind::AlreadyExists | ErrorKind::Aborted => StatusCode::CONFLICT,
        ErrorKind::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
        ErrorKind::ResourceExhausted => StatusCode::TOO_MANY_REQUESTS,
        ErrorKind::Unimplemented => StatusCode::NOT_IMPLEMENTED,
        ErrorKind::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        ErrorKind::Internal => StatusCode::INTERNAL_SERVER_ERROR,
    }
}

fn salesforce_code(kind: ErrorKind) -> &'static str {
    match kind {
        ErrorKind::Unauthenticated => "INVALID_AUTH_HEADER",
        ErrorKind::PermissionDenied => "INSUFFICIENT_ACCESS",
        ErrorKind::NotFound => "NOT_FOUND",
        ErrorKind::ResourceExhausted | ErrorKind::TooLarge => "REQUEST_LIMIT_EXCEEDED",
        ErrorKind::FailedPrecondition => "INVALID_OPERATION",
        ErrorKind::Unavailable => "SERVER_UNAVAILABLE",
        _ => "UNKNOWN_EXCEPTION",
    }
}

fn grpc_code(kind: ErrorKind) -> &'static str {
    crate::server::grpc::code_name(kind.into())
}
