//! OpenID AuthZEN 1.0. `/orgs/NAME` before a route chooses the org.

mod evaluation;
mod json;
mod meaning;
mod metadata;
pub(crate) mod paging;
mod request;
mod search;

use std::sync::Arc;

use axum::extract::{FromRequestParts, Path, Request};
use axum::response::{IntoResponse, Response};
use axum::{Router, routing};
use http::header::{CONTENT_TYPE, WWW_AUTHENTICATE};
use http::request::Parts;
use tonic::{Code, Status};

use super::refusal_code;
use crate::proto::v1::Scope;
use crate::proto::wire::{self, Fault};
use crate::server::{Api, Asking, Caller, Role, limits};
use evaluation::Evaluations;
use meaning::Vocabulary;
use request::Sought;
use search::Search;

#[derive(Clone, Copy)]
enum Endpoint {
    Evaluation,
    Evaluations,
    Search(Sought),
}

/// Each with its path, and its key in the metadata.
const ENDPOINTS: [(Endpoint, &str, &str); 5] = [
    (
        Endpoint::Evaluation,
        "/access/v1/evaluation",
        "access_evaluation_endpoint",
    ),
    (
        Endpoint::Evaluations,
        "/access/v1/evaluations",
        "access_evaluations_endpoint",
    ),
    (
        Endpoint::Search(Sought::Subject),
        "/access/v1/search/subject",
        "search_subject_endpoint",
    ),
    (
        Endpoint::Search(Sought::Resource),
        "/access/v1/search/resource",
        "search_resource_endpoint",
    ),
    (
        Endpoint::Search(Sought::Action),
        "/access/v1/search/action",
        "search_action_endpoint",
    ),
];

pub fn router(api: &Arc<Api>) -> Router {
    ENDPOINTS
        .into_iter()
        .fold(metadata::router(api), |router, (endpoint, path, _)| {
            let api = api.clone();
            let handler = routing::post(move |request: Request| async move {
                answer(api, endpoint, request)
                    .await
                    .unwrap_or_else(|status| refusal(&status))
            });
            router
                .route(path, handler.clone())
                .route(&format!("/orgs/{{org}}{path}"), handler)
        })
}

/// The specification has an error's body be a message and no more.
pub fn refusal(status: &Status) -> Response {
    let challenge =
        (status.code() == Code::Unauthenticated).then_some([(WWW_AUTHENTICATE, "Bearer")]);
    (
        refusal_code(status),
        challenge,
        format!("{}\n", status.message()),
    )
        .into_response()
}

enum Question {
    Evaluations(Evaluations),
    Search(Search),
}

async fn answer(api: Arc<Api>, endpoint: Endpoint, request: Request) -> Result<Response, Status> {
    let (mut head, body) = request.into_parts();
    let (caller, org) = (Caller::of(&head.extensions)?, org(&mut head).await?);
    let role = if matches!(endpoint, Endpoint::Search(_)) {
        Role::Read
    } else {
        Role::Check
    };
    caller.require(role, &org)?;
    require_json(&head)?;
    let body = axum::body::to_bytes(body, limits::MAX_MESSAGE).await;
    let body = body.map_err(|error| Fault::new("body", error.to_string()))?;

    let is_light = role == Role::Check && body.len() <= limits::MAX_INLINE_MESSAGE;
    let question = run(&api, is_light, move || match endpoint {
        Endpoint::Evaluation => Ok(Question::Evaluations(Evaluations::one(json::body(&body)?)?)),
        Endpoint::Evaluations => Ok(Question::Evaluations(Evaluations::many(json::body(
            &body,
        )?)?)),
        Endpoint::Search(sought) => Ok(Question::Search(Search::read(sought, json::body(&body)?)?)),
    })
    .await?;
    let min_revision = match &question {
        Question::Evaluations(evaluations) => evaluations.min_revision(),
        Question::Search(search) => search.min_revision(),
    };
    let scope = Scope {
        org,
        min_revision,
        ..Scope::default()
    };
    let snapshot = api.snapshot(&caller, role, Some(&scope)).await?;
    run(&api.clone(), is_light, move || {
        let asking = Asking::new(&api, &caller.identity, Some(&scope), &snapshot);
        let vocabulary = Vocabulary {
            object_types: &api.authzen.authzen_object_type,
        };
        match &question {
            Question::Evaluations(evaluations) => Ok(evaluations.answer(&asking, vocabulary)),
            Question::Search(search) => Ok(search.answer(&asking, vocabulary)?),
        }
    })
    .await
}

/// Light work is done on the spot, so that a check never queues behind lists and queries.
async fn run<T: Send + 'static>(
    api: &Api,
    is_light: bool,
    work: impl FnOnce() -> Result<T, Status> + Send + 'static,
) -> Result<T, Status> {
    if is_light {
        work()
    } else {
        api.offload(work).await
    }
}

/// Empty where the path names none.
async fn org(head: &mut Parts) -> Result<String, Fault> {
    let named = Option::<Path<String>>::from_request_parts(head, &()).await;
    match named.map_err(|error| Fault::new("org", error.body_text()))? {
        Some(Path(org)) => wire::text("org", &org).map(str::to_owned),
        None => Ok(String::new()),
    }
}

fn require_json(head: &Parts) -> Result<(), Fault> {
    let media_type = head
        .headers
        .get(CONTENT_TYPE)
        .and_then(|value| value.to_str().ok()?.split(';').next());
    let is_json = media_type
        .is_some_and(|media_type| media_type.trim().eq_ignore_ascii_case("application/json"));
    if is_json {
        Ok(())
    } else {
        Err(Fault::new("Content-Type", "must be application/json"))
    }
}
