//! What a user's or a group's permissions come through.

use serde_json::Value as Json;

use crate::cli::output::{Table, time};
use crate::cli::subject::Subject;
use crate::insight::{is_session_based, noun, standing};
use crate::model::Kind;
use crate::model::schema::{assignment, component, group, user, user_login};
use crate::snapshot::{Clock, GrantState};
use crate::tables::Row;

/// A user's assignments, or a group's members.
pub fn table(row: Row<'_>, clock: &Clock) -> Table {
    let assigned = |link: Row<'_>| {
        let grantor = link
            .parent(assignment::SET)
            .or(link.parent(assignment::GROUP))?;
        let state = match standing(link, clock) {
            GrantState::Revoked => "revoked",
            GrantState::Expired => "expired",
            GrantState::NotActivated => "session-based",
            _ => "assigned",
        };
        Some((
            Subject::of(grantor),
            state,
            link.time(assignment::EXPIRATION_DATE),
        ))
    };
    let member = |set: Row<'_>| {
        (
            Subject::of(set),
            if set.kind() == Kind::PermissionSet {
                "member"
            } else {
                "mutes"
            },
            None,
        )
    };
    let mut links: Vec<_> = match row.kind() {
        Kind::User => row
            .children(assignment::ASSIGNEE)
            .filter_map(assigned)
            .collect(),
        Kind::PermissionSetGroup => row
            .children(component::GROUP)
            .filter_map(|link| link.parent(component::SET))
            .map(member)
            .collect(),
        _ => Vec::new(),
    };
    links.sort_by_cached_key(|(subject, ..)| subject.order());
    let cells = |(subject, state, expires): (Subject, &str, Option<i64>)| -> [Json; 4] {
        let kind = if subject.kind == Kind::MutingPermissionSet {
            "muting set"
        } else {
            noun(subject.kind)
        };
        [
            kind.into(),
            subject.name.into(),
            state.into(),
            expires.map(time).into(),
        ]
    };
    Table::new(
        &["type", "name", "state", "expires"],
        links.into_iter().map(cells),
    )
}

/// Why it may give less than its links suggest.
pub fn notes(row: Row<'_>) -> Vec<String> {
    let is = |kind| row.kind() == kind;
    let is_frozen = || {
        row.children(user_login::USER)
            .any(|login| login.flag(user_login::IS_FROZEN))
    };
    let notes = [
        (
            is(Kind::User) && !row.flag(user::IS_ACTIVE),
            "the user is deactivated",
        ),
        (is(Kind::User) && is_frozen(), "the user is frozen"),
        (
            is_session_based(row),
            "it counts only in a session that activates it",
        ),
        (
            is(Kind::PermissionSetGroup) && row.flag(group::IS_MUTING_LOST),
            "its muting set may have been lost",
        ),
    ];
    notes
        .into_iter()
        .filter(|(applies, _)| *applies)
        .map(|(_, note)| note.to_owned())
        .collect()
}
