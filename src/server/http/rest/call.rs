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

use super::errors::{Refusal, Result};
use crate::org::Org;
use crate::proto::v1::Scope;
use crate::query::Links;
use crate::server::{Api, Caller, Role, limits};
use crate::snapshot::Snapshot;

pub struct Call {
    api: Arc<Api>,
    pub caller: Caller,
    pub method: Method,
    pub headers: HeaderMap,
    /// Empty for the default org.
    pub org: String,
    /// Such as `/services/data/v66.0`, without the org: clients put their instance's address before it.
    /// Empty where the path names no version.
    pub base: String,
    parameters: HashMap<String, String>,
    body: Bytes,
}

impl Call {
    /// Also gives the segments of the path after the version, decoded.
    pub async fn read(api: Arc<Api>, request: Request) -> Result<(Self, Vec<String>)> {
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
        let (org, rest) = match segments.as_slice() {
            [orgs, org, _, _, rest @ ..] if orgs == "orgs" => (org.clone(), rest),
            all => (String::new(), all.get(2..).unwrap_or_default()),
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
        let Query(parameters) = Query::try_from_uri(&head.uri).map_err(|error| bad_url(&error))?;
        let body = axum::body::to_bytes(body, limits::MAX_MESSAGE).await;
        let body = body.map_err(|error| {
            Refusal::bad_request("INVALID_INPUT", format!("cannot read the body: {error}"))
        })?;
        let caller = Caller::of(&head.extensions)?;
        Ok((
            Self {
                api,
                caller,
                method: head.method,
                headers: head.headers,
                org,
                base,
                parameters,
                body,
            },
            path.to_vec(),
        ))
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

    pub async fn snapshot(&self, role: Role) -> Result<Arc<Snapshot>> {
        let scope = Scope {
            org: self.org.clone(),
            ..Scope::default()
        };
        Ok(self.api.snapshot(&self.caller, role, Some(&scope)).await?)
    }

    pub fn writable_org(&self) -> Result<Arc<Org>> {
        let org = self.api.org(&self.caller, Role::Write, &self.org)?;
        org.check_is_writable()?;
        Ok(org)
    }

    /// Answers from one snapshot, on the pool for heavy work.
    pub async fn answer(
        &self,
        read: impl FnOnce(&Snapshot, &Links) -> Result<serde_json::Value> + Send + 'static,
    ) -> Result<Response> {
        let (snapshot, links) = (self.snapshot(Role::Read).await?, self.links());
        self.api
            .offload(move || Ok(read(&snapshot, &links).map(|json| Json(json).into_response())))
            .await?
    }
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
