//! Sets, profiles and groups, and the permissions that they hold or mute.

use super::keys::{Keys, names, unknown};
use super::tree::Pair;
use crate::format::error::Result;
use crate::format::rows::{FileRows, Grant, InputRow, InputValue, Role, RowNumber};
use crate::model::schema::{
    TAB, TAB_LEVELS, component, group, muting_set, permission_set, profile,
};
use crate::model::{AccessSet, Column, FieldAccess, FieldGrant, Kind, ObjectAccess, standard};

const HOLDINGS: &[&str] = &[
    "id",
    "permissions",
    "objects",
    "fields",
    "custom_permissions",
    "apex_classes",
    "apex_pages",
    "tabs",
    "record_types",
    "entities",
];
const ENTITY_KEYS: [(&str, Kind); 4] = [
    ("custom_permissions", Kind::CustomPermission),
    ("apex_classes", Kind::ApexClass),
    ("apex_pages", Kind::ApexPage),
    ("record_types", Kind::RecordType),
];
const GROUP_KEYS: &[&str] = &["id", "label", "description", "session", "sets", "mute"];
const OBJECT_WORDS: &[&str] = &[
    "read",
    "create",
    "edit",
    "delete",
    "view_all",
    "modify_all",
    "view_all_fields",
];

pub fn set(Pair { key, line, value }: Pair<'_>, file: &mut FileRows) -> Result<()> {
    let keys = Keys::new(
        value,
        "a set",
        &[&["label", "description", "license", "session"], HOLDINGS].concat(),
    )?;
    let mut row = InputRow::new(Kind::PermissionSet, Role::Whole, line).named(key);
    let columns = [
        ("label", permission_set::LABEL),
        ("description", permission_set::DESCRIPTION),
        ("session", permission_set::HAS_ACTIVATION_REQUIRED),
    ];
    keys.copy(&mut row, &columns)?;
    row.set(
        permission_set::LICENSE,
        license(&keys, Role::mention_in(permission_set::LICENSE), line, file)?,
    );
    holder(row, permission_set::PERMISSIONS, &keys, file).map(drop)
}

pub fn profile(Pair { key, line, value }: Pair<'_>, file: &mut FileRows) -> Result<()> {
    let keys = Keys::new(
        value,
        "a profile",
        &[&["description", "license"], HOLDINGS].concat(),
    )?;
    let mut row = InputRow::new(Kind::Profile, Role::Whole, line).named(key);
    keys.copy(&mut row, &[("description", profile::DESCRIPTION)])?;
    row.set(
        profile::USER_LICENSE,
        license(&keys, Role::Mention, line, file)?,
    );
    let owner = InputValue::Row(file.add(&row)?);
    let set =
        InputRow::new(Kind::PermissionSet, Role::Whole, line).with(permission_set::PROFILE, owner);
    holder(set, permission_set::PERMISSIONS, &keys, file).map(drop)
}

pub fn group(Pair { key, line, value }: Pair<'_>, file: &mut FileRows) -> Result<()> {
    let keys = Keys::new(value, "a group", GROUP_KEYS)?;
    let mut row = InputRow::new(Kind::PermissionSetGroup, Role::Whole, line).named(key);
    let columns = [
        ("label", group::LABEL),
        ("description", group::DESCRIPTION),
        ("session", group::HAS_ACTIVATION_REQUIRED),
    ];
    keys.copy(&mut row, &columns)?;
    let group = file.add(&row)?;
    let mut members = Vec::new();
    for (name, line) in keys.names("sets")? {
        members.push((file.mention(Kind::PermissionSet, name, line)?, line));
    }
    if let Some(mute) = keys.get("mute") {
        let keys = Keys::new(mute, "`mute`", HOLDINGS)?;
        let name = format!("{key}_Muted");
        let mut row = InputRow::new(Kind::MutingPermissionSet, Role::Whole, mute.line).named(&name);
        keys.copy(&mut row, &[])?;
        members.push((
            holder(row, muting_set::PERMISSIONS, &keys, file)?,
            mute.line,
        ));
    }
    for (set, line) in members {
        let row = InputRow::new(Kind::PermissionSetGroupComponent, Role::Row, line);
        file.add(
            &row.with(component::GROUP, InputValue::Row(group))
                .with(component::SET, InputValue::Row(set)),
        )?;
    }
    Ok(())
}

fn license(
    keys: &Keys<'_>,
    role: Role,
    line: u32,
    file: &mut FileRows,
) -> Result<InputValue<'static>> {
    match keys.text("license")? {
        "" => Ok(InputValue::Null),
        name => file
            .add(&InputRow::new(Kind::UserLicense, role, line).named(name))
            .map(InputValue::Row),
    }
}

/// The user permissions listed under `key`, each in one state.
pub fn switches(
    keys: &Keys<'_>,
    key: &str,
    is_on: bool,
    file: &mut FileRows,
) -> Result<Vec<(RowNumber, bool)>> {
    let mention = |(name, line): (&str, u32)| {
        Ok((
            file.mention(Kind::UserPermission, bare_permission(name), line)?,
            is_on,
        ))
    };
    keys.names(key)?.into_iter().map(mention).collect()
}

/// `PermissionsApiEnabled` is the column's name for `ApiEnabled`, and "API Enabled" is its label.
fn bare_permission(name: &str) -> &str {
    if let Some(permission) = standard::permission_labelled(name) {
        return permission;
    }
    name.strip_prefix("Permissions")
        .filter(|rest| rest.starts_with(char::is_uppercase))
        .unwrap_or(name)
}

/// Adds a set or muting set with all that it holds.
fn holder(
    row: InputRow<'_>,
    permissions: &'static Column,
    keys: &Keys<'_>,
    file: &mut FileRows,
) -> Result<RowNumber> {
    let switches = switches(keys, "permissions", true, file)?;
    let parent = file.add(&row.with(permissions, InputValue::Switches(&switches)))?;
    for Pair { key, line, value } in keys.pairs("objects")? {
        let parse = |(word, line)| {
            ObjectAccess::parse(word).ok_or_else(|| unknown("access", word, line, OBJECT_WORDS))
        };
        let access: AccessSet = names(value, key)?
            .into_iter()
            .map(parse)
            .collect::<Result<_>>()?;
        let object = file.mention(Kind::EntityDefinition, key, line)?;
        file.bulk.grants(Kind::ObjectPermissions).push(Grant::new(
            parent,
            object,
            access.bits(),
            line,
        ));
    }
    for Pair { key, line, value } in keys.pairs("fields")? {
        let parse = |(word, line)| match FieldAccess::parse(word) {
            Some(FieldAccess::Read) => Ok(FieldGrant::READ),
            Some(FieldAccess::Edit) => Ok(FieldGrant::EDIT),
            _ => Err(unknown("field access", word, line, &["read", "edit"])),
        };
        let field = file.mention_field(key, line)?;
        let grant: FieldGrant = names(value, key)?
            .into_iter()
            .map(parse)
            .collect::<Result<_>>()?;
        file.bulk.grants(Kind::FieldPermissions).push(Grant::new(
            parent,
            field,
            grant.bits(),
            line,
        ));
    }
    for (name, line) in keys.names("tabs")? {
        let tab = file.mention_entity(TAB, name, line)?;
        let grant = Grant::new(parent, tab, TAB_LEVELS.bits("Visible").unwrap_or(0), line);
        file.bulk.grants(Kind::PermissionSetTabSetting).push(grant);
    }
    let own_keys = ENTITY_KEYS
        .into_iter()
        .filter_map(|(key, kind)| Some((kind.name(), keys.get(key)?)));
    for (entity_type, list) in own_keys.chain(
        keys.pairs("entities")?
            .into_iter()
            .map(|pair| (pair.key, pair.value)),
    ) {
        for (name, line) in names(list, entity_type)? {
            let entity = file.mention_entity(entity_type, name, line)?;
            file.bulk.grants(Kind::SetupEntityAccess).push(Grant::new(
                parent,
                entity,
                Grant::ENTITY,
                line,
            ));
        }
    }
    Ok(parent)
}
