//! What a user's or a group's permissions come through.

use serde_json::Value as Json;

use crate::cli::output::{Table, time};
use crate::cli::subject::Subject;
use crate::insight::{is_session_based, noun};
use crate::model::schema::{component, group};
use crate::model::{Kind, Millis, name};
use crate::tables::Row;

/// The order in which links are listed.
const KINDS: [Kind; 4] = [
    Kind::Profile,
    Kind::PermissionSet,
    Kind::PermissionSetGroup,
    Kind::MutingPermissionSet,
];

/// One of a user's assignments, or of a group's members.
pub struct Link {
    pub kind: Kind,
    pub name: String,
    pub state: &'static str,
    pub expires: Option<Millis>,
}

/// Only a group has any.
pub fn members(row: Row<'_>) -> Vec<Link> {
    if row.kind() != Kind::PermissionSetGroup {
        return Vec::new();
    }
    let member = |set: Row<'_>| {
        let Subject { kind, name, .. } = Subject::of(set);
        let is_muting = kind == Kind::MutingPermissionSet;
        Link {
            kind,
            name,
            state: if is_muting { "mutes" } else { "member" },
            expires: None,
        }
    };
    let components = row.children(component::GROUP);
    components
        .filter_map(|link| link.parent(component::SET))
        .map(member)
        .collect()
}

pub fn table(mut links: Vec<Link>) -> Table {
    links.sort_by_cached_key(|link| {
        let rank = KINDS.iter().position(|kind| *kind == link.kind);
        (rank, name::folded(&link.name))
    });
    let cells = |link: Link| -> [Json; 4] {
        let kind = match link.kind {
            Kind::MutingPermissionSet => "muting set",
            kind => noun(kind),
        };
        [
            kind.into(),
            link.name.into(),
            link.state.into(),
            link.expires.map(time).into(),
        ]
    };
    Table::new(
        &["type", "name", "state", "expires"],
        links.into_iter().map(cells),
    )
}

/// Why a set or a group may give less than it holds.
pub fn notes(row: Row<'_>) -> Vec<String> {
    let mut notes = Vec::new();
    if is_session_based(row) {
        notes.push("it counts only in a session that activates it".to_owned());
    }
    if row.kind() == Kind::PermissionSetGroup && row.flag(group::IS_MUTING_LOST) {
        notes.push("its muting set may have been lost".to_owned());
    }
    notes
}
