//! The read-only explorer: a page built into the binary, and the JSON that it draws.
//!
//! The JSON routes serve that page alone, and may change with it.

mod holders;
mod permissions;
mod search;

use std::sync::Arc;

use axum::extract::{Path, Query, State};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Json, Router};
use http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY};
use serde_json::Value;

use super::errors;
use crate::model::name;
use crate::service::{Caller, Error, Role, Scope, Service, View};
use crate::snapshot::{Clock, GrantState, Snapshot};

/// Nothing inline and nothing from elsewhere. With no Trusted Types policy, no script can turn text into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

macro_rules! assets {
    ($($content_type:literal: $($file:literal),+;)+) => {
        &[$($((concat!("/explorer/", $file), $content_type, include_str!(concat!("explorer/assets/", $file)))),+),+]
    };
}

const ASSETS: &[(&str, &str, &str)] = assets! {
    "text/css; charset=utf-8": "style.css";
    "image/svg+xml": "icon.svg";
    "text/javascript; charset=utf-8": "main.js", "dom.js", "place.js", "search.js", "home.js", "matrix.js", "holder.js",
        "object.js", "why.js", "compare.js", "query.js";
};

pub fn router(service: &Arc<Service>) -> Router {
    let page = (
        "/",
        "text/html; charset=utf-8",
        include_str!("explorer/assets/index.html"),
    );
    let files = ASSETS.iter().copied().chain([page]).fold(
        Router::new(),
        |router, (path, content_type, body)| {
            let headers = [
                (CONTENT_TYPE, content_type),
                (CONTENT_SECURITY_POLICY, POLICY),
                (REFERRER_POLICY, "no-referrer"),
                (CACHE_CONTROL, "no-cache"),
            ];
            router.route(path, get((headers, body)))
        },
    );
    files
        .route("/explorer/api/orgs", get(orgs))
        .route("/explorer/api/{view}", get(view))
        .with_state(service.clone())
}

/// The parameters of every view. Each reads those that it needs.
#[derive(Default, serde::Deserialize)]
#[serde(default)]
struct Params {
    org: String,
    /// `user`, `profile`, `set` or `group`.
    kind: String,
    name: String,
    other: String,
    object: String,
    field: String,
    access: String,
    permission: String,
    entity_type: String,
    after: String,
}

struct Page<'a> {
    view: &'a View<'a>,
    snapshot: &'a Snapshot,
    params: &'a Params,
    clock: &'a Clock,
}

async fn orgs(
    State(service): State<Arc<Service>>,
    Extension(caller): Extension<Caller>,
) -> Json<Value> {
    let orgs = service.readable_orgs(&caller);
    Json(orgs.iter().map(|org| org.name()).collect())
}

async fn view(
    State(service): State<Arc<Service>>,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
    Query(params): Query<Params>,
) -> Response {
    match draw(&service, &caller, name, params).await {
        Ok(value) => ([(CACHE_CONTROL, "no-store")], Json(value)).into_response(),
        Err(error) => errors::salesforce(&error),
    }
}

async fn draw(
    service: &Arc<Service>,
    caller: &Caller,
    name: String,
    params: Params,
) -> Result<Value, Error> {
    let names = [
        &params.name,
        &params.other,
        &params.object,
        &params.field,
        &params.permission,
        &params.entity_type,
    ];
    if names.iter().any(|name| name.len() > name::MAX_LENGTH) {
        return Err(Error::invalid_argument(format!(
            "a name is longer than {} bytes",
            name::MAX_LENGTH
        )));
    }
    let org = params.org.clone();
    let question = move |view: &View<'_>| {
        let page = Page {
            view,
            snapshot: view.snapshot,
            params: &params,
            clock: &view.clock,
        };
        page.draw(&name)
    };
    service
        .ask_in_turn(caller, Role::Read, Scope::org(&org), question)
        .await
}

/// As the page's scripts spell it.
fn state_name(state: GrantState) -> &'static str {
    match state {
        GrantState::Active => "Active",
        GrantState::Revoked => "Revoked",
        GrantState::Expired => "Expired",
        GrantState::Muted => "Muted",
        GrantState::Unlicensed => "Unlicensed",
        GrantState::NotActivated => "NotActivated",
        GrantState::UserInactive => "UserInactive",
    }
}

impl Page<'_> {
    fn draw(&self, view: &str) -> Result<Value, Error> {
        match view {
            "overview" => Ok(self.overview()),
            "search" => Ok(self.search()),
            "holder" => self.holder(),
            "fields" => self.fields(),
            "compare" => self.compare(),
            "object" => Ok(self.object()),
            "who" => self.who(),
            "why" => self.why(),
            _ => Err(Error::not_found("no such route")),
        }
    }
}
