//! The HTTP port: every request passes the guard here, whatever route it is for.

pub(crate) mod authzen;
mod browser;
mod explorer;
mod origin;
mod probes;
mod rest;

use std::sync::Arc;

use axum::response::{IntoResponse, Response};
use axum::{Json, Router};
use http::header::{AUTHORIZATION, WWW_AUTHENTICATE, X_CONTENT_TYPE_OPTIONS};
use http::{HeaderName, HeaderValue, Request, StatusCode};
use hyper::body::Incoming;
use tonic::{Code, Status};
use tower::ServiceExt;

use super::guard::Peer;
use super::guard::routes::{self, Need};
use super::observe::{Audit, Metrics};
use super::{Api, Caller};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

pub fn router(api: &Arc<Api>, metrics: Metrics) -> Router {
    let unknown = || async { refusal(&Status::not_found("no such route")) };
    probes::router(api, metrics)
        .merge(rest::router(api))
        .merge(authzen::router(api))
        .merge(explorer::router(api))
        .fallback(unknown)
}

/// Runs in a task of its own, so that a write is finished and audited even if its caller leaves.
pub async fn answer(
    request: Request<Incoming>,
    peer: Arc<Peer>,
    router: Router,
    api: Arc<Api>,
) -> Response {
    let answering = api.lifecycle.work.clone().spawn(async move {
        let (method, (route, need)) = (request.method().clone(), routes::http(request.method(), request.uri().path()));
        let span =
            api.tracer.as_ref().filter(|_| need != Need::Nothing).and_then(|tracer| tracer.start(request.headers()));
        let (mut audit, request_id) = (None, request.headers().get(REQUEST_ID).cloned());
        let refuse = if route.starts_with("/access/") { authzen::refusal } else { refusal };
        let mut response =
            guarded(request, need, &peer, router, &api, &mut audit).await.unwrap_or_else(|status| refuse(&status));
        response.headers_mut().insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        response.headers_mut().extend(request_id.map(|id| (REQUEST_ID, id)));
        if route == routes::EXPLORER && response.status() == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(WWW_AUTHENTICATE, browser::CHALLENGE);
        }

        let status = response.status();
        metrics::counter!("grantd_http_requests_total", "route" => route, "status" => status.as_str().to_owned())
            .increment(1);
        if let Some(audit) = audit.filter(|_| !method.is_safe()) {
            audit.end(status.as_str());
        }
        if let Some(span) = span {
            span.end_http(method, route, status);
        }
        response
    });
    answering
        .await
        .unwrap_or_else(|_| refusal(&Status::internal("the request ended without an answer")))
}

async fn guarded(
    request: Request<Incoming>,
    need: Need,
    peer: &Peer,
    router: Router,
    api: &Api,
    audit: &mut Option<Box<Audit>>,
) -> Result<Response, Status> {
    let (mut head, body) = request.into_parts();
    browser::admit_reader(&mut head);
    if need != Need::Nothing {
        // A page cannot know a token, so a request that will be held to one may use any name for this host.
        let shows_token = api.guard.callers.is_some() && head.headers.contains_key(AUTHORIZATION);
        origin::check(&head.headers, (!shows_token).then_some(&api.http_hosts))?;
    }
    let action = format!("{} {}", head.method, head.uri.path());
    let admitted = api.guard.admit(peer, &head.headers, need);
    let caller = Caller::new(
        admitted
            .inspect_err(|status| *audit = Audit::refused(&action, need, peer, status))?
            .into_owned(),
    );
    *audit = Audit::begin(&action, need, peer, &caller);
    head.extensions.insert(caller);
    let mut share = api.intake.admit(need)?;
    let body = api.intake.read(&[], body, 0, &mut share).await?;
    let Ok(response) = router
        .oneshot(Request::from_parts(head, axum::body::Body::from(body)))
        .await;
    Ok(response)
}

pub fn status_code(code: Code) -> StatusCode {
    match code {
        Code::Ok => StatusCode::OK,
        Code::InvalidArgument | Code::FailedPrecondition | Code::OutOfRange | Code::Cancelled => {
            StatusCode::BAD_REQUEST
        }
        Code::Unauthenticated => StatusCode::UNAUTHORIZED,
        Code::PermissionDenied => StatusCode::FORBIDDEN,
        Code::NotFound => StatusCode::NOT_FOUND,
        Code::DeadlineExceeded => StatusCode::REQUEST_TIMEOUT,
        Code::AlreadyExists | Code::Aborted => StatusCode::CONFLICT,
        Code::ResourceExhausted => StatusCode::TOO_MANY_REQUESTS,
        Code::Unimplemented => StatusCode::NOT_IMPLEMENTED,
        Code::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        Code::Unknown | Code::Internal | Code::DataLoss => StatusCode::INTERNAL_SERVER_ERROR,
    }
}

/// In the shape of Salesforce's errors, which its clients know how to show.
fn refusal(status: &Status) -> Response {
    let error_code = match status.code() {
        Code::Unauthenticated => "INVALID_AUTH_HEADER",
        Code::PermissionDenied => "INSUFFICIENT_ACCESS",
        Code::NotFound => "NOT_FOUND",
        Code::ResourceExhausted => "REQUEST_LIMIT_EXCEEDED",
        Code::FailedPrecondition => "INVALID_OPERATION",
        Code::Unavailable => "SERVER_UNAVAILABLE",
        _ => "UNKNOWN_EXCEPTION",
    };
    let body = Json(serde_json::json!([{"errorCode": error_code, "message": status.message()}]));
    let challenge =
        (status.code() == Code::Unauthenticated).then_some([(WWW_AUTHENTICATE, "Bearer")]);
    (refusal_code(status), challenge, body).into_response()
}

/// gRPC has one code for "too large" and for "busy", and only the second is worth a retry.
fn refusal_code(status: &Status) -> StatusCode {
    let is_too_large = std::error::Error::source(status)
        .is_some_and(|cause| cause.is::<super::intake::TooLarge>());
    if is_too_large {
        StatusCode::PAYLOAD_TOO_LARGE
    } else {
        status_code(status.code())
    }
}
