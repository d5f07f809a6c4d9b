//! What a route's `context_extensions` ask for.

use std::collections::HashMap;

use crate::model::{Permission, name, spelling};
use crate::proto::wire::{self, Fault};

const KEYS: [&str; 10] = [
    "permission",
    "object",
    "user_claim",
    "user_header",
    "user_kind",
    "org",
    "org_claim",
    "org_header",
    "activated_claim",
    "jwt_metadata",
];
pub const USER_KINDS: [&str; 3] = ["id", "username", "federation"];

pub struct Route<'a> {
    pub permission: Option<Permission<String>>,
    /// The request's method gives the access.
    pub object: Option<&'a str>,
    pub user: Source<'a>,
    pub user_kind: Option<&'a str>,
    pub org: Option<Source<'a>>,
    pub activated_claim: Option<&'a str>,
    /// The JWT provider's `payload_in_metadata`.
    pub jwt_metadata: &'a str,
}

/// Where a value comes from.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    Fixed(&'a str),
    Claim(&'a str),
    Header(&'a str),
}

impl<'a> Route<'a> {
    pub fn read(extensions: &'a HashMap<String, String>) -> Result<Self, Fault> {
        Self::from_keys(extensions).map_err(|fault| fault.within("context_extensions"))
    }

    fn from_keys(extensions: &'a HashMap<String, String>) -> Result<Self, Fault> {
        for (key, value) in extensions {
            // A misspelt key may be one that was to limit access.
            if !KEYS.contains(&wire::text("(a key)", key)?) {
                return Err(Fault::new(
                    key,
                    format!("is not one of {}", KEYS.join(", ")),
                ));
            }
            if !value.is_empty() {
                wire::text(key, value)?;
            }
        }
        // Envoy merges a route's keys over its host's, so an empty value is the only way to take one back.
        let get = |key: &str| {
            extensions
                .get(key)
                .map(String::as_str)
                .filter(|value| !value.is_empty())
        };

        let permission = get("permission").map(spelling::parse).transpose();
        let permission = permission
            .map_err(|error| Fault::new("permission", error.to_string().replace("\n ", ";")))?;
        let object = get("object");
        if permission.is_none() && object.is_none() {
            return Err(Fault::new(
                "permission",
                "is required, unless there is an object",
            ));
        }
        if object.is_some_and(|object| !name::is_plain(object)) {
            return Err(Fault::new("object", "cannot be the name of an object"));
        }
        let user_kind = get("user_kind");
        if user_kind.is_some_and(|kind| !USER_KINDS.contains(&kind)) {
            return Err(Fault::new(
                "user_kind",
                format!("is not one of {}", USER_KINDS.join(", ")),
            ));
        }
        let user = [
            get("user_claim").map(Source::Claim),
            get("user_header").map(Source::Header),
        ];
        let org = [
            get("org").map(Source::Fixed),
            get("org_claim").map(Source::Claim),
            get("org_header").map(Source::Header),
        ];
        Ok(Self {
            permission,
            object,
            user: at_most_one("user_claim", &user, "user_header")?.unwrap_or(Source::Claim("sub")),
            user_kind,
            org: at_most_one("org", &org, "org_claim and org_header")?,
            activated_claim: get("activated_claim"),
            jwt_metadata: get("jwt_metadata").unwrap_or("jwt_payload"),
        })
    }
}

fn at_most_one<'a>(
    key: &str,
    sources: &[Option<Source<'a>>],
    others: &str,
) -> Result<Option<Source<'a>>, Fault> {
    let mut given = sources.iter().flatten().copied();
    match (given.next(), given.next()) {
        (only, None) => Ok(only),
        _ => Err(Fault::new(
            key,
            format!("only one of it and {others} may be set"),
        )),
    }
}
