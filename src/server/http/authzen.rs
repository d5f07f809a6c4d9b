//! OpenID AuthZEN 1.0. `/orgs/NAME` before a route chooses the org.

mod evaluation;
mod json;
mod meaning;
mod metadata;
pub(crate) mod paging;
mod record;
mod request;
mod search;

use std::sync::Arc;

use axum::extract::{FromRequestParts, Path, Request};
use axum::response::{IntoResponse, Response};
use axum::{Router, routing};
use evaluation::Evaluations;
use http::request::Parts;
use meaning::Vocabulary;
use request::Sought;
use search::Search;

use super::errors;
use super::json::{EPOCH, REVISION};
use crate::proto::wire::{self, Fault};
use crate::server::api::Api;
use crate::server::limits;
use crate::service::{Caller, Result, Role, SMALL_MESSAGE, Scope, View};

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
    let mut router = metadata::router(api);
    for (endpoint, path, _) in ENDPOINTS {
        let api = api.clone();
        let handler = routing::post(move |request: Request| async move {
            let response = answer(api, endpoint, request).await;
            response.unwrap_or_else(|error| errors::authzen(&error))
        });
        router = router
            .route(path, handler.clone())
            .route(&format!("/orgs/{{org}}{path}"), handler);
    }
    router
}

enum Question {
    Evaluations(Evaluations),
    Search(Search),
}

impl Question {
    fn read(endpoint: Endpoint, body: &[u8]) -> Result<Self, Fault> {
        let body = json::body(body)?;
        Ok(match endpoint {
            Endpoint::Evaluation => Self::Evaluations(Evaluations::one(body)?),
            Endpoint::Evaluations => Self::Evaluations(Evaluations::many(body)?),
            Endpoint::Search(sought) => Self::Search(Search::read(sought, body)?),
        })
    }

    fn min_revision(&self) -> u64 {
        match self {
            Self::Evaluations(evaluations) => evaluations.min_revision(),
            Self::Search(search) => search.min_revision(),
        }
    }

    fn answer(&self, view: &View<'_>, api: &Api) -> Result<Response> {
        let vocabulary = Vocabulary {
            object_types: &api.authzen.authzen_object_type,
            checks_records: api.authzen.authzen_records,
        };
        let response = match self {
            Self::Evaluations(evaluations) => evaluations.answer(view, vocabulary),
            Self::Search(search) => search.answer(view, vocabulary)?,
        };
        // A client may reject a permit whose context it does not understand, so these are headers.
        let position = [(REVISION, view.revision()), (EPOCH, view.snapshot.epoch())];
        Ok((position, response).into_response())
    }
}

async fn answer(api: Arc<Api>, endpoint: Endpoint, request: Request) -> Result<Response> {
    let (mut head, body) = request.into_parts();
    let caller = Caller::of(&head.extensions)?;
    let org = org(&mut head).await?;
    let role = match endpoint {
        Endpoint::Search(_) => Role::Read,
        Endpoint::Evaluation | Endpoint::Evaluations => Role::Check,
    };
    caller.require(role, &org)?;
    super::json::require_content_type(&head.headers)?;
    let body = super::json::body(body).await?;
    let service = api.service.clone();
    let scope = |question: &Question| Scope {
        min_revision: question.min_revision(),
        ..Scope::org(&org)
    };

    // A small check is answered on the spot, so that it never queues behind lists and queries.
    if role == Role::Check && body.len() <= SMALL_MESSAGE {
        let question = Question::read(endpoint, &body)?;
        let ask = |view: &View<'_>| question.answer(view, &api);
        return service.ask(&caller, role, scope(&question), ask).await;
    }
    let budget = service.budget.clone();
    let parse = move || {
        let reservation = budget.hold_for(&body, working_size)?;
        Ok((Question::read(endpoint, &body)?, reservation))
    };
    let (question, reservation) = service.run_in_turn(&caller, &org, parse).await?;
    let scope = scope(&question);
    let ask = move |view: &View<'_>| {
        let _reservation = reservation;
        question.answer(view, &api)
    };
    service.ask_in_turn(&caller, role, scope, ask).await
}

/// About how much memory it takes to parse and answer a body.
fn working_size(body: &[u8]) -> usize {
    /// An item of a batch as it is parsed, its decision, and that decision's JSON.
    const BYTES_PER_ITEM: usize = 512;
    const BYTES_PER_VALUE: usize = 32;
    let values = super::json::count_values(body);
    body.len() + values * BYTES_PER_VALUE + values.min(limits::MAX_BATCH) * BYTES_PER_ITEM
}

/// Empty where the path names none.
async fn org(head: &mut Parts) -> Result<String, Fault> {
    let named = Option::<Path<String>>::from_request_parts(head, &()).await;
    match named.map_err(|error| Fault::new("org", error.body_text()))? {
        Some(Path(org)) => wire::text("org", &org).map(str::to_owned),
        None => Ok(String::new()),
    }
}
