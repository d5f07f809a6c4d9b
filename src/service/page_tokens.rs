//! A page token holds the place where its page ended and no state of the server's, so any replica can go on from it.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use xxhash_rust::xxh3::xxh3_64;

use crate::proto::wire::Fault;

const VERSION: u8 = 1;

/// The tokens of one question. Each is a version, a checksum of the question and the place, and the place.
pub struct PageTokens {
    question: Vec<u8>,
}

impl PageTokens {
    pub fn new(question: &[u8]) -> Self {
        Self {
            question: [question, &[0]].concat(),
        }
    }

    pub fn after(&self, place: &str) -> String {
        let checksum = xxh3_64(&[&self.question, place.as_bytes()].concat());
        URL_SAFE_NO_PAD.encode([&[VERSION], &checksum.to_be_bytes()[..], place.as_bytes()].concat())
    }

    /// The place in a token, or `None` for the first page.
    pub fn read(&self, field: &str, token: &str) -> Result<Option<String>, Fault> {
        if token.is_empty() {
            return Ok(None);
        }
        let bytes = URL_SAFE_NO_PAD.decode(token).unwrap_or_default();
        let place = bytes
            .get(1 + size_of::<u64>()..)
            .and_then(|place| str::from_utf8(place).ok());
        match place {
            Some(place) if self.after(place) == token => Ok(Some(place.to_owned())),
            _ => Err(Fault::new(
                field,
                "is not from a page of this same question",
            )),
        }
    }
}
