//! Reads JSON one level at a time: a fault names its member, and what is ignored is never built in memory.

use serde::Deserialize;
use serde_json::value::RawValue;

use crate::proto::wire::{self, Fault};

/// A member that is not read yet. One that is null counts as absent.
pub type Member<'a> = Option<&'a RawValue>;

pub fn body(bytes: &[u8]) -> Result<&RawValue, Fault> {
    serde_json::from_slice(bytes)
        .map_err(|error| Fault::new("body", format!("is not JSON: {error}")))
}

/// `T` is a struct of [`Member`]s.
pub fn object<'a, T: Deserialize<'a>>(name: &str, value: &'a RawValue) -> Result<T, Fault> {
    // serde would also fill a struct from an array.
    if !value.get().starts_with('{') {
        return Err(Fault::new(name, "must be an object"));
    }
    serde_json::from_str(value.get()).map_err(|error| Fault::new(name, error.to_string()))
}

/// Reads an object that may be absent, and puts its name before that of a faulty member.
pub fn nested<'a, T: Deserialize<'a>, R>(
    name: &str,
    member: Member<'a>,
    read: impl FnOnce(T) -> Result<R, Fault>,
) -> Result<Option<R>, Fault> {
    member
        .map(|value| read(object(name, value)?).map_err(|fault| fault.within(name)))
        .transpose()
}

pub fn optional<'a, T: Deserialize<'a>>(
    name: &str,
    member: Member<'a>,
    expected: &str,
) -> Result<Option<T>, Fault> {
    let read = member
        .map(|value| serde_json::from_str(value.get()))
        .transpose();
    read.map_err(|_| Fault::new(name, format!("must be {expected}")))
}

/// A name or an id, which is required.
pub fn text(name: &str, member: Member<'_>) -> Result<String, Fault> {
    let text: String = optional(name, member, "a string")?.unwrap_or_default();
    wire::text(name, &text)?;
    Ok(text)
}
