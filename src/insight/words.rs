//! The parts that the reports' sentences are made of.

use std::fmt::Display;

use indicatif::HumanCount;

use crate::model::{Id, Kind, Millis};
use crate::snapshot::Snapshot;
use crate::snapshot::diff::Named;

pub fn noun(kind: Kind) -> &'static str {
    match kind {
        Kind::User => "user",
        Kind::Profile => "profile",
        Kind::PermissionSetGroup => "group",
        _ => "set",
    }
}

/// What a check can call a user: the username, unless that would name someone else too.
pub fn user_spelling(snapshot: &Snapshot, id: &Id, username: &str) -> String {
    let is_plain = snapshot
        .user(username)
        .is_some_and(|found| found.id() == *id);
    if is_plain {
        username.to_owned()
    } else {
        format!("id:{id}")
    }
}

/// "the group Support".
pub fn the(named: &Named) -> String {
    format!("the {} {}", noun(named.kind), named.name)
}

/// "A", "A and B", or past `most` names "A, B and 3 more", followed by `things` if that is not empty.
pub fn listed(
    names: impl IntoIterator<Item = impl Display, IntoIter: ExactSizeIterator>,
    most: usize,
    things: &str,
) -> String {
    let names = names.into_iter();
    let total = names.len();
    // "1 more" is no shorter than the name.
    let shown = if total <= most.saturating_add(1) {
        total
    } else {
        most
    };
    let mut parts: Vec<_> = names.take(shown).map(|name| name.to_string()).collect();
    if shown < total {
        let rest = format!("{} more {things}", HumanCount((total - shown) as u64));
        parts.push(rest.trim_end().to_owned());
    }
    match parts.split_last() {
        Some((last, first)) if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        _ => parts.concat(),
    }
}

/// In UTC, and without the time of day at midnight.
pub fn moment(time: Millis) -> String {
    let text = jiff::Timestamp::from_millisecond(time)
        .map_or_else(|_| time.to_string(), |time| time.to_string());
    text.trim_end_matches("T00:00:00Z").to_owned()
}
