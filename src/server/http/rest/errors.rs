//! Refusals in Salesforce's shape: a list of `{message, errorCode, fields}`.

use axum::Json;
use axum::response::{IntoResponse, Response};
use http::StatusCode;
use http::header::ALLOW;
use serde_json::json;
use tonic::Status;

use crate::org::{Class, WriteError};
use crate::query::QueryError;
use crate::server::http::{refusal, status_code};

pub type Result<T> = std::result::Result<T, Refusal>;

pub struct Refusal(Box<Response>);

impl Refusal {
    pub fn new(response: impl IntoResponse) -> Self {
        Self(Box::new(response.into_response()))
    }

    fn coded(status: StatusCode, code: &str, message: String) -> Self {
        Self::new((
            status,
            Json(json!([{ "message": message, "errorCode": code }])),
        ))
    }

    pub fn bad_request(code: &str, message: impl Into<String>) -> Self {
        Self::coded(StatusCode::BAD_REQUEST, code, message.into())
    }

    pub fn not_found(message: impl Into<String>) -> Self {
        Status::not_found(message).into()
    }

    pub fn method(allowed: &'static str) -> Self {
        let refusal = Self::coded(
            StatusCode::METHOD_NOT_ALLOWED,
            "METHOD_NOT_ALLOWED",
            format!("this resource takes {allowed}"),
        );
        Self::new(([(ALLOW, allowed)], refusal))
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        *self.0
    }
}

impl From<Status> for Refusal {
    fn from(status: Status) -> Self {
        Self::new(refusal(&status))
    }
}

impl From<QueryError> for Refusal {
    fn from(error: QueryError) -> Self {
        Self::bad_request(error.code.name(), error.to_string())
    }
}

/// Salesforce answers 400 to whatever is wrong with a record, and 404 only when the path names none.
impl From<WriteError> for Refusal {
    fn from(error: WriteError) -> Self {
        let status = match error.class {
            Class::AlreadyExists => StatusCode::BAD_REQUEST,
            Class::NotFound if error.code != "NOT_FOUND" => StatusCode::BAD_REQUEST,
            class => status_code(class.into()),
        };
        Self::new((
            status,
            Json(
                json!([{ "message": error.message, "errorCode": error.code, "fields": error.fields }]),
            ),
        ))
    }
}
