//! Protobuf's wire format, for the few places that read or write it without a generated message.
//!
//! This is the only file that uses `prost::encoding`, which prost does not promise to keep stable.

use prost::Message;
use prost::encoding::{self, DecodeContext, WireType};

/// prost refuses a message that is nested deeper.
const MAX_DEPTH: usize = 100;

/// A response: a generated message, or [`Encoded`].
pub trait Encode: Sized {
    fn append_to(self, buffer: &mut Vec<u8>);

    fn into_vec(self) -> Vec<u8> {
        let mut buffer = Vec::new();
        self.append_to(&mut buffer);
        buffer
    }
}

impl<M: Message> Encode for M {
    #[inline]
    fn append_to(self, buffer: &mut Vec<u8>) {
        buffer.reserve(self.encoded_len());
        self.encode_raw(buffer);
    }
}

/// A message that is written field by field, which saves copying each of many names into a `String`.
#[derive(Default)]
pub struct Encoded(Vec<u8>);

impl Encode for Encoded {
    fn append_to(self, buffer: &mut Vec<u8>) {
        buffer.extend_from_slice(&self.0);
    }

    fn into_vec(self) -> Vec<u8> {
        self.0
    }
}

impl Encoded {
    pub fn with_capacity(bytes: usize) -> Self {
        Self(Vec::with_capacity(bytes))
    }

    /// Adds all fields of a generated message. Protobuf reads two messages in a row as one.
    pub fn merge(&mut self, message: impl Message) {
        message.append_to(&mut self.0);
    }

    #[inline]
    pub fn text(&mut self, field: u32, text: &str) {
        self.start_message(field, text.len());
        self.0.extend_from_slice(text.as_bytes());
    }

    #[inline]
    pub fn flag(&mut self, field: u32, flag: bool) {
        encoding::bool::encode(field, &flag, &mut self.0);
    }

    /// The next `length` bytes are the fields of a nested message.
    #[inline]
    pub fn start_message(&mut self, field: u32, length: usize) {
        encoding::encode_key(field, WireType::LengthDelimited, &mut self.0);
        encoding::encode_varint(length as u64, &mut self.0);
    }
}

#[inline]
pub fn text_length(field: u32, text: &str) -> usize {
    encoding::key_len(field) + prost::length_delimiter_len(text.len()) + text.len()
}

#[inline]
pub fn flag_length(field: u32) -> usize {
    encoding::bool::encoded_len(field, &true)
}

/// Reads the length of a string or a nested message, and gives what follows it.
#[inline(never)]
pub fn split_length(mut bytes: &[u8]) -> Option<(usize, &[u8])> {
    let length = prost::decode_length_delimiter(&mut bytes).ok()?;
    Some((length, bytes))
}

/// What a message holds, counted without decoding it. Counting stops where a message is malformed.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct FieldCounts {
    /// The fields and list items of the message itself.
    pub top_level: usize,
    /// The strings and messages at any depth: what a decoder allocates for.
    pub allocated: usize,
}

pub fn count_fields(message: &[u8]) -> FieldCounts {
    count_nested_fields(message, 0)
}

/// Without the schema, a string may pass for a message. That only adds a little to the count.
fn count_nested_fields(mut rest: &[u8], depth: usize) -> FieldCounts {
    let mut counts = FieldCounts::default();
    while !rest.is_empty()
        && let Ok((number, wire_type)) = encoding::decode_key(&mut rest)
    {
        if wire_type == WireType::LengthDelimited {
            let split =
                split_length(rest).and_then(|(length, bytes)| bytes.split_at_checked(length));
            let Some((content, after)) = split else {
                break;
            };
            counts.allocated += 1;
            if depth < MAX_DEPTH {
                counts.allocated += count_nested_fields(content, depth + 1).allocated;
            }
            rest = after;
        } else if encoding::skip_field(wire_type, number, &mut rest, DecodeContext::default())
            .is_err()
        {
            break;
        }
        counts.top_level += 1;
    }
    counts
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::proto::v1;

    #[test]
    fn nested_strings_are_counted_and_a_cut_message_is_counted_up_to_the_cut() {
        let check = v1::Check {
            activated: vec![String::new(); 10],
            ..Default::default()
        };
        let batch = v1::BatchCheckRequest {
            checks: vec![check; 3],
            scope: None,
        };
        let counts = |top_level, allocated| FieldCounts {
            top_level,
            allocated,
        };
        let encoded = batch.encode_to_vec();
        assert_eq!(count_fields(&encoded), counts(3, 33));
        assert_eq!(count_fields(&encoded[..encoded.len() - 1]), counts(2, 22));
    }
}
