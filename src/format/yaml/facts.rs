//! What is true whoever asks: licences, the kinds of fields, and objects without object permissions.

use super::keys::{Keys, recognize, unknown};
use super::sets::switches;
use super::sharing;
use super::tree::{Node, Pair};
use crate::format::error::Result;
use crate::format::rows::{FileRows, InputRow, InputValue, Role, field_name};
use crate::model::schema::{
    entity_definition, entity_particle, organization, set_license, user_license,
};
use crate::model::{Column, Kind};

const LICENSE_KEYS: &[&str] = &["id", "label", "allows", "excludes", "objects"];
const RULE_KEYS: &[&str] = &[
    "parent",
    "readable_by_all",
    "readable_with",
    "writable_with",
];
const RULE_COLUMNS: [&Column; 5] = [
    entity_definition::HAS_OBJECT_PERMISSIONS,
    entity_definition::IS_READABLE_BY_ALL,
    entity_definition::READABLE_WITH,
    entity_definition::WRITABLE_WITH,
    entity_definition::PARENT_OBJECT,
];
const FIELD_KEYS: &[&str] = &["kind", "type", "master", "read_is_enough"];
/// The types that decide how a rule compares a field, and metadata's word for each.
const DATA_TYPES: [(&str, &str); 5] = [
    ("text", "Text"),
    ("number", "Number"),
    ("date", "Date"),
    ("checkbox", "Checkbox"),
    ("id", "Lookup"),
];
/// Each kind of field, and whether it takes field permissions, can be set on a new record, and can be changed.
const FIELD_KINDS: [(&str, bool, bool, bool); 8] = [
    ("ordinary", true, true, true),
    ("required", false, true, true),
    ("master_detail", false, true, true),
    ("not_reparentable", false, true, false),
    ("formula", true, false, false),
    ("roll_up", true, false, false),
    ("auto_number", true, false, false),
    ("system", false, false, false),
];

/// Reads `builtins`, which says whether Salesforce's standard objects and fields exist in the org.
pub fn built_ins(node: &Node, file: &mut FileRows) -> Result<()> {
    let choices = [("salesforce", "true"), ("none", "false")];
    let has_built_ins = sharing::choice(node, "value of `builtins`", &choices)? == "true";
    let row = InputRow::new(Kind::Organization, Role::Row, node.line)
        .with(organization::HAS_BUILT_INS, InputValue::Bool(has_built_ins));
    file.add(&row).map(drop)
}

pub fn license(kind: Kind, Pair { key, line, value }: Pair<'_>, file: &mut FileRows) -> Result<()> {
    let [label, maximum, allowed_objects] = match kind {
        Kind::UserLicense => [
            user_license::LABEL,
            user_license::MAXIMUM_PERMISSIONS,
            user_license::ALLOWED_OBJECTS,
        ],
        _ => [
            set_license::LABEL,
            set_license::MAXIMUM_PERMISSIONS,
            set_license::ALLOWED_OBJECTS,
        ],
    };
    let keys = Keys::new(value, "a licence", LICENSE_KEYS)?;
    let permissions = [
        switches(&keys, "allows", true, file)?,
        switches(&keys, "excludes", false, file)?,
    ]
    .concat();
    let mut objects = list(&keys, "objects", Kind::EntityDefinition, file)?;
    if objects.is_empty() && keys.get("objects").is_some() {
        // A list of nothing, where null would allow every object.
        objects.push(';');
    }
    let mut row = InputRow::new(kind, Role::Whole, line).named(key);
    keys.copy(&mut row, &[("label", label)])?;
    file.add(
        &row.with(maximum, InputValue::Switches(&permissions))
            .with(allowed_objects, InputValue::Text(&objects)),
    )
    .map(drop)
}

pub fn object(Pair { key, line, value }: Pair<'_>, file: &mut FileRows) -> Result<()> {
    // Every column of the rule is stated, so that it replaces an earlier rule and leaves sharing alone.
    let mut row = InputRow::new(Kind::EntityDefinition, Role::Row, line).named(key);
    for column in RULE_COLUMNS {
        row.set(column, InputValue::Null);
    }
    if !value.is_map() {
        let word = value.text("an object's rule")?;
        recognize(word, &["ordinary"])
            .ok_or_else(|| unknown("rule", word, line, &[&["ordinary"], RULE_KEYS].concat()))?;
        row.set(
            entity_definition::HAS_OBJECT_PERMISSIONS,
            InputValue::Bool(true),
        );
        return file.add(&row).map(drop);
    }
    let known = [RULE_KEYS, sharing::OBJECT_KEYS].concat();
    let keys = Keys::new(value, "an object's rule", &known)?;
    let has_any = |wanted: &[&str]| wanted.iter().any(|key| keys.get(key).is_some());
    if has_any(sharing::OBJECT_KEYS) {
        sharing::object(key, line, &keys, file)?;
        if !has_any(RULE_KEYS) {
            return Ok(());
        }
    }
    let readable_with = list(&keys, "readable_with", Kind::UserPermission, file)?;
    let writable_with = list(&keys, "writable_with", Kind::UserPermission, file)?;
    if let Some(parent) = keys.get("parent") {
        file.mention(
            Kind::EntityDefinition,
            parent.text("`parent`")?,
            parent.line,
        )?;
    }
    row.set(
        entity_definition::HAS_OBJECT_PERMISSIONS,
        InputValue::Bool(false),
    );
    row.set(
        entity_definition::READABLE_WITH,
        InputValue::Text(&readable_with),
    );
    row.set(
        entity_definition::WRITABLE_WITH,
        InputValue::Text(&writable_with),
    );
    let columns = [
        ("parent", entity_definition::PARENT_OBJECT),
        ("readable_by_all", entity_definition::IS_READABLE_BY_ALL),
    ];
    keys.copy(&mut row, &columns)?;
    file.add(&row).map(drop)
}

/// A field's kind alone, or a map that may also give its type and its master.
pub fn field(Pair { key, line, value }: Pair<'_>, file: &mut FileRows) -> Result<()> {
    let name = field_name(key).map_err(|error| error.on_line(line))?;
    let mut row = InputRow::new(Kind::EntityParticle, Role::Row, line).named(&name);
    let mut kind = "";
    if value.is_map() {
        let keys = Keys::new(value, "a field", FIELD_KEYS)?;
        let columns = [
            ("master", entity_particle::MASTER_OBJECT),
            (
                "read_is_enough",
                entity_particle::WRITE_REQUIRES_MASTER_READ,
            ),
        ];
        keys.copy(&mut row, &columns)?;
        if let Some(node) = keys.get("type") {
            let data_type = sharing::choice(node, "type of field", &DATA_TYPES)?;
            row.set(entity_particle::DATA_TYPE, InputValue::Text(data_type));
        }
        if let Some(node) = keys.get("kind") {
            kind = node.text("`kind`")?;
        } else if keys.get("master").is_some() {
            kind = "master_detail";
        }
    } else {
        kind = value.text("a field's kind")?;
    }
    if !kind.is_empty() {
        let words = FIELD_KINDS.map(|(word, ..)| word);
        let (_, is_permissionable, is_creatable, is_updatable) = FIELD_KINDS
            .into_iter()
            .find(|(known, ..)| recognize(kind, &words) == Some(known))
            .ok_or_else(|| unknown("kind of field", kind, line, &words))?;
        row.set(
            entity_particle::IS_PERMISSIONABLE,
            InputValue::Bool(is_permissionable),
        );
        row.set(
            entity_particle::IS_CREATABLE,
            InputValue::Bool(is_creatable),
        );
        row.set(
            entity_particle::IS_UPDATABLE,
            InputValue::Bool(is_updatable),
        );
    }
    file.add(&row).map(drop)
}

/// The names under `key` as a list column. Each gets its record.
fn list(keys: &Keys<'_>, key: &str, kind: Kind, file: &mut FileRows) -> Result<String> {
    let names = keys.names(key)?;
    for (name, line) in &names {
        file.mention(kind, name, *line)?;
    }
    Ok(names
        .into_iter()
        .map(|(name, _)| name)
        .collect::<Vec<_>>()
        .join(";"))
}
