//! What the routes that take JSON share.

use bytes::Bytes;
use http::header::CONTENT_TYPE;
use http::{HeaderMap, HeaderName};

use crate::proto::wire::Fault;
use crate::server::limits;

/// On the response to a decision or a write, where the protocol's body has no place for it.
pub const REVISION: HeaderName = HeaderName::from_static("grantd-revision");
pub const EPOCH: HeaderName = HeaderName::from_static("grantd-epoch");

pub fn require_content_type(headers: &HeaderMap) -> Result<(), Fault> {
    let content_type = headers
        .get(CONTENT_TYPE)
        .and_then(|value| value.to_str().ok());
    let media_type = content_type.unwrap_or_default().split(';').next();
    match media_type {
        Some(given) if given.trim().eq_ignore_ascii_case("application/json") => Ok(()),
        _ => Err(Fault::new("Content-Type", "must be application/json")),
    }
}

/// The body, which the guard has already read into memory.
pub async fn body(body: axum::body::Body) -> Result<Bytes, Fault> {
    let body = axum::body::to_bytes(body, limits::MAX_MESSAGE).await;
    body.map_err(|error| Fault::new("body", error.to_string()))
}

/// No fewer than the values in a text. Each but the first follows a comma or opens its array or object.
pub fn count_values(json: &[u8]) -> usize {
    1 + memchr::memchr3_iter(b',', b'[', b'{', json).count()
}

/// About how much memory a text takes as a tree of values. An object of one member takes the most.
pub fn parsed_size(json: &[u8]) -> usize {
    const BYTES_PER_VALUE: usize = 160;
    const MORE_FOR_AN_OBJECT: usize = 320;
    let objects = memchr::memchr_iter(b'{', json).count();
    json.len() + count_values(json) * BYTES_PER_VALUE + objects * MORE_FOR_AN_OBJECT
}
