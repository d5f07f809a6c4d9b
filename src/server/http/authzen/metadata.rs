//! The well-known document that says where the endpoints are.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::Request;
use axum::response::{IntoResponse, Response};
use axum::{Json, Router, routing};
use http::HeaderMap;
use http::header::HOST;
use http::uri::Authority;
use serde_json::{Map, Value};

use super::ENDPOINTS;
use crate::server::api::Api;
use crate::server::http::errors;
use crate::service::Error;

const PATH: &str = "/.well-known/authzen-configuration";

pub fn router(api: &Arc<Api>) -> Router {
    let api = api.clone();
    let handler = routing::get(move |request: Request| async move {
        document(&api, &request).unwrap_or_else(|error| errors::authzen(&error))
    });
    Router::new()
        .route(PATH, handler.clone())
        .route(&format!("{PATH}/orgs/{{org}}"), handler)
}

/// The same for an org that does not exist, so it tells nobody which do.
fn document(api: &Api, request: &Request) -> Result<Response, Error> {
    let origin = api
        .authzen
        .authzen_url
        .clone()
        .or_else(|| own_origin(api, request.headers()));
    let origin = origin
        .ok_or_else(|| Error::not_found("there is no metadata for this host: see --authzen-url"))?;
    let base = format!(
        "{origin}{}",
        request.uri().path().strip_prefix(PATH).unwrap_or_default()
    );
    let endpoints = ENDPOINTS.map(|(_, path, key)| (key, path));
    let entries = [("policy_decision_point", "")].into_iter().chain(endpoints);
    let document: Map<_, _> = entries
        .map(|(key, path)| (key.to_owned(), Value::from(format!("{base}{path}"))))
        .collect();
    Ok(Json(document).into_response())
}

/// Clients send their tokens to these addresses, so a Host header counts only if it is loopback or an `--http-host`.
fn own_origin(api: &Api, headers: &HeaderMap) -> Option<String> {
    let authority: Authority = headers.get(HOST)?.to_str().ok()?.parse().ok()?;
    let host = authority.host();
    let scheme = if api.tls.is_some() { "https" } else { "http" };
    let is_loopback = host
        .trim_matches(['[', ']'])
        .parse::<IpAddr>()
        .is_ok_and(|address| address.is_loopback());
    let is_named = api
        .http_hosts
        .iter()
        .map(String::as_str)
        .chain(["localhost"])
        .any(|own| own.eq_ignore_ascii_case(host));
    let port = authority
        .port_u16()
        .map(|port| format!(":{port}"))
        .unwrap_or_default();
    (is_loopback || is_named).then(|| format!("{scheme}://{host}{port}"))
}
