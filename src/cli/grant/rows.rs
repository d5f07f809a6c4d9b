//! Between a set's records on a server and its [`Grants`].

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result};
use serde_json::Value as Json;

use super::plan::Grants;
use crate::cli::remote::{Record, Remote, literal, operation, text};
use crate::cli::subject::Subject;
use crate::model::schema::{
    GRANT_TYPES, GrantType, OBJECT_ACCESS_COLUMNS, TAB, object_permissions, permission_set,
};
use crate::model::standard::{MODIFY_ALL_DATA, VIEW_ALL_DATA};
use crate::model::{Column, FieldAccess, Kind, ObjectAccess, Permission, Type, name};
use crate::proto::v1::Operation;
use crate::proto::v1::operation::Kind::{Delete, Update, Upsert};

/// For each type of row, the column that says what it is about, and the name of such rows under their set.
fn lists() -> impl Iterator<Item = (&'static Column, &'static str)> {
    let list = |grant: &GrantType| Some((grant.target, grant.parent.reference()?.children));
    GRANT_TYPES.iter().filter_map(list)
}

const FLAG_PREFIX: &str = permission_set::PERMISSIONS.name;

pub fn entity(id: &str) -> Permission<String> {
    Permission::SetupEntity {
        entity_type: String::new(),
        name: id.to_owned(),
    }
}

/// A tab setting goes by its tab's name, where other rows go by their entity's id.
pub fn tab(name: &str) -> Permission<String> {
    Permission::SetupEntity {
        entity_type: TAB,
        name,
    }
    .owned()
}

/// The type of the row that holds a permission, what the row is about, and the flag in it.
fn place(permission: &Permission<String>) -> Option<(Kind, String, Option<&'static str>)> {
    let flag = |wanted: ObjectAccess| {
        OBJECT_ACCESS_COLUMNS
            .iter()
            .find(|(access, _)| *access == wanted)
            .map(|(_, flag)| flag.name)
    };
    match permission {
        Permission::Object { object, access } => {
            Some((Kind::ObjectPermissions, object.clone(), flag(*access)))
        }
        Permission::Field {
            object,
            field,
            access,
        } => Some((
            Kind::FieldPermissions,
            format!("{object}.{field}"),
            flag(access.on_object()),
        )),
        Permission::SetupEntity { entity_type, name } if entity_type == TAB => {
            Some((Kind::PermissionSetTabSetting, name.clone(), None))
        }
        Permission::SetupEntity { name, .. } => Some((Kind::SetupEntityAccess, name.clone(), None)),
        Permission::User(_) => None,
    }
}

fn flags(kind: Kind) -> impl Iterator<Item = &'static str> {
    kind.columns()
        .iter()
        .filter(|column| column.ty == Type::Bool)
        .map(|column| column.name)
}

fn flags_on(record: &Record) -> impl Iterator<Item = &str> {
    record
        .iter()
        .filter(|(_, value)| **value == true)
        .filter_map(|(field, _)| field.strip_prefix(FLAG_PREFIX))
}

/// Letter case means nothing in a name, and an org may spell one in several ways. [`Grants`] need one spelling.
fn respelled(stored: &str, asked: &[Permission<String>]) -> String {
    let asked = asked.iter().filter_map(|permission| match permission {
        Permission::User(flag) => Some(flag.clone()),
        _ => place(permission).map(|(_, about, _)| about),
    });
    let mut spellings = asked.chain([MODIFY_ALL_DATA, VIEW_ALL_DATA].map(str::to_owned));
    spellings
        .find(|spelling| name::same(spelling, stored))
        .unwrap_or_else(|| stored.to_owned())
}

/// All that bears on `asked`, and the revision that it was read at.
pub fn read(
    remote: &Remote,
    holder: &Subject,
    asked: &[Permission<String>],
) -> Result<(Grants, u64)> {
    let bears = |kind| {
        kind == Kind::ObjectPermissions
            || asked
                .iter()
                .filter_map(place)
                .any(|(asked, ..)| asked == kind)
    };
    let subquery = |(about, list): (&Column, &str)| {
        format!(
            ", (SELECT {} FROM {list})",
            [about.name]
                .into_iter()
                .chain(flags(about.kind))
                .collect::<Vec<_>>()
                .join(", ")
        )
    };
    let subqueries: String = lists()
        .filter(|(about, _)| bears(about.kind))
        .map(subquery)
        .collect();
    let column = if holder.kind == Kind::Profile {
        permission_set::PROFILE
    } else {
        permission_set::ID
    };
    let soql = format!(
        "SELECT FIELDS(ALL){subqueries} FROM PermissionSet WHERE {} = {} LIMIT 1",
        column.name,
        literal(&holder.id.to_string())
    );
    let mut selection = remote.select(&soql)?;
    let set = selection
        .records
        .next()
        .with_context(|| format!("{holder} is gone"))??;

    let mut grants: Grants = flags_on(&set)
        .map(|flag| Permission::User(respelled(flag, asked)))
        .collect();
    for (about, list) in lists() {
        let rows = set
            .get(list)
            .and_then(|list| list.get("records")?.as_array());
        for row in rows.into_iter().flatten().filter_map(Json::as_object) {
            let name = respelled(text(row, about.name), asked);
            match (about.kind, name.split_once('.')) {
                (Kind::SetupEntityAccess, _) => grants.extend([entity(text(row, about.name))]),
                (Kind::PermissionSetTabSetting, _) => grants.extend([tab(&name)]),
                (_, Some((object, field))) => {
                    grants.extend(flags_on(row).filter_map(FieldAccess::parse).map(|access| {
                        Permission::Field {
                            object,
                            field,
                            access,
                        }
                        .owned()
                    }))
                }
                (_, None) => {
                    grants.extend(flags_on(row).filter_map(ObjectAccess::parse).map(|access| {
                        Permission::Object {
                            object: name.as_str(),
                            access,
                        }
                        .owned()
                    }))
                }
            }
        }
    }
    Ok((grants, selection.revision))
}

/// A set's rows are written one by one. A profile's can only be replaced, a whole list at a time.
pub fn operations(holder: &Subject, before: &Grants, after: &Grants) -> Vec<Operation> {
    let id = Json::from(holder.id.to_string());
    let (mut own, mut operations) = (Record::new(), Vec::new());
    for changed in before.symmetric_difference(after) {
        if let Permission::User(flag) = changed {
            own.insert(
                format!("{FLAG_PREFIX}{flag}"),
                after.contains(changed).into(),
            );
        }
    }
    for (about, list) in lists() {
        let of_list = |permission| place(permission).filter(|(kind, ..)| *kind == about.kind);
        let changed: BTreeSet<_> = before
            .symmetric_difference(after)
            .filter_map(of_list)
            .map(|(_, name, _)| name)
            .collect();
        let mut rows = BTreeMap::<String, Record>::new();
        for (kind, name, flag) in after.iter().filter_map(of_list) {
            let blank = || {
                flags(kind)
                    .map(|flag| (flag.to_owned(), false.into()))
                    .collect()
            };
            let row = rows.entry(name.clone()).or_insert_with(blank);
            row.insert(about.name.to_owned(), name.into());
            row.extend(flag.map(|flag| (flag.to_owned(), true.into())));
        }
        if holder.kind == Kind::Profile {
            own.extend(
                (!changed.is_empty()).then(|| (list.to_owned(), rows.into_values().collect())),
            );
            continue;
        }
        for name in changed {
            let (action, mut row): (fn(_) -> _, _) = match rows.remove(&name) {
                Some(row) => (Upsert, row),
                None => (
                    Delete,
                    Record::from_iter([(about.name.to_owned(), name.into())]),
                ),
            };
            row.insert(object_permissions::PARENT.name.to_owned(), id.clone());
            operations.push(operation(action, about.kind, row.into()));
        }
    }
    if !own.is_empty() {
        own.insert("Id".to_owned(), id);
        operations.push(operation(Update, holder.kind, own.into()));
    }
    operations
}
