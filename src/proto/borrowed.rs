//! Reads the checks of a batch or a stream without copying their names, which would cost as much as deciding them.
//!
//! It takes only what protobuf's libraries write for valid checks of objects, fields and user permissions: each
//! field once, in order. Any other message is left to prost, which reads it or says what is wrong.

mod records;

use prost::Message;
pub use records::{record_access, record_check};

use super::encoding::split_length;
use super::v1::Scope;
use super::wire;
use crate::model::{Permission, name};
use crate::snapshot::Check;

/// The checks and the scope of a `BatchCheckRequest`.
pub fn batch(message: &[u8]) -> Option<(Vec<Check<'_>>, Option<Scope>)> {
    const USUAL_CHECK_LENGTH: usize = 48;
    let mut fields = Fields(message);
    let mut checks = Vec::with_capacity(message.len() / USUAL_CHECK_LENGTH);
    while let Some(found) = fields.message(1) {
        checks.push(check(found)?);
    }
    let scope = fields
        .message(15)
        .map(|scope| Scope::decode(scope.0))
        .transpose()
        .ok()?;
    fields.end((checks, scope))
}

/// The check and the encoded scope of a `StreamCheckRequest`.
///
/// A missing scope is `None` rather than an empty slice. The caller compares scopes, and `memcmp` can
/// take 200 ns on empty slices, because their pointers dangle.
#[inline]
pub fn in_stream(message: &[u8]) -> Option<(Check<'_>, Option<&[u8]>)> {
    let mut fields = Fields(message);
    let check = check(fields.message(1)?)?;
    let scope = fields.message(15).map(|scope| scope.0);
    fields.end((check, scope))
}

#[inline]
fn check(mut fields: Fields<'_>) -> Option<Check<'_>> {
    let check = Check {
        user: wire::text("", fields.text(1)?).ok()?,
        permission: permission(fields.message(2)?)?,
        activated: &[],
    };
    fields.end(check)
}

#[inline]
fn permission(mut kind: Fields<'_>) -> Option<Permission<&str>> {
    let permission = if let Some(mut on) = kind.message(1) {
        let permission = wire::object_permission(on.text(1)?, on.small_number(2)?);
        on.end(permission)?
    } else if let Some(mut on) = kind.message(2) {
        let permission = wire::field_permission(on.text(1)?, on.text(2)?, on.small_number(3)?);
        on.end(permission)?
    } else {
        wire::text("", kind.text(3)?).map(Permission::User)
    };
    kind.end(permission.ok()?)
}

/// What is left of a message. Each method takes the next field if it has this number, and else takes nothing.
struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    #[inline(always)]
    fn message(&mut self, number: u8) -> Option<Self> {
        const LENGTH_DELIMITED: u8 = 2;
        let (length, rest) = match self.0.strip_prefix(&[number << 3 | LENGTH_DELIMITED])? {
            [length @ ..0x80, rest @ ..] => (usize::from(*length), rest),
            rest => split_length(rest)?,
        };
        let (content, rest) = rest.split_at_checked(length)?;
        self.0 = rest;
        Some(Self(content))
    }

    #[inline(always)]
    fn text(&mut self, number: u8) -> Option<&'a str> {
        let bytes = self.message(number)?.0;
        if name::words(bytes).is_some_and(name::are_ascii) {
            #[expect(
                unsafe_code,
                reason = "validating a name byte by byte costs as much as looking it up"
            )]
            // SAFETY: the words hold every byte, and ASCII is UTF-8.
            return Some(unsafe { str::from_utf8_unchecked(bytes) });
        }
        str::from_utf8(bytes).ok()
    }

    #[inline]
    fn small_number(&mut self, number: u8) -> Option<i32> {
        let (value, rest) = self
            .0
            .strip_prefix(&[number << 3])?
            .split_first()
            .filter(|(value, _)| **value < 0x80)?;
        self.0 = rest;
        Some(i32::from(*value))
    }

    /// Gives what was read, unless a field was left unread.
    #[inline]
    fn end<T>(self, read: T) -> Option<T> {
        self.0.is_empty().then_some(read)
    }
}

/// Holds this file to prost, for the tests and the fuzzer. Each function says whether the message was read.
#[cfg(any(test, fuzzing))]
#[allow(
    clippy::unwrap_used,
    reason = "a panic is how a difference is reported"
)]
pub mod oracle {
    use super::*;
    use crate::proto::v1;

    pub fn compare_batch(message: &[u8]) -> bool {
        let Some((checks, scope)) = batch(message) else {
            return false;
        };
        let decoded = v1::BatchCheckRequest::decode(message).unwrap();
        let expected = decoded
            .checks
            .iter()
            .map(|check| wire::check(check).unwrap());
        assert_eq!(checks, Vec::from_iter(expected));
        assert_eq!(scope, decoded.scope);
        true
    }

    pub fn compare_stream_request(message: &[u8]) -> bool {
        let Some((check, scope)) = in_stream(message) else {
            return false;
        };
        let Ok(scope) = scope.map(Scope::decode).transpose() else {
            return false;
        };
        let decoded = v1::StreamCheckRequest::decode(message).unwrap();
        assert_eq!(check, wire::required_check(&decoded.check).unwrap());
        assert_eq!(scope, decoded.scope);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::oracle::{compare_batch, compare_stream_request};
    use super::*;
    use crate::model::{FieldAccess, ObjectAccess};
    use crate::proto::v1;

    fn request() -> v1::BatchCheckRequest {
        let permissions = [
            Permission::Object {
                object: "Account",
                access: ObjectAccess::Delete,
            },
            Permission::Field {
                object: "Café__c",
                field: &"x".repeat(200),
                access: FieldAccess::Edit,
            },
            Permission::User("ApiEnabled"),
        ]
        .map(|permission| Some(permission.owned().into()));
        let checks = permissions.map(|permission| v1::Check {
            user: "ana@example.com".into(),
            permission,
            activated: Vec::new(),
        });
        v1::BatchCheckRequest {
            checks: checks.into(),
            scope: Some(Scope {
                org: "acme".into(),
                min_revision: 7,
                epoch: 9,
            }),
        }
    }

    #[test]
    fn whatever_it_reads_is_what_prost_reads() {
        let valid = request().encode_to_vec();
        let mut random = fastrand::Rng::with_seed(1);
        let mut accepted = 0;
        let mut streamed = 0;
        assert_eq!(batch(&valid).unwrap().0.len(), 3);
        for _ in 0..50_000 {
            let mut message = valid.clone();
            for _ in 0..random.usize(1..3) {
                let place = random.usize(..message.len());
                let other = random.usize(..valid.len());
                match random.u8(..4) {
                    0 => message[place] = random.u8(..),
                    1 => message[place] = valid[other],
                    2 => message.extend(&valid[other..]),
                    _ => message.truncate(place + 1),
                }
            }
            streamed += usize::from(compare_stream_request(&message));
            accepted += usize::from(compare_batch(&message));
        }
        assert!(accepted > 1_000 && streamed > 10, "{accepted}, {streamed}");
    }

    #[test]
    fn a_check_that_activates_a_set_is_left_to_prost() {
        let mut request = request();
        request.checks[1].activated.push("Emergency".into());
        assert!(batch(&request.encode_to_vec()).is_none());
    }
}
