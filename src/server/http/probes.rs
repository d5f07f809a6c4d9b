//! `/healthz`, `/readyz` and `/metrics`.

use std::fmt;
use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use http::StatusCode;
use http::header::CONTENT_TYPE;

use crate::server::grpc;
use crate::server::observe::Metrics;
use crate::service::Service;
use crate::supervisor;

pub fn router(service: &Arc<Service>, metrics: Metrics) -> Router {
    Router::new()
        .route("/healthz", get(live))
        .route("/readyz", get(ready))
        .route(
            "/metrics",
            get(move |State(service)| scrape(service, metrics)),
        )
        .with_state(service.clone())
}

async fn live() -> impl IntoResponse {
    match supervisor::stuck() {
        None => (StatusCode::OK, "ok\n".to_owned()),
        Some(task) => (
            StatusCode::SERVICE_UNAVAILABLE,
            format!("the task {task:?} is stuck\n"),
        ),
    }
}

async fn ready(State(service): State<Arc<Service>>) -> impl IntoResponse {
    match service.unready() {
        None => (StatusCode::OK, "ready\n".to_owned()),
        Some(why) => (StatusCode::SERVICE_UNAVAILABLE, format!("{why}\n")),
    }
}

async fn scrape(service: Arc<Service>, metrics: Metrics) -> Response {
    let content_type = [(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")];
    match render(&service, &metrics) {
        Ok(page) => (content_type, page).into_response(),
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}

fn render(service: &Service, metrics: &Metrics) -> Result<String, fmt::Error> {
    let mut page = metrics.render(service)?;
    grpc::render_stats(&mut page)?;
    Ok(page)
}
