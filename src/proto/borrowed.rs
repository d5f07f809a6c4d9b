//! Reads the checks of a batch or a stream without copying their names, which would cost as much as deciding them.
//!
//! It takes only what protobuf's libraries write for valid checks of objects, fields and user permissions: each
//! field once, in order. Any other message is left to prost, which reads it or says what is wrong.

use prost::Message;
use prost::encoding::decode_varint;

use super::v1::Scope;
use super::wire;
use crate::model::{Permission, name};
use crate::snapshot::Check;

/// The checks and the scope of a `BatchCheckRequest`.
pub fn batch(message: &[u8]) -> Option<(Vec<Check<'_>>, Option<Scope>)> {
    const USUAL_CHECK_LENGTH: usize = 48;
    let (mut fields, mut checks) = (
        Fields(message),
        Vec::with_capacity(message.len() / USUAL_CHECK_LENGTH),
    );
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

/// The check and the encoded scope of a `StreamCheckRequest`. No scope is not an empty slice: the C library can take
/// 200 ns to compare two of those, which point nowhere.
#[inline]
pub fn in_stream(message: &[u8]) -> Option<(Check<'_>, Option<&[u8]>)> {
    let mut fields = Fields(message);
    let read = (
        check(fields.message(1)?)?,
        fields.message(15).map(|scope| scope.0),
    );
    fields.end(read)
}

#[inline]
fn check(mut fields: Fields<'_>) -> Option<Check<'_>> {
    let (user, permission) = (
        wire::text("", fields.text(1)?).ok()?,
        permission(fields.message(2)?)?,
    );
    fields.end((user, permission, &[][..]))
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
            rest => long_length(rest)?,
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

#[cold]
fn long_length(mut bytes: &[u8]) -> Option<(usize, &[u8])> {
    Some((
        usize::try_from(decode_varint(&mut bytes).ok()?).ok()?,
        bytes,
    ))
}

#[cfg(test)]
mod tests {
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
        let (valid, mut random, mut accepted) =
            (request().encode_to_vec(), fastrand::Rng::with_seed(1), 0);
        let mut streamed = 0;
        assert_eq!(batch(&valid).unwrap().0.len(), 3);
        for _ in 0..50_000 {
            let mut message = valid.clone();
            for _ in 0..random.usize(1..3) {
                let (place, other) = (random.usize(..message.len()), random.usize(..valid.len()));
                match random.u8(..4) {
                    0 => message[place] = random.u8(..),
                    1 => message[place] = valid[other],
                    2 => message.extend(&valid[other..]),
                    _ => message.truncate(place + 1),
                }
            }
            if let Some((check, scope)) = in_stream(&message)
                && let Ok(scope) = Scope::decode(scope.unwrap_or_default())
            {
                let decoded = v1::StreamCheckRequest::decode(&*message).unwrap();
                assert_eq!(
                    Some(check),
                    wire::check(decoded.check.as_ref().unwrap()).ok()
                );
                assert_eq!(scope, decoded.scope.unwrap_or_default());
                streamed += 1;
            }
            let Some((checks, scope)) = batch(&message) else {
                continue;
            };
            let decoded = v1::BatchCheckRequest::decode(&*message).unwrap();
            let expected: Vec<_> = decoded
                .checks
                .iter()
                .map(|check| wire::check(check).ok().unwrap())
                .collect();
            assert_eq!((checks, &scope), (expected, &decoded.scope));
            accepted += 1;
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
