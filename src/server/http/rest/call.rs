//! One REST request, taken apart.

use std::collections::HashMap;
use std::sync::Arc;

use axum::Json;
use axum::extract::{Query, Request};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use http::{HeaderMap, Method};
use percent_encoding::percent_decode_str;
use serde::de::DeserializeOwned;

use super::envelope;
use super::errors::{Refusal, Result};
use crate::org::DEFAULT_ORG;
use crate::query::Links;
use crate::server::http::json;
use crate::service::{Caller, Error, Reservation, Role, Scope, Service, View, Writer};

/// For clients that drop `/orgs/NAME` from an instance's address.
const ORG_HEADER: &str = "grantd-org";

pub struct Call {
    service: Arc<Service>,
    caller: Caller,
    pub method: Method,
    pub headers: HeaderMap,
    /// Empty for the default org.
    pub org: String,
    /// Such as `/services/data/v66.0`, without the org: clients put their instance's address before it.
    /// Empty where the path names no version.
    pub base: String,
    parameters: HashMap<String, String>,
    body: Bytes,
    /// Room for the body as JSON.
    _parsed: Reservation,
}

impl Call {
    /// Also gives the segments of the path after the version, decoded.
    pub async fn read(service: Arc<Service>, request: Request) -> Result<(Self, Vec<String>)> {
        let (head, body) = request.into_parts();
        let bad_url = |cause: &dyn std::fmt::Display| {
            Refusal::bad_request("INVALID_INPUT", format!("bad URL: {cause}"))
        };
        let segments = head
            .uri
            .path()
            .split('/')
            .skip(1)
            .map(|segment| percent_decode_str(segment).decode_utf8().map(String::from));
        let mut segments = segments
            .collect::<std::result::Result<Vec<_>, _>>()
            .map_err(|error| bad_url(&error))?;
        segments.pop_if(|last| last.is_empty());
        // A script's empty variable must not stand for the default org, or leave the body to name the record.
        if segments.iter().any(String::is_empty) {
            return Err(Refusal::not_found("the path has an empty segment"));
        }
        let (org_in_path, rest) = match segments.as_slice() {
            [orgs, org, _, _, rest @ ..] if orgs == "orgs" => (Some(org.as_str()), rest),
            all => (None, all.get(2..).unwrap_or_default()),
        };
        let (base, path) = match rest.split_first() {
            None => (String::new(), rest),
            Some((version, path)) if is_version(version) => {
                (format!("/services/data/{version}"), path)
            }
            Some(_) => {
                return Err(Refusal::not_found(
                    "expected a version such as v66.0 after /services/data/",
                ));
            }
        };
        let Query(parameters) = Query::<HashMap<String, String>>::try_from_uri(&head.uri)
            .map_err(|error| bad_url(&error))?;
        let body = json::body(body).await.map_err(Error::from)?;
        let caller = Caller::of(&head.extensions)?;
        let method = envelope::method(
            head.method,
            parameters.get("_HttpMethod").map(String::as_str),
        )?;
        envelope::refuse_conditions(&method, &head.headers)?;
        let body = envelope::decode(body, &head.headers, service.budget.empty())?;
        let call = Self {
            org: choose_org(org_in_path, &head.headers, &caller)?,
            _parsed: service.budget.hold_for(&body, json::parsed_size)?,
            service,
            caller,
            method,
            headers: head.headers,
            base,
            parameters,
            body,
        };
        Ok((call, path.to_vec()))
    }

    pub fn links(&self) -> Links {
        Links::Urls(self.base.clone())
    }

    pub fn parameter(&self, name: &str) -> Option<&str> {
        self.parameters.get(name).map(String::as_str)
    }

    pub fn required(&self, name: &str, code: &'static str) -> Result<String> {
        let missing = || Refusal::bad_request(code, format!("the parameter {name} is missing"));
        self.parameter(name)
            .filter(|value| !value.is_empty())
            .map(str::to_owned)
            .ok_or_else(missing)
    }

    /// A parameter that is `true` or `false`. Anything else must not pass for false.
    pub fn switch(&self, name: &str) -> Result<bool> {
        let value = self
            .parameter(name)
            .map_or(Ok(false), |value| value.to_ascii_lowercase().parse());
        value.map_err(|_| {
            Refusal::bad_request("INVALID_INPUT", format!("{name} must be true or false"))
        })
    }

    pub fn json<T: DeserializeOwned>(&self) -> Result<T> {
        let body = self
            .body
            .strip_prefix("\u{feff}".as_bytes())
            .unwrap_or(&self.body);
        serde_json::from_slice(body).map_err(|error| {
            let message = error
                .to_string()
                .replace("recursion limit exceeded", "nested more than 127 deep");
            Refusal::bad_request("JSON_PARSER_ERROR", message)
        })
    }

    pub async fn writer(&self) -> Result<Writer<'_>> {
        Ok(self
            .service
            .writer(&self.caller, Scope::org(&self.org))
            .await?)
    }

    /// Answers from one snapshot, on a thread for long work.
    pub async fn answer(
        &self,
        read: impl FnOnce(&View<'_>, &Links) -> Result<serde_json::Value> + Send + 'static,
    ) -> Result<Response> {
        let links = self.links();
        let question = move |view: &View<'_>| Ok(read(view, &links).map(Json).into_response());
        let scope = Scope::org(&self.org);
        Ok(self
            .service
            .ask_in_turn(&self.caller, Role::Read, scope, question)
            .await?)
    }
}

/// The org that the path or the header names. A caller who has only one org need not name it.
fn choose_org(in_path: Option<&str>, headers: &HeaderMap, caller: &Caller) -> Result<String> {
    let mut chosen = in_path;
    for value in headers.get_all(ORG_HEADER) {
        let named = value.to_str().unwrap_or_default();
        if named.is_empty() || chosen.is_some_and(|chosen| chosen != named) {
            let message = "the header Grantd-Org must name one org, and the same one as the path";
            return Err(Refusal::bad_request("INVALID_INPUT", message));
        }
        chosen = Some(named);
    }
    let own = caller.identity.only_org().filter(|own| *own != DEFAULT_ORG);
    Ok(chosen.or(own).unwrap_or_default().to_owned())
}

/// Every version behaves alike, so any is served.
fn is_version(segment: &str) -> bool {
    let number = segment
        .strip_prefix('v')
        .and_then(|version| version.strip_suffix(".0"));
    segment == "latest"
        || number.is_some_and(|number| {
            number.len() <= 3
                && number.bytes().all(|digit| digit.is_ascii_digit())
                && !number.is_empty()
        })
}

/// The items of a parameter such as `fields=Id,Name`.
pub fn items(list: &str) -> Vec<String> {
    list.split(',')
        .map(str::trim)
        .filter(|item| !item.is_empty())
        .map(str::to_owned)
        .collect()
}
