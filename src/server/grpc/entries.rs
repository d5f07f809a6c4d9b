//! Counts a request's entries before it is decoded, which makes hundreds of bytes of an entry that is two on the wire.

use bytes::Bytes;
use prost::encoding::{DecodeContext, decode_key, skip_field};
use tonic::Status;

use super::express::PREFIX_LENGTH;
use crate::server::limits::MAX_ENTRIES;

const SHORTEST_ENTRY: usize = 2;

/// Passes a framed request on unless it has too many entries. One that is malformed is left for its decoder to name.
pub fn bounded(request: Bytes) -> Result<Bytes, Status> {
    let mut rest = request.get(PREFIX_LENGTH..).unwrap_or_default();
    let may_be_over = rest.len() > MAX_ENTRIES * SHORTEST_ENTRY;
    let skip_entry = |_| {
        let skipped = decode_key(&mut rest)
            .and_then(|(tag, kind)| skip_field(kind, tag, &mut rest, DecodeContext::default()));
        skipped.is_ok()
    };
    if may_be_over && (0..=MAX_ENTRIES).all(skip_entry) {
        let message = format!(
            "the request holds more than {MAX_ENTRIES} entries, which is past the limit of every list"
        );
        return Err(Status::invalid_argument(message));
    }
    Ok(request)
}
