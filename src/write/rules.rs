//! What each record type asks of a write, beyond what the schema says.

use super::error::{Result, title};
use super::relations::grantor_of;
use super::{WriteError, rows};
use crate::model::schema::{assignment, component, group, permission_set, set_license};
use crate::model::{Kind, Record, Value, name};
use crate::tables::{Row, Tables};

/// The Status of a group that gives what its members give now.
pub const GROUP_IS_CURRENT: &str = "Updated";

/// Refuses a record that is, is part of, assigns or groups a set that grantd maintains.
pub fn check_is_writable(tables: &Tables, record: &Record) -> Result<()> {
    let named = |column| tables.target(column, record.get(column));
    let (set, cannot) = match record.kind() {
        Kind::PermissionSetAssignment => (named(assignment::SET), "assigned or unassigned"),
        Kind::PermissionSetGroupComponent
            if record
                .id()
                .is_none_or(|id| tables.by_id(record.kind(), id).is_none()) =>
        {
            (named(component::SET), "put in a group")
        }
        _ => (grantor_of(tables, record), "changed or deleted"),
    };
    let Some(set) = set.filter(|set| set.kind() == Kind::PermissionSet) else {
        return Ok(());
    };
    let owner = set
        .parent(permission_set::PROFILE)
        .or(set.parent(permission_set::GROUP));
    if owner.is_none() && !set.flag(permission_set::IS_OWNED_BY_PROFILE) {
        return Ok(());
    }
    let instead = match (record.kind(), owner.map(|owner| owner.kind())) {
        (_, Some(Kind::PermissionSetGroup)) => "change the group or its members",
        (Kind::PermissionSetAssignment, _) => "change the user's ProfileId",
        _ => "write to the Profile record",
    };
    let owner = owner.map_or_else(|| "a profile".to_owned(), title);
    Err(WriteError::not_allowed(format!(
        "the set of {owner} cannot be {cannot}; {instead} instead"
    )))
}

/// Also fills in the columns that follow from others.
pub fn check_and_complete(
    tables: &Tables,
    old: Option<&Record>,
    record: &mut Record,
) -> Result<()> {
    match record.kind() {
        Kind::ObjectPermissions => rows::check_object(tables, record)?,
        Kind::FieldPermissions => rows::check_field(tables, record)?,
        Kind::SetupEntityAccess => rows::check_entity(tables, record)?,
        Kind::PermissionSetTabSetting => rows::check_level(record)?,
        Kind::PermissionSetAssignment => check_assignment(record)?,
        Kind::PermissionSetGroupComponent => check_component(tables, record)?,
        Kind::PermissionSetLicense => heed_status(old, record),
        Kind::PermissionSetGroup if old.is_none() => record.set(group::STATUS, GROUP_IS_CURRENT),
        Kind::PermissionSet
            if matches!(
                record.get(permission_set::TYPE).text(),
                "" | "Regular" | "Session"
            ) =>
        {
            let needs_activation =
                *record.get(permission_set::HAS_ACTIVATION_REQUIRED) == Value::Bool(true);
            record.set(
                permission_set::TYPE,
                if needs_activation {
                    "Session"
                } else {
                    "Regular"
                },
            );
        }
        _ => {}
    }
    Ok(())
}

/// Decisions ignore a licence's Status until RequiresAssignment is set. A write that disables one must count.
fn heed_status(old: Option<&Record>, license: &mut Record) {
    let status = license.get(set_license::STATUS);
    let is_new_status = old.is_none_or(|old| old.get(set_license::STATUS) != status);
    let is_ignored = *license.get(set_license::REQUIRES_ASSIGNMENT) == Value::Null;
    if is_new_status && is_ignored && name::same(status.text(), "Disabled") {
        license.set(set_license::REQUIRES_ASSIGNMENT, false);
    }
}

fn check_assignment(record: &Record) -> Result<()> {
    let error = match [assignment::SET, assignment::GROUP].map(|column| record.get(column).id()) {
        [None, None] => WriteError::missing(
            "PermissionSetAssignment needs PermissionSetId or PermissionSetGroupId",
        ),
        [Some(_), Some(_)] => {
            WriteError::integrity("an assignment names a set or a group, not both")
        }
        _ => return Ok(()),
    };
    Err(error.on(assignment::SET).on(assignment::GROUP))
}

fn check_component(tables: &Tables, record: &Record) -> Result<()> {
    let is_muting = |set: &Row<'_>| set.kind() == Kind::MutingPermissionSet;
    let [group, member] =
        [component::GROUP, component::SET].map(|column| tables.target(column, record.get(column)));
    let (Some(group), Some(_)) = (group, member.filter(is_muting)) else {
        return Ok(());
    };
    match members(group).find(is_muting) {
        Some(first) => {
            let message = format!(
                "{} has {} already, and can have only one",
                title(group),
                title(first)
            );
            Err(WriteError::conflicting(message).on(component::SET))
        }
        None => Ok(()),
    }
}

/// A group's sets, its muting set included.
pub fn members(group: Row<'_>) -> impl Iterator<Item = Row<'_>> {
    group
        .children(component::GROUP)
        .filter_map(|link| link.parent(component::SET))
}
