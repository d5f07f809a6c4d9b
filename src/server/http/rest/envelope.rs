//! What a request says about how it is to be read: its real method, its body's encoding, and its conditions.

use std::io::Read;

use bytes::Bytes;
use flate2::read::{MultiGzDecoder, ZlibDecoder};
use http::header::{CONTENT_ENCODING, IF_MATCH, IF_NONE_MATCH, IF_UNMODIFIED_SINCE};
use http::{HeaderMap, Method};

use super::errors::{Refusal, Result};
use crate::server::limits::MAX_MESSAGE;
use crate::service::{Error, Reservation};

/// How much of a compressed body is unpacked between two looks at the limit and the budget.
const PIECE_BYTES: u64 = 64 << 10;

/// The method that `?_HttpMethod=` names, for clients that cannot send PATCH.
pub fn method(sent: Method, named: Option<&str>) -> Result<Method> {
    let Some(named) = named else {
        return Ok(sent);
    };
    let known = [
        Method::GET,
        Method::HEAD,
        Method::POST,
        Method::PATCH,
        Method::DELETE,
    ];
    let meant = known
        .into_iter()
        .find(|method| named.eq_ignore_ascii_case(method.as_str()));
    match meant {
        // Only a POST may stand for another method, so that no link can delete a record.
        Some(meant) if sent == Method::POST || sent == meant => Ok(meant),
        _ => Err(Refusal::bad_request(
            "INVALID_INPUT",
            "_HttpMethod goes with a POST, and names GET, HEAD, POST, PATCH or DELETE",
        )),
    }
}

/// Records have no ETag and no time of their last change. To ignore a condition would apply a write that
/// its caller did not want, so it is refused. A read may ignore `If-None-Match`, as any HTTP server may.
pub fn refuse_conditions(method: &Method, headers: &HeaderMap) -> Result<()> {
    let is_read = matches!(*method, Method::GET | Method::HEAD);
    for name in [IF_UNMODIFIED_SINCE, IF_MATCH, IF_NONE_MATCH] {
        if headers.contains_key(&name) && !(is_read && name == IF_NONE_MATCH) {
            let message = format!(
                "the header {name} is not supported, so nothing was done; for a conditional write, \
                 use if_revision of RecordService.Write"
            );
            return Err(Refusal::bad_request("INVALID_INPUT", message));
        }
    }
    Ok(())
}

/// The body without its `Content-Encoding`. `memory` pays for what that adds.
pub fn decode(body: Bytes, headers: &HeaderMap, mut memory: Reservation) -> Result<Bytes> {
    let encoding = headers
        .get(CONTENT_ENCODING)
        .map(|value| value.as_bytes().to_ascii_lowercase());
    let mut decoder: Box<dyn Read> = match encoding.as_deref() {
        _ if body.is_empty() => return Ok(body),
        None | Some(b"identity") => return Ok(body),
        Some(b"gzip" | b"x-gzip") => Box::new(MultiGzDecoder::new(&body[..])),
        Some(b"deflate") => Box::new(ZlibDecoder::new(&body[..])),
        Some(_) => {
            return Err(Refusal::bad_request(
                "INVALID_INPUT",
                "Content-Encoding must be gzip or deflate",
            ));
        }
    };
    let mut decoded = Vec::new();
    loop {
        let read = decoder
            .by_ref()
            .take(PIECE_BYTES)
            .read_to_end(&mut decoded)
            .map_err(|error| {
                Refusal::bad_request(
                    "INVALID_INPUT",
                    format!("the body cannot be decompressed: {error}"),
                )
            })?;
        if read == 0 {
            return Ok(memory.attach_to(decoded.into()));
        }
        if decoded.len() > MAX_MESSAGE {
            let message =
                format!("a request holds at most {MAX_MESSAGE} bytes, once it is decompressed");
            return Err(Error::too_large(message).into());
        }
        memory.grow(read)?;
    }
}
