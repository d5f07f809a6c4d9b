//! Refusals in Salesforce's shape: a list of `{message, errorCode, fields}`.

use axum::Json;
use axum::response::{IntoResponse, Response};
use http::StatusCode;
use http::header::ALLOW;
use serde_json::json;

use crate::query::QueryError;
use crate::server::http::errors;
use crate::service::Error;
use crate::write::WriteError;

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
        Error::not_found(message).into()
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

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::new(errors::salesforce(&error))
    }
}

impl From<QueryError> for Refusal {
    fn from(error: QueryError) -> Self {
        Error::from(error).into()
    }
}

impl From<WriteError> for Refusal {
    fn from(error: WriteError) -> Self {
        Error::from(error).into()
    }
}
