//! One decision, or a batch of them from one snapshot.

use std::cell::Cell;

use axum::Json;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::json::{self, Member};
use super::meaning::{self, Vocabulary};
use super::record::Properties;
use super::request::{self, Entities, Entity};
use crate::model::Permission;
use crate::proto::wire::{self, Fault};
use crate::server::http::errors::status_code;
use crate::server::limits;
use crate::service::{Error, RecordCheck, View, reason_name};
use crate::snapshot::{Check, Reason};

/// The properties that one request may have read. A default resource is read for each item.
const MAX_PROPERTY_BYTES: usize = 16 << 20;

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
#[serde(untagged)]
enum Cause {
    Denied {
        reason: String,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        missing: Vec<String>,
    },
    Undecided {
        error: Problem,
    },
}

#[derive(Serialize)]
struct Problem {
    status: u16,
    message: String,
}

impl Decision {
    fn new(reason: Reason, missing: Vec<String>) -> Self {
        let decision = reason == Reason::Granted;
        let cause = || Cause::Denied {
            reason: reason_name(reason.into()),
            missing,
        };
        Self {
            decision,
            context: (!decision).then(cause),
        }
    }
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
        let property_bytes = Cell::new(0);
        let decide = |item| {
            self.decide(item, view, vocabulary, &property_bytes)
                .unwrap_or_else(undecided)
        };
        if self.items.is_empty() {
            return Json(decide(&self.defaults)).into_response();
        }
        let mut evaluations = Vec::new();
        for item in &self.items {
            let decision = match item {
                Ok(item) => decide(item),
                Err(fault) => undecided(fault.clone().into()),
            };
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
        property_bytes: &Cell<usize>,
    ) -> Result<Decision, Error> {
        let (subject, action, resource) = complete(item, &self.defaults)?;
        let activated =
            request::activated(item.context.as_ref().or(self.defaults.context.as_ref()));
        let user = meaning::user(subject)?;
        let asked = vocabulary.asked(action, resource)?;
        let check = Check {
            user,
            permission: asked.permission,
            activated,
        };
        let Some((object, action)) = asked.on_record else {
            return Ok(Decision::new(view.check(check).reason(), Vec::new()));
        };

        let json = resource.properties.as_ref().map_or("", |json| json.get());
        property_bytes.set(property_bytes.get() + json.len());
        if property_bytes.get() > MAX_PROPERTY_BYTES {
            let limit = MAX_PROPERTY_BYTES >> 20;
            let message = format!("the items have over {limit} MiB of properties in all");
            return Err(Error::too_large(message));
        }
        let properties = Properties::of(resource)?;
        // A record check covers the object's permission, but not a field's.
        if matches!(asked.permission, Permission::Field { .. }) {
            let on_field = view.check(check);
            if !on_field.allowed() {
                return Ok(Decision::new(on_field.reason(), Vec::new()));
            }
        }
        let rows = properties.rows(object, &resource.id);
        let decision = view.check_record(RecordCheck {
            user,
            activated,
            action,
            record: &rows.record,
            context: rows.context(),
        })?;
        let missing = Vec::from_iter(decision.gaps.missing);
        Ok(Decision::new(decision.reason, missing))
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

fn undecided(error: Error) -> Decision {
    let error = Problem {
        status: status_code(error.kind).as_u16(),
        message: error.message,
    };
    Decision {
        decision: false,
        context: Some(Cause::Undecided { error }),
    }
}
