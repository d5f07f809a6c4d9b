//! The request that Envoy asks about: its method, headers and verified claims.

use prost_types::value::Kind;
use prost_types::{Struct, Value};

use super::pb;
use super::route::{Source, USER_KINDS};
use super::verdict::BadRequest;
use crate::model::{ObjectAccess, name};
use crate::proto::wire;

const JWT_FILTER: &str = "envoy.filters.http.jwt_authn";
/// Many frameworks let these turn a POST into a DELETE, after the check.
const METHOD_OVERRIDES: [&str; 3] = [
    "x-http-method-override",
    "x-http-method",
    "x-method-override",
];

pub struct Proxied<'a> {
    http: Option<&'a pb::HttpRequest>,
    claims: Option<&'a Struct>,
}

impl<'a> Proxied<'a> {
    pub fn new(attributes: &'a pb::AttributeContext, jwt_metadata: &str) -> Self {
        let verified = attributes
            .metadata_context
            .as_ref()
            .and_then(|all| all.filter_metadata.get(JWT_FILTER));
        let claims =
            match verified.and_then(|verified| verified.fields.get(jwt_metadata)?.kind.as_ref()) {
                Some(Kind::StructValue(claims)) => Some(claims),
                _ => None,
            };
        Self {
            http: attributes
                .request
                .as_ref()
                .and_then(|request| request.http.as_ref()),
            claims,
        }
    }

    /// The user, as a check names one.
    pub fn user(&self, source: Source<'a>, kind: Option<&str>) -> Result<String, BadRequest> {
        let value = self.text(source)?;
        match (kind, value.split_once(':')) {
            (Some(kind), _) => Ok(format!("{kind}:{value}")),
            // Whoever may choose their own name must not be able to choose another's id with it.
            (None, Some((prefix, _))) if USER_KINDS.contains(&prefix) => Err(BadRequest::Identity(
                format!("the user starts with \"{prefix}:\", which only user_kind may say"),
            )),
            (None, _) => Ok(value.to_owned()),
        }
    }

    /// Never empty, since an empty org would be the default one.
    pub fn text(&self, source: Source<'a>) -> Result<&'a str, BadRequest> {
        let (place, name, value) = match source {
            Source::Fixed(value) => return Ok(value),
            Source::Claim(name) => ("claim", name, self.claim(name)?.and_then(string)),
            Source::Header(name) => {
                let mut values = self.header(name);
                let only = values.next().filter(|_| values.next().is_none());
                (
                    "header",
                    name,
                    only.and_then(|value| str::from_utf8(value).ok()),
                )
            }
        };
        value
            .filter(|value| (1..=name::MAX_LENGTH).contains(&value.len()))
            .ok_or_else(|| {
                BadRequest::Identity(format!(
                    "the {place} {name:?} is not one string of 1 to {} bytes",
                    name::MAX_LENGTH
                ))
            })
    }

    /// The names in a claim: a list, or a string with spaces between them. A token without the claim has none.
    pub fn activated(&self, claim: &str) -> Result<Vec<String>, BadRequest> {
        let names: Option<Vec<String>> =
            match self.claim(claim)?.and_then(|value| value.kind.as_ref()) {
                None | Some(Kind::NullValue(_)) => Some(Vec::new()),
                Some(Kind::StringValue(names)) => {
                    Some(names.split_whitespace().map(str::to_owned).collect())
                }
                Some(Kind::ListValue(names)) => names
                    .values
                    .iter()
                    .map(|name| string(name).map(str::to_owned))
                    .collect(),
                Some(_) => None,
            };
        let names = names.filter(|names| wire::activated(names).is_ok());
        names.ok_or_else(|| {
            BadRequest::Identity(format!(
                "the claim {claim:?} is not a list of names, or is too long"
            ))
        })
    }

    pub fn access(&self) -> Result<ObjectAccess, BadRequest> {
        if let Some(header) = METHOD_OVERRIDES
            .into_iter()
            .find(|header| self.header(header).next().is_some())
        {
            return Err(BadRequest::Method(format!(
                "the header {header} leaves the method in doubt"
            )));
        }
        match self.http.map_or("", |http| &http.method) {
            "GET" | "HEAD" => Ok(ObjectAccess::Read),
            "POST" => Ok(ObjectAccess::Create),
            "PUT" | "PATCH" => Ok(ObjectAccess::Edit),
            "DELETE" => Ok(ObjectAccess::Delete),
            _ => Err(BadRequest::Method(
                "the method stands for no access to an object".to_owned(),
            )),
        }
    }

    fn claim(&self, name: &str) -> Result<Option<&'a Value>, BadRequest> {
        let absent = "no verified JWT: see payload_in_metadata and metadata_context_namespaces";
        Ok(self
            .claims
            .ok_or_else(|| BadRequest::Identity(absent.to_owned()))?
            .fields
            .get(name))
    }

    fn header(&self, name: &'a str) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        let merged = self
            .http
            .into_iter()
            .flat_map(|http| &http.headers)
            .map(|(key, value)| (key, value.as_bytes()));
        let raw = self
            .http
            .into_iter()
            .flat_map(|http| &http.header_map)
            .flat_map(|map| &map.headers);
        let all = merged.chain(raw.map(|header| (&header.key, header.raw_value.as_slice())));
        all.filter(move |(key, _)| key.eq_ignore_ascii_case(name))
            .map(|(_, value)| value)
    }
}

fn string(value: &Value) -> Option<&str> {
    match &value.kind {
        Some(Kind::StringValue(text)) => Some(text),
        _ => None,
    }
}
