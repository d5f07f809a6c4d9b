//! What a user's or a group's permissions come through.

use serde_json::Value as Json;

use crate::cli::output::{Table, time};
use crate::cli::subject::Subject;
use crate::insight::noun;
use crate::model::Kind;
use crate::model::schema::{assignment, component, group, permission_set, user, user_login};
use crate::snapshot::Clock;
use crate::tables::Row;

/// A user's assignments, or a group's members.
pub fn table(row: Row<'_>, clock: &Clock) -> Table {
    let assigned = |link: Row<'_>| {
        let grantor = link.parent(assignment::SET).or(link.parent(assignment::GROUP))?;
        let expires = link.time(assignment::EXPIRATION_DATE);
        let state = match expires {
            _ if link.flag(assignment::IS_REVOKED) || !link.flag(assignment::IS_ACTIVE) => "revoked",
            Some(expiry) if clock.has_passed(expiry) => "expired",
            _ if is_session_based(grantor) => "session-based",
            _ => "assigned",
        };
        Some((Subject::of(grantor), state, expires))
    };
    let member =
        |set: Row<'_>| (Subject::of(set), if set.kind() == Kind::PermissionSet { "member" } else { "mutes" }, None);
    let mut links: Vec<_> = match row.kind() {
        Kind::User => row.children(assignment::ASSIGNEE).filter_map(assigned).collect(),
        Kind::PermissionSetGroup => {
            row.children(component::GROUP).filter_map(|link| link.parent(component::SET)).map(member).collect()
        }
        _ => Vec::new(),
    };
    links.sort_by_cached_key(|(subject, ..)| subject.order());
    let cells = |(subject, state, expires): (Subject, &str, Option<i64>)| -> [Json; 4] {
        let kind = if subject.kind == Kind::MutingPermissionSet { "muting set" } else { noun(subject.kind) };
        [kind.into(), subject.name.into(), state.into(), expires.map(time).into()]
    };
    Table::new(&["type", "name", "state", "expires"], links.into_iter().map(cells))
}

fn is_session_based(row: Row<'_>) -> bool {
    match row.kind() {
        Kind::PermissionSet => row.flag(permission_set::HAS_ACTIVATION_REQUIRED),
        Kind::PermissionSetGroup => row.flag(group::HAS_ACTIVATION_REQUIRED),
        _ => false,
    }
}

/// Why it may give less than its links suggest.
pub fn notes(row: Row<'_>) -> Vec<String> {
    let is = |kind| row.kind() == kind;
    let is_frozen = || row.children(user_login::USER).any(|login| login.flag(user_login::IS_FROZEN));
    let notes = [
        (is(Kind::User) && !row.flag(user::IS_ACTIVE), "the user is deactivated"),
        (is(Kind::User) && is_frozen(), "the user is frozen"),
        (is_session_based(row), "it counts only in a session that activates it"),
        (is(Kind::PermissionSetGroup) && row.flag(group::IS_MUTING_LOST), "its muting set may have been lost"),
    ];
    notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.to_owned()).collect()
}
