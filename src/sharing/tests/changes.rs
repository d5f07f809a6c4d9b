//! The index is kept over writes that do not concern it, and never over one that does.

use serde_json::json;

use super::{company, owned};
use crate::model::Kind;
use crate::model::schema::{entity_definition, permission_set, public_group, role, user};
use crate::snapshot::Snapshot;
use crate::tables::{Change, Edit};

fn shares_its_index(before: &Snapshot, after: &Snapshot) -> bool {
    let index = |snapshot: &Snapshot| std::ptr::from_ref(snapshot.sharing().unwrap().index);
    index(before) == index(after)
}

#[test]
fn a_write_that_does_not_concern_sharing_keeps_the_index() {
    let org = company("");
    let changed = [
        org.with_change("Pia", user::EMAIL, "pia@example.com"),
        org.with_change("Staff", permission_set::LABEL, "All staff"),
        org.with_change("Pia", user::IS_ACTIVE, false),
    ];
    assert!(changed.iter().all(|after| shares_its_index(&org, after)));
    let pias = [owned("Account", "Pia", json!({}))];
    changed[2].assert_levels(&pias, "Pia None, Omar All");
}

#[test]
fn each_change_of_configuration_counts_from_the_next_check() {
    let org = company(
        "
public_groups: { G: { users: [Tao], bosses: true } }
objects: { Account: { rules: { R: { owned_by: { role: East }, to: { group: G } } } } }",
    );
    let pias = [owned("Account", "Pia", json!({}))];
    let before = "Omar All, Tao Read, Sol Read, Raj None";
    org.assert_levels(&pias, before);

    let role = |name| org.id_of(Kind::UserRole, name);
    let member = org.tables().rows(Kind::GroupMember).next().unwrap().id();
    let removal = Change::Edits(vec![Edit::Delete(Kind::GroupMember, member)]);
    let default = entity_definition::INTERNAL_SHARING_MODEL;
    let changes = [
        (org.apply(&removal).unwrap(), "Tao None, Sol None"),
        (
            org.with_change("East", role::PARENT, role("West")),
            "Raj All",
        ),
        (org.with_change("Tao", user::ROLE, role("New")), "Sol None"),
        (org.with_change("Tao", user::USER_TYPE, "Guest"), "Tao None"),
        (org.with_change("Account", default, "Read"), "Raj Read"),
        (
            org.with_change("G", public_group::INCLUDES_BOSSES, false),
            "Tao Read, Sol None",
        ),
    ];
    for (after, expected) in changes {
        after.assert_levels(&pias, expected);
    }
    org.assert_levels(&pias, before);
}
