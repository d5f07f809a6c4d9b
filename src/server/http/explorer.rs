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
use serde_json::{Value, json};
use tonic::Status;

use super::refusal;
use crate::model::name;
use crate::proto::v1::Scope;
use crate::server::{Api, Caller, Role};
use crate::snapshot::{Clock, Snapshot};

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

pub fn router(api: &Arc<Api>) -> Router {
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
        .with_state(api.clone())
}

/// The parameters of every view. Each reads those that it needs.
#[derive(Default, serde::Deserialize)]
#[serde(default)]
struct Asked {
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

struct View<'a> {
    snapshot: &'a Snapshot,
    asked: &'a Asked,
    clock: Clock,
}

async fn orgs(State(api): State<Arc<Api>>, Extension(caller): Extension<Caller>) -> Json<Value> {
    let mut names: Vec<String> = api
        .orgs
        .all()
        .iter()
        .map(|org| org.name().to_owned())
        .collect();
    names.retain(|name| caller.may(Role::Read, name));
    names.sort();
    Json(json!(names))
}

async fn view(
    State(api): State<Arc<Api>>,
    Extension(caller): Extension<Caller>,
    Path(view): Path<String>,
    Query(asked): Query<Asked>,
) -> Response {
    let answer = async {
        let names = [
            &asked.name,
            &asked.other,
            &asked.object,
            &asked.field,
            &asked.permission,
            &asked.entity_type,
        ];
        if names.iter().any(|name| name.len() > name::MAX_LENGTH) {
            return Err(Status::invalid_argument(format!(
                "a name is longer than {} bytes",
                name::MAX_LENGTH
            )));
        }
        let scope = Scope {
            org: asked.org.clone(),
            ..Scope::default()
        };
        let snapshot = api.snapshot(&caller, Role::Read, Some(&scope)).await?;
        api.offload(move || {
            View {
                snapshot: &snapshot,
                asked: &asked,
                clock: Clock::system(),
            }
            .draw(&view)
        })
        .await
    };
    match answer.await {
        Ok(value) => ([(CACHE_CONTROL, "no-store")], Json(value)).into_response(),
        Err(status) => refusal(&status),
    }
}

impl View<'_> {
    fn draw(&self, view: &str) -> Result<Value, Status> {
        match view {
            "overview" => Ok(self.overview()),
            "search" => Ok(self.search()),
            "holder" => self.holder(),
            "fields" => self.fields(),
            "compare" => self.compare(),
            "object" => Ok(self.object()),
            "who" => self.who(),
            "why" => self.why(),
            _ => Err(Status::not_found("no such route")),
        }
    }
}
