//! The HTTP port: every request passes the guard here, whatever route it is for.

pub(crate) mod authzen;
mod browser;
mod errors;
mod explorer;
mod json;
mod openapi;
mod origin;
mod probes;
mod rest;
mod routes;
mod rpc;

use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::response::Response;
use http::header::{AUTHORIZATION, WWW_AUTHENTICATE, X_CONTENT_TYPE_OPTIONS};
use http::{HeaderName, HeaderValue, Request, StatusCode};
use http_body_util::BodyExt;
use hyper::body::Incoming;
use routes::Route;
use tokio_util::sync::CancellationToken;
use tower::ServiceExt;

use super::api::Api;
use super::guard::{Need, Peer};
use super::observe::{Audit, Metrics};
use crate::service::{Caller, Error, Result};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

pub fn router(api: &Arc<Api>, metrics: Metrics) -> Router {
    probes::router(&api.service, metrics)
        .merge(rest::router(&api.service))
        .merge(authzen::router(api))
        .merge(explorer::router(&api.service))
        .merge(rpc::router(&api.service))
        .merge(openapi::router())
        .fallback(async || errors::salesforce(&routes::no_such_route()))
}

/// Runs in a task of its own, so that a write that has begun is finished and audited even if its caller leaves.
pub async fn answer(
    request: Request<Incoming>,
    peer: Arc<Peer>,
    router: Router,
    api: Arc<Api>,
) -> Response {
    let caller_gone = CancellationToken::new();
    // hyper drops this future when the client closes the connection.
    let _stop_work = caller_gone.clone().drop_guard();
    let work = api.lifecycle.work.clone();
    let exchange = Exchange {
        route: routes::find(request.method(), request.uri().path()),
        api,
        peer,
        caller_gone,
        audit: None,
    };
    let answering = work.spawn(exchange.run(request, router));
    answering.await.unwrap_or_else(|_| {
        errors::salesforce(&Error::internal("the request ended without an answer"))
    })
}

/// One request, from the guard to its metrics.
struct Exchange {
    api: Arc<Api>,
    peer: Arc<Peer>,
    route: Option<Route>,
    caller_gone: CancellationToken,
    audit: Option<Box<Audit>>,
}

impl Exchange {
    async fn run(mut self, request: Request<Incoming>, router: Router) -> Response {
        let method = request.method().clone();
        let request_id = request.headers().get(REQUEST_ID).cloned();
        let route_name = self.route.map_or("other", |route| route.name);
        let span = match (&self.api.tracer, self.route) {
            (Some(tracer), Some(route)) if route.need != Need::Nothing => {
                tracer.start(request.headers())
            }
            _ => None,
        };

        let mut response = match self.route {
            Some(route) => match self.guard_and_route(route.need, request, router).await {
                Ok(response) => response,
                Err(error) => (route.refuse)(&error),
            },
            None => errors::salesforce(&routes::no_such_route()),
        };
        let status = response.status();
        let headers = response.headers_mut();
        headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        if let Some(id) = request_id {
            headers.insert(REQUEST_ID, id);
        }
        if route_name == routes::EXPLORER && status == StatusCode::UNAUTHORIZED {
            headers.insert(WWW_AUTHENTICATE, browser::CHALLENGE);
        }

        let code = status.as_str().to_owned();
        metrics::counter!("grantd_http_requests_total", "route" => route_name, "status" => code)
            .increment(1);
        if let Some(audit) = self.audit {
            audit.end(status.as_str());
        }
        if let Some(span) = span {
            span.end_http(method, route_name, status);
        }
        response
    }

    async fn guard_and_route(
        &mut self,
        need: Need,
        request: Request<Incoming>,
        router: Router,
    ) -> Result<Response> {
        let api = &self.api;
        let (mut head, body) = request.into_parts();
        browser::admit_reader(&mut head);
        if need != Need::Nothing {
            // A web page cannot know a token, so a request that needs one may use any name for this host.
            let shows_token =
                api.guard.callers.is_some() && head.headers.contains_key(AUTHORIZATION);
            origin::check(&head.headers, (!shows_token).then_some(&api.http_hosts))?;
        }
        let action = format!("{} {}", head.method, head.uri.path());
        let mut caller = match api.guard.admit(&self.peer, &head.headers, need) {
            Ok(identity) => Caller::new(identity.into_owned()),
            Err(error) => {
                self.audit = Audit::refused(&action, need, &self.peer, &error);
                return Err(error);
            }
        };
        caller.gone = self.caller_gone.clone();
        self.audit = Audit::begin(&action, need, &self.peer, &caller);
        head.extensions.insert(caller);

        let permit = api.intake.admit(need)?;
        let body = api.intake.read(&[], body, 0, &permit).await?;
        let Ok(response) = router
            .oneshot(Request::from_parts(head, Body::from(body)))
            .await;

        // The response counts against the budget until the client has read it.
        let (head, body) = response.into_parts();
        let body = body.collect().await;
        let body = body
            .map_err(|error| Error::internal(error.to_string()))?
            .to_bytes();
        let body = match need {
            Need::Role(_) if !need.is_write() => api.service.budget.track(body)?,
            _ => api.service.budget.track_anyway(body),
        };
        Ok(Response::from_parts(head, Body::from(body)))
    }
}
