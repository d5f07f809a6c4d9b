//! `/healthz`, `/readyz` and `/metrics`.

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::response::IntoResponse;
use axum::routing::get;
use http::StatusCode;
use http::header::CONTENT_TYPE;

use crate::server::Api;
use crate::server::observe::Metrics;

pub fn router(api: &Arc<Api>, metrics: Metrics) -> Router {
    Router::new()
        .route("/healthz", get("ok\n"))
        .route("/readyz", get(ready))
        .route("/metrics", get(move |State(api)| scrape(api, metrics)))
        .with_state(api.clone())
}

async fn ready(State(api): State<Arc<Api>>) -> impl IntoResponse {
    match api.unready() {
        None => (StatusCode::OK, "ready\n".to_owned()),
        Some(why) => (StatusCode::SERVICE_UNAVAILABLE, format!("{why}\n")),
    }
}

async fn scrape(api: Arc<Api>, metrics: Metrics) -> Result<impl IntoResponse, StatusCode> {
    let page = metrics
        .render(&api)
        .map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?;
    Ok((
        [(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")],
        page,
    ))
}
