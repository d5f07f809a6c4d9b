//! Sets, profiles, muting sets and groups in metadata XML.

use super::tree::Element;
use crate::format::error::{Result, quoted};
use crate::format::rows::{FileRows, Grant, InputRow, InputValue, Role};
use crate::format::warnings::Topic;
use crate::model::schema::{component, group, muting_set, permission_set, profile};
use crate::model::{AccessSet, Column, FieldGrant, Kind, name};

const UNREADABLE_FLAG: Topic = Topic::warning(
    "a flag is neither true nor false, so it counts as false",
    "write true or false, once",
);

const ACTIVATION: &str = "hasActivationRequired";
const MUTING_SETS: &str = "mutingPermissionSets";
#[rustfmt::skip]
const MUTED_ENTRIES: &[&str] = &[
    "objectPermissions", "fieldPermissions", "userPermissions", "customPermissions",
    "classAccesses", "pageAccesses", "flowAccesses", "agentAccesses", "applicationVisibilities",
];

const OBJECT_FLAGS: [(&str, AccessSet); 7] = [
    ("allowRead", AccessSet::READ),
    ("allowCreate", AccessSet::CREATE),
    ("allowEdit", AccessSet::EDIT),
    ("allowDelete", AccessSet::DELETE),
    ("viewAllRecords", AccessSet::VIEW_ALL_RECORDS),
    ("modifyAllRecords", AccessSet::MODIFY_ALL_RECORDS),
    ("viewAllFields", AccessSet::VIEW_ALL_FIELDS),
];
/// The stem of each entry that grants a setup entity, its children for name and flag, and the `SetupEntityType`.
const ENTITY_ENTRIES: [(&str, &str, &str, &str); 12] = [
    ("customPermission", "name", "enabled", "CustomPermission"),
    ("classAccess", "apexClass", "enabled", "ApexClass"),
    ("pageAccess", "apexPage", "enabled", "ApexPage"),
    ("flowAccess", "flow", "enabled", "FlowDefinition"),
    ("agentAccess", "agentName", "enabled", "BotDefinition"),
    ("applicationVisibilit", "application", "visible", "TabSet"),
    (
        "customMetadataTypeAccess",
        "name",
        "enabled",
        "CustomEntityDefinition",
    ),
    (
        "customSettingAccess",
        "name",
        "enabled",
        "CustomEntityDefinition",
    ),
    (
        "emailRoutingAddressAccess",
        "name",
        "enabled",
        "EmailRoutingAddress",
    ),
    (
        "externalCredentialPrincipalAccess",
        "externalCredentialPrincipal",
        "enabled",
        "ExternalCredentialParameter",
    ),
    (
        "externalDataSourceAccess",
        "externalDataSource",
        "enabled",
        "ExternalDataSource",
    ),
    (
        "servicePresenceStatusAccess",
        "servicePresenceStatus",
        "enabled",
        "ServicePresenceStatus",
    ),
];

pub fn set(root: &Element, name: &str, file: &mut FileRows) -> Result<()> {
    root.refuse_misspelt(&[ACTIVATION])?;
    let row = InputRow::new(Kind::PermissionSet, Role::Whole, root.line)
        .named(name)
        .with(
            permission_set::LABEL,
            InputValue::Text(root.text_of("label")),
        )
        .with(
            permission_set::DESCRIPTION,
            InputValue::Text(root.text_of("description")),
        )
        .with(
            permission_set::HAS_ACTIVATION_REQUIRED,
            InputValue::Bool(root.flag(ACTIVATION)?),
        )
        .with(
            permission_set::LICENSE,
            license(root, Role::mention_in(permission_set::LICENSE), file)?,
        );
    holder(row, permission_set::PERMISSIONS, &root.children, file)
}

/// One file of a decomposed set. Its root is a set with some of the entries, or a single entry.
pub fn part(root: &Element, name: &str, file: &mut FileRows) -> Result<()> {
    let mut row = InputRow::new(Kind::PermissionSet, Role::Part, root.line).named(name);
    if root.flag(ACTIVATION)? {
        row.set(
            permission_set::HAS_ACTIVATION_REQUIRED,
            InputValue::Bool(true),
        );
    }
    let is_wrapper = ["PermissionSet", "ObjectSettings"]
        .iter()
        .any(|wrapper| name::same(wrapper, &root.name));
    holder(
        row,
        permission_set::PERMISSIONS,
        if is_wrapper {
            &root.children
        } else {
            std::slice::from_ref(root)
        },
        file,
    )
}

pub fn muting_set(root: &Element, name: &str, file: &mut FileRows) -> Result<()> {
    root.refuse_misspelt(MUTED_ENTRIES)?;
    let flags: Vec<&str> = OBJECT_FLAGS
        .iter()
        .map(|(flag, _)| *flag)
        .chain(["readable", "editable", "enabled"])
        .collect();
    root.children
        .iter()
        .try_for_each(|entry| entry.refuse_misspelt(&flags))?;
    let row = InputRow::new(Kind::MutingPermissionSet, Role::Whole, root.line).named(name);
    holder(
        row.with(muting_set::LABEL, InputValue::Text(root.text_of("label"))),
        muting_set::PERMISSIONS,
        &root.children,
        file,
    )
}

pub fn profile(root: &Element, name: &str, file: &mut FileRows) -> Result<()> {
    let row = InputRow::new(Kind::Profile, Role::Whole, root.line)
        .named(name)
        .with(
            profile::DESCRIPTION,
            InputValue::Text(root.text_of("description")),
        )
        .with(profile::USER_LICENSE, license(root, Role::Mention, file)?);
    let owner = InputValue::Row(file.add(&row)?);
    let set = InputRow::new(Kind::PermissionSet, Role::Whole, root.line)
        .with(permission_set::PROFILE, owner);
    holder(set, permission_set::PERMISSIONS, &root.children, file)
}

pub fn group(root: &Element, name: &str, file: &mut FileRows) -> Result<()> {
    root.refuse_misspelt(&[ACTIVATION, MUTING_SETS])?;
    let row = InputRow::new(Kind::PermissionSetGroup, Role::Whole, root.line)
        .named(name)
        .with(group::LABEL, InputValue::Text(root.text_of("label")))
        .with(
            group::DESCRIPTION,
            InputValue::Text(root.text_of("description")),
        )
        .with(group::STATUS, InputValue::Text(root.text_of("status")))
        .with(
            group::HAS_ACTIVATION_REQUIRED,
            InputValue::Bool(root.flag(ACTIVATION)?),
        );
    let group = InputValue::Row(file.add(&row)?);
    for (element, kind) in [
        ("permissionSets", Kind::PermissionSet),
        (MUTING_SETS, Kind::MutingPermissionSet),
    ] {
        for member in root.all(element) {
            let set = match member.text() {
                "" => InputValue::Null,
                name => InputValue::Row(file.mention(kind, name, member.line)?),
            };
            let row = InputRow::new(Kind::PermissionSetGroupComponent, Role::Row, member.line);
            file.add(&row.with(component::GROUP, group).with(component::SET, set))?;
        }
    }
    Ok(())
}

fn license(root: &Element, role: Role, file: &mut FileRows) -> Result<InputValue<'static>> {
    match root
        .all("license")
        .chain(root.all("userLicense"))
        .find(|license| !license.text().is_empty())
    {
        Some(license) => file
            .add(&InputRow::new(Kind::UserLicense, role, license.line).named(license.text()))
            .map(InputValue::Row),
        None => Ok(InputValue::Null),
    }
}

/// Entries are named in the plural inside a set, and in the singular as the root of a part.
fn is_entry(element: &Element, stem: &str) -> bool {
    let is_ending = |rest: &str| {
        ["", "s", "es", "y", "ies"]
            .iter()
            .any(|ending| name::same(ending, rest))
    };
    name::strip_prefix(&element.name, stem).is_some_and(is_ending)
}

/// A grant that cannot be read is not given. A mute that cannot be read is an error.
fn flag(entry: &Element, name: &str, holder: Kind, file: &mut FileRows) -> Result<bool> {
    match entry.flag(name) {
        Err(_) if holder == Kind::PermissionSet => {
            let detail = || format!("<{name}> is {}", quoted(entry.text_of(name)));
            file.warn(UNREADABLE_FLAG, entry.line, detail);
            Ok(false)
        }
        result => result,
    }
}

fn holder(
    row: InputRow<'_>,
    permissions: &'static Column,
    entries: &[Element],
    file: &mut FileRows,
) -> Result<()> {
    let kind = row.kind;
    let mut switches = Vec::new();
    for entry in entries
        .iter()
        .filter(|entry| is_entry(entry, "userPermission"))
    {
        switches.push((
            file.mention(Kind::UserPermission, entry.required("name")?, entry.line)?,
            flag(entry, "enabled", kind, file)?,
        ));
    }
    // Two entries for one permission add up, as two rows do.
    switches.sort_by_key(|(_, is_on)| *is_on);
    let parent = file.add(&row.with(permissions, InputValue::Switches(&switches)))?;
    for entry in entries {
        if is_entry(entry, "fieldPermission") {
            let field = file.mention_field(entry.required("field")?, entry.line)?;
            let grant = FieldGrant::new(
                flag(entry, "readable", kind, file)?,
                flag(entry, "editable", kind, file)?,
            );
            file.bulk.grants(Kind::FieldPermissions).push(Grant::new(
                parent,
                field,
                grant.bits(),
                entry.line,
            ));
        } else if is_entry(entry, "objectPermission") {
            let object = file.mention(
                Kind::EntityDefinition,
                entry.required("object")?,
                entry.line,
            )?;
            let mut access = AccessSet::empty();
            for (switch, one) in OBJECT_FLAGS {
                access.set(one, flag(entry, switch, kind, file)?);
            }
            file.bulk.grants(Kind::ObjectPermissions).push(Grant::new(
                parent,
                object,
                access.bits(),
                entry.line,
            ));
        } else if let Some((_, name, switch, entity_type)) = ENTITY_ENTRIES
            .iter()
            .find(|(stem, ..)| is_entry(entry, stem))
        {
            let entity = file.mention_entity(entity_type, entry.required(name)?, entry.line)?;
            let flags = if flag(entry, switch, kind, file)? {
                Grant::ENTITY
            } else {
                0
            };
            file.bulk
                .grants(Kind::SetupEntityAccess)
                .push(Grant::new(parent, entity, flags, entry.line));
        }
    }
    Ok(())
}
