//! Sets, profiles, muting sets and groups in metadata XML.

use super::tree::Element;
use crate::format::error::{Result, quoted};
use crate::format::profiles::profile_in_file;
use crate::format::rows::{FileRows, Grant, InputRow, InputValue, Role, RowNumber};
use crate::format::warnings::Topic;
use crate::model::schema::{
    TAB, TAB_LEVELS, component, group, muting_set, permission_set, profile,
};
use crate::model::{AccessSet, Column, FieldGrant, Kind, name};

const UNREADABLE_FLAG: Topic = Topic::warning(
    "a flag is neither true nor false, so it counts as false",
    "write true or false, once",
);

const UNREADABLE_VISIBILITY: Topic = Topic::warning(
    "a tab's visibility cannot be read, so the tab is hidden",
    "write Visible, Available or None in a set, and DefaultOn, DefaultOff or Hidden in a profile",
);

const ACTIVATION: &str = "hasActivationRequired";
const MUTING_SETS: &str = "mutingPermissionSets";
#[rustfmt::skip]
const MUTED_ENTRIES: &[&str] = &[
    "objectPermissions", "fieldPermissions", "userPermissions", "customPermissions",
    "classAccesses", "pageAccesses", "flowAccesses", "agentAccesses", "applicationVisibilities",
    "tabSettings", "recordTypeVisibilities",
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
const FIELD_FLAGS: [(&str, FieldGrant); 2] = [
    ("readable", FieldGrant::READ),
    ("editable", FieldGrant::EDIT),
];
/// The stem of each entry that grants a setup entity, its children for name and flag, and the `SetupEntityType`.
const ENTITY_ENTRIES: [(&str, &str, &str, &str); 13] = [
    ("customPermission", "name", "enabled", "CustomPermission"),
    ("classAccess", "apexClass", "enabled", "ApexClass"),
    ("pageAccess", "apexPage", "enabled", "ApexPage"),
    ("flowAccess", "flow", "enabled", "FlowDefinition"),
    ("agentAccess", "agentName", "enabled", "BotDefinition"),
    ("applicationVisibilit", "application", "visible", "TabSet"),
    ("recordTypeVisibilit", "recordType", "visible", "RecordType"),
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
pub fn part(root: &Element, entries: &[Element], name: &str, file: &mut FileRows) -> Result<()> {
    let mut row = InputRow::new(Kind::PermissionSet, Role::Part, root.line).named(name);
    if root.flag(ACTIVATION)? {
        row.set(
            permission_set::HAS_ACTIVATION_REQUIRED,
            InputValue::Bool(true),
        );
    }
    holder(row, permission_set::PERMISSIONS, entries, file)
}

pub fn muting_set(root: &Element, name: &str, file: &mut FileRows) -> Result<()> {
    root.refuse_misspelt(MUTED_ENTRIES)?;
    let flags: Vec<&str> = OBJECT_FLAGS
        .iter()
        .map(|(flag, _)| *flag)
        .chain(["readable", "editable", "enabled"])
        .collect();
    for entry in &root.children {
        entry.refuse_misspelt(&flags)?;
    }
    let row = InputRow::new(Kind::MutingPermissionSet, Role::Whole, root.line).named(name);
    holder(
        row.with(muting_set::LABEL, InputValue::Text(root.text_of("label"))),
        muting_set::PERMISSIONS,
        &root.children,
        file,
    )
}

/// A profile, or one of its files. `file_name` is the name of that file or of its folder.
pub fn profile(
    root: &Element,
    entries: &[Element],
    file_name: &str,
    file: &mut FileRows,
) -> Result<()> {
    file.is_profile = true;
    let name = profile_in_file(file_name, root.flag("custom").unwrap_or_default());
    let mut row = InputRow::new(Kind::Profile, Role::Whole, root.line).named(name);
    // What this file leaves out, another file of the profile may state.
    if let Some(description) = root.all("description").next() {
        row.set(profile::DESCRIPTION, InputValue::Text(description.text()));
    }
    if let license @ InputValue::Row(_) = license(root, Role::Mention, file)? {
        row.set(profile::USER_LICENSE, license);
    }
    let owner = InputValue::Row(file.add(&row)?);
    let set = InputRow::new(Kind::PermissionSet, Role::Whole, root.line)
        .with(permission_set::PROFILE, owner);
    holder(set, permission_set::PERMISSIONS, entries, file)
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

/// Like a flag, a visibility that cannot be read gives nothing, and is an error in a muting set.
fn tab_level(entry: &Element, holder: Kind, file: &mut FileRows) -> Result<u8> {
    let word = entry.text_of("visibility");
    if let Some(bits) = TAB_LEVELS.bits(word).filter(|_| !word.is_empty()) {
        return Ok(bits);
    }
    let cause = format!("<visibility> is {}", quoted(word));
    if holder == Kind::MutingPermissionSet {
        return Err(entry.error(cause, "write Visible, Available or None"));
    }
    file.warn(UNREADABLE_VISIBILITY, entry.line, || cause);
    Ok(0)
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
            let bits = FIELD_FLAGS.map(|(name, grant)| (name, grant.bits()));
            let grant = grant(entry, parent, field, &bits, kind, file)?;
            file.bulk.grants(Kind::FieldPermissions).push(grant);
        } else if is_entry(entry, "objectPermission") {
            let name = entry.required("object")?;
            let object = file.mention(Kind::EntityDefinition, name, entry.line)?;
            let bits = OBJECT_FLAGS.map(|(name, access)| (name, access.bits()));
            let grant = grant(entry, parent, object, &bits, kind, file)?;
            file.bulk.grants(Kind::ObjectPermissions).push(grant);
        } else if is_entry(entry, "tabSetting") || is_entry(entry, "tabVisibilit") {
            let tab = file.mention_entity(TAB, entry.required("tab")?, entry.line)?;
            let grant = Grant::new(parent, tab, tab_level(entry, kind, file)?, entry.line);
            file.bulk.grants(Kind::PermissionSetTabSetting).push(grant);
        } else if let Some((_, name, switch, entity_type)) = ENTITY_ENTRIES
            .iter()
            .find(|(stem, ..)| is_entry(entry, stem))
        {
            let entity = file.mention_entity(entity_type, entry.required(name)?, entry.line)?;
            let grant = grant(
                entry,
                parent,
                entity,
                &[(switch, Grant::ENTITY)],
                kind,
                file,
            )?;
            file.bulk.grants(Kind::SetupEntityAccess).push(grant);
        }
    }
    Ok(())
}

/// The row for an entry. `bits` holds each child that is a flag, with the bit that it stands for.
fn grant(
    entry: &Element,
    parent: RowNumber,
    target: RowNumber,
    bits: &[(&str, u8)],
    holder: Kind,
    file: &mut FileRows,
) -> Result<Grant> {
    let mut grant = Grant::new(parent, target, 0, entry.line);
    grant.stated = 0;
    for &(name, bit) in bits {
        if entry.all(name).next().is_some() {
            grant.stated |= bit;
        }
        if flag(entry, name, holder, file)? {
            grant.flags |= bit;
        }
    }
    Ok(grant)
}
