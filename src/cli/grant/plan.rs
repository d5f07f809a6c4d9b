//! What a set holds once permissions are added or taken away.

use std::collections::BTreeSet;

use crate::model::standard::{self, MODIFY_ALL_DATA, VIEW_ALL_DATA};
use crate::model::{AccessSet, FieldAccess, ObjectAccess, Permission, name};

/// One for each flag that is on, with each name in one spelling. A field's Edit flag is [`FieldAccess::Edit`].
pub type Grants = BTreeSet<Permission<String>>;

/// The permission itself, and all that it cannot be held without.
fn needs(permission: &Permission<String>) -> Vec<Permission<String>> {
    let permission = permission.borrowed();
    let mut all = vec![permission];
    match permission {
        Permission::Object { object, access } => {
            all.extend(
                access
                    .needs(standard::is_big_object(object))
                    .members()
                    .map(|access| Permission::Object { object, access }),
            );
        }
        Permission::Field { object, field, .. } => all.push(Permission::Field {
            object,
            field,
            access: FieldAccess::Read,
        }),
        Permission::User(MODIFY_ALL_DATA) => all.push(Permission::User(VIEW_ALL_DATA)),
        _ => {}
    }
    all.iter().map(Permission::owned).collect()
}

pub fn with(held: &Grants, added: &[Permission<String>]) -> Grants {
    held.iter()
        .cloned()
        .chain(added.iter().flat_map(needs))
        .collect()
}

pub fn without(held: &Grants, removed: &[Permission<String>]) -> Grants {
    held.iter()
        .filter(|one| !needs(one).iter().any(|needed| removed.contains(needed)))
        .cloned()
        .collect()
}

fn holds(held: &Grants, wanted: Permission<&str>) -> bool {
    let wanted = wanted.to_string();
    held.iter().any(|one| name::same(&one.to_string(), &wanted))
}

/// The wider permission through which the set gives this one without a flag of its own.
fn implied_by(held: &Grants, permission: Permission<&str>) -> Option<Permission<String>> {
    let mut wider = Vec::new();
    match permission {
        Permission::Object { access, .. } => {
            let flags = [
                (MODIFY_ALL_DATA, AccessSet::MODIFY_ALL_DATA),
                (VIEW_ALL_DATA, AccessSet::VIEW_ALL_DATA),
            ];
            wider.extend(
                flags
                    .into_iter()
                    .filter(|(_, gives)| gives.has(access))
                    .map(|(flag, _)| Permission::User(flag).owned()),
            );
        }
        Permission::Field {
            object,
            field,
            access,
        } => {
            wider.push(match access {
                FieldAccess::Read => Permission::Object {
                    object,
                    access: ObjectAccess::ViewAllFields,
                }
                .owned(),
                _ => Permission::User(standard::EDIT_READONLY_FIELDS).owned(),
            });
            wider.extend(
                standard::leader(object, field).map(|leader| Permission::Field {
                    object: leader.object.unwrap_or(object).to_owned(),
                    field: [leader.stem, leader.suffix].concat(),
                    access,
                }),
            );
        }
        _ => {}
    }
    wider.into_iter().find(|one| holds(held, one.borrowed()))
}

/// Why a revoke does not end the access.
pub fn still_given(held: &Grants, revoked: &Permission<String>) -> Option<String> {
    implied_by(held, revoked.borrowed())
        .map(|wider| format!("can still give {revoked}, through {wider}"))
}

/// Why a grant is not enough. A field's object may well come from another set, so it is not added.
pub fn still_lacking(held: &Grants, granted: &Permission<String>) -> Option<String> {
    let Permission::Field { object, access, .. } = granted.borrowed() else {
        return None;
    };
    let on_object = Permission::Object {
        object,
        access: access.on_object(),
    };
    (!holds(held, on_object) && implied_by(held, on_object).is_none()).then(|| {
        format!("does not give {on_object}, which its users need from elsewhere to use the field")
    })
}
