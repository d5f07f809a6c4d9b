//! One decision, or a batch of them from one snapshot.

use axum::Json;
use axum::response::{IntoResponse, Response};
use http::StatusCode;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::json::{self, Member};
use super::meaning::{self, Vocabulary};
use super::request::{self, Entities, Entity};
use crate::proto::wire::{self, Fault};
use crate::server::limits;
use crate::service::{View, reason_name};
use crate::snapshot::Check;

pub struct Evaluations {
    defaults: Entities,
    /// With none, the defaults are the one question.
    items: Vec<Result<Entities, Fault>>,
    /// The decision after which no more are made.
    stop_at: Option<bool>,
}

#[derive(Deserialize)]
struct BatchJson<'a> {
    #[serde(borrow)]
    evaluations: Member<'a>,
    options: Member<'a>,
}

#[derive(Deserialize)]
struct OptionsJson<'a> {
    #[serde(borrow)]
    evaluations_semantic: Member<'a>,
}

#[derive(Serialize)]
struct Decisions {
    evaluations: Vec<Decision>,
}

#[derive(Serialize)]
struct Decision {
    decision: bool,
    /// Only a denial has one: a client may reject a permit whose context it does not understand.
    #[serde(skip_serializing_if = "Option::is_none")]
    context: Option<Cause>,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Cause {
    Reason(String),
    Error { status: u16, message: String },
}

impl Evaluations {
    pub fn one(body: &RawValue) -> Result<Self, Fault> {
        let defaults = Entities::read("body", body, None)?;
        complete(&defaults, &defaults)?;
        Ok(Self {
            defaults,
            items: Vec::new(),
            stop_at: None,
        })
    }

    pub fn many(body: &RawValue) -> Result<Self, Fault> {
        let batch: BatchJson<'_> = json::object("body", body)?;
        let stop_at = json::nested("options", batch.options, stop_at)?.flatten();
        let items: Vec<&RawValue> =
            json::optional("evaluations", batch.evaluations, "an array")?.unwrap_or_default();
        if wire::at_most("evaluations", &items, limits::MAX_BATCH)?.is_empty() {
            return Self::one(body);
        }
        let defaults = Entities::read("body", body, None)?;
        let items = items
            .into_iter()
            .map(|item| Entities::read("evaluation", item, None))
            .collect();
        Ok(Self {
            defaults,
            items,
            stop_at,
        })
    }

    pub fn min_revision(&self) -> u64 {
        self.items
            .iter()
            .flatten()
            .map(Entities::min_revision)
            .fold(self.defaults.min_revision(), u64::max)
    }

    pub fn answer(&self, view: &View<'_>, vocabulary: Vocabulary<'_>) -> Response {
        let decide = |item| {
            self.decide(item, view, vocabulary)
                .unwrap_or_else(|fault| undecided(&fault))
        };
        if self.items.is_empty() {
            return Json(decide(&self.defaults)).into_response();
        }
        let mut evaluations = Vec::new();
        for item in &self.items {
            let decision = item.as_ref().map_or_else(undecided, decide);
            let is_last = self.stop_at == Some(decision.decision);
            evaluations.push(decision);
            if is_last {
                break;
            }
        }
        Json(Decisions { evaluations }).into_response()
    }

    fn decide(
        &self,
        item: &Entities,
        view: &View<'_>,
        vocabulary: Vocabulary<'_>,
    ) -> Result<Decision, Fault> {
        let (subject, action, resource) = complete(item, &self.defaults)?;
        let activated =
            request::activated(item.context.as_ref().or(self.defaults.context.as_ref()));
        let decision = view.check(Check {
            user: meaning::user(subject)?,
            permission: vocabulary.permission(action, resource)?,
            activated,
        });
        let context =
            (!decision.allowed()).then(|| Cause::Reason(reason_name(decision.reason().into())));
        Ok(Decision {
            decision: decision.allowed(),
            context,
        })
    }
}

/// An item's own entity replaces the default whole.
fn complete<'a>(
    item: &'a Entities,
    defaults: &'a Entities,
) -> Result<(&'a Entity, &'a str, &'a Entity), Fault> {
    fn either<'a, T>(
        name: &str,
        own: &'a Option<T>,
        default: &'a Option<T>,
    ) -> Result<&'a T, Fault> {
        wire::required(name, if own.is_some() { own } else { default })
    }
    Ok((
        either("subject", &item.subject, &defaults.subject)?,
        either("action", &item.action, &defaults.action)?.as_str(),
        either("resource", &item.resource, &defaults.resource)?,
    ))
}

fn stop_at(options: OptionsJson<'_>) -> Result<Option<bool>, Fault> {
    const NAME: &str = "evaluations_semantic";
    match json::optional::<String>(NAME, options.evaluations_semantic, "a string")?.as_deref() {
        None | Some("execute_all") => Ok(None),
        Some("deny_on_first_deny") => Ok(Some(false)),
        Some("permit_on_first_permit") => Ok(Some(true)),
        Some(_) => Err(Fault::new(
            NAME,
            "must be execute_all, deny_on_first_deny or permit_on_first_permit",
        )),
    }
}

fn undecided(fault: &Fault) -> Decision {
    let error = Cause::Error {
        status: StatusCode::BAD_REQUEST.as_u16(),
        message: fault.to_string(),
    };
    Decision {
        decision: false,
        context: Some(error),
    }
}
