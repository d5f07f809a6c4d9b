//! Whether an assignment counts now, for pages that list them.

use crate::model::Kind;
use crate::model::schema::{assignment, group, permission_set};
use crate::snapshot::{Clock, GrantState};
use crate::tables::Row;

/// Active, Revoked, Expired or NotActivated.
pub fn standing(link: Row<'_>, clock: &Clock) -> GrantState {
    if !link.is_switched_on() {
        GrantState::Revoked
    } else if link
        .time(assignment::EXPIRATION_DATE)
        .is_some_and(|expiry| clock.has_passed(expiry))
    {
        GrantState::Expired
    } else if link
        .parent(assignment::GROUP)
        .or(link.parent(assignment::SET))
        .is_some_and(is_session_based)
    {
        GrantState::NotActivated
    } else {
        GrantState::Active
    }
}

pub fn is_session_based(row: Row<'_>) -> bool {
    match row.kind() {
        Kind::PermissionSet => row.flag(permission_set::HAS_ACTIVATION_REQUIRED),
        Kind::PermissionSetGroup => row.flag(group::HAS_ACTIVATION_REQUIRED),
        _ => false,
    }
}
