//! The responses. The client gets only an HTTP status; the cause goes into metadata, for Envoy's access log.

use http::StatusCode;
use prost_types::{Struct, Value};
use tonic::Code;

use super::pb;
use crate::model::Permission;
use crate::service::reason_name;
use crate::snapshot::Decision;

/// Why a client's request cannot be put as a check.
pub enum BadRequest {
    Identity(String),
    Method(String),
}

impl From<BadRequest> for pb::CheckResponse {
    fn from(bad_request: BadRequest) -> Self {
        let (code, http, reason, message) = match bad_request {
            BadRequest::Identity(message) => (
                Code::Unauthenticated,
                StatusCode::UNAUTHORIZED,
                "no_identity",
                message,
            ),
            BadRequest::Method(message) => (
                Code::PermissionDenied,
                StatusCode::FORBIDDEN,
                "unknown_method",
                message,
            ),
        };
        denial(
            code,
            http,
            &message,
            metadata([
                ("reason", reason.into()),
                ("detail", message.as_str().into()),
            ]),
        )
    }
}

pub fn decided(
    user: &str,
    permission: Permission<&str>,
    decision: Decision,
    revision: u64,
) -> pb::CheckResponse {
    let reason = reason_name(decision.reason().into());
    let facts = metadata([
        ("reason", reason.as_str().into()),
        ("detail", permission.to_string().into()),
        ("user", user.into()),
        ("revision", (revision as f64).into()),
    ]);
    if !decision.allowed() {
        return denial(
            Code::PermissionDenied,
            StatusCode::FORBIDDEN,
            &reason,
            facts,
        );
    }
    let status = pb::RpcStatus {
        code: Code::Ok.into(),
        message: String::new(),
    };
    pb::CheckResponse {
        status: Some(status),
        denied_response: None,
        dynamic_metadata: Some(facts),
    }
}

/// The denial that stands for an error.
pub fn failed(code: Code, message: &str) -> pb::CheckResponse {
    let (code, http) = match code {
        code @ (Code::PermissionDenied | Code::NotFound) => (code, StatusCode::FORBIDDEN),
        code @ (Code::Unavailable | Code::ResourceExhausted | Code::DeadlineExceeded) => {
            (code, StatusCode::SERVICE_UNAVAILABLE)
        }
        Code::Ok => (Code::Internal, StatusCode::INTERNAL_SERVER_ERROR),
        // That includes UNAUTHENTICATED: it is Envoy's credentials that are wrong, not its client's.
        code => (code, StatusCode::INTERNAL_SERVER_ERROR),
    };
    denial(
        code,
        http,
        message,
        metadata([("reason", "error".into()), ("detail", message.into())]),
    )
}

fn denial(code: Code, http: StatusCode, message: &str, facts: Struct) -> pb::CheckResponse {
    let challenge = (http == StatusCode::UNAUTHORIZED).then(|| pb::HeaderValueOption {
        header: Some(pb::HeaderValue {
            key: "www-authenticate".into(),
            value: "Bearer".into(),
            raw_value: Vec::new(),
        }),
    });
    pb::CheckResponse {
        status: Some(pb::RpcStatus {
            code: code.into(),
            message: message.to_owned(),
        }),
        denied_response: Some(pb::DeniedHttpResponse {
            status: Some(pb::HttpStatus {
                code: http.as_u16().into(),
            }),
            headers: Vec::from_iter(challenge),
        }),
        dynamic_metadata: Some(facts),
    }
}

fn metadata<const N: usize>(facts: [(&str, Value); N]) -> Struct {
    Struct {
        fields: facts
            .into_iter()
            .map(|(key, value)| (key.to_owned(), value))
            .collect(),
    }
}
