//! What lets a person reach the explorer with a browser: a link from elsewhere, and a token typed as a password.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use http::header::AUTHORIZATION;
use http::request::Parts;
use http::{HeaderValue, Method};

use crate::model::name;

/// Makes the browser ask for a user name, which is ignored, and a password.
pub const CHALLENGE: HeaderValue =
    HeaderValue::from_static("Basic realm=\"grantd: the password is your token\"");

/// Only for GET: a browser repeats a password by itself, so it must never let a page write.
pub fn admit_reader(request: &mut Parts) {
    if request.method != Method::GET {
        return;
    }
    if let Some(bearer) = request
        .headers
        .get(AUTHORIZATION)
        .and_then(password_as_bearer)
    {
        request.headers.insert(AUTHORIZATION, bearer);
    }
    // The page holds no data, and the site that links to it cannot read it.
    if request.uri.path() == "/"
        && request
            .headers
            .get("sec-fetch-dest")
            .is_some_and(|purpose| purpose == "document")
    {
        request.headers.remove("sec-fetch-site");
    }
}

fn password_as_bearer(value: &HeaderValue) -> Option<HeaderValue> {
    let pair = BASE64_STANDARD
        .decode(name::strip_prefix(value.to_str().ok()?, "Basic ")?.trim())
        .ok()?;
    let (_, password) = str::from_utf8(&pair).ok()?.split_once(':')?;
    format!("Bearer {password}").try_into().ok()
}
