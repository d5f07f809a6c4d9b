//! What is true whoever asks: licences, the kinds of fields, and objects without object permissions.

use super::keys::{Keys, recognize, unknown};
use super::sets::switches;
use super::tree::Pair;
use crate::format::error::Result;
use crate::format::rows::{FileRows, InputRow, InputValue, Role, field_name};
use crate::model::Kind;
use crate::model::schema::{entity_definition, entity_particle, set_license, user_license};

const LICENSE_KEYS: &[&str] = &["id", "label", "allows", "excludes", "objects"];
const RULE_KEYS: &[&str] = &[
    "parent",
    "readable_by_all",
    "readable_with",
    "writable_with",
];
/// Each kind of field, whether it takes field permissions, and whether it can be written.
const FIELD_KINDS: [(&str, bool, bool); 7] = [
    ("ordinary", true, true),
    ("required", false, true),
    ("master_detail", false, true),
    ("formula", true, false),
    ("roll_up", true, false),
    ("auto_number", true, false),
    ("system", false, false),
];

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
    let row = InputRow::new(Kind::EntityDefinition, Role::Whole, line).named(key);
    if !value.is_map() {
        let word = value.text("an object's rule")?;
        recognize(word, &["ordinary"])
            .ok_or_else(|| unknown("rule", word, line, &[&["ordinary"], RULE_KEYS].concat()))?;
        return file
            .add(&row.with(
                entity_definition::HAS_OBJECT_PERMISSIONS,
                InputValue::Bool(true),
            ))
            .map(drop);
    }
    let keys = Keys::new(value, "an object's rule", RULE_KEYS)?;
    let readable_with = list(&keys, "readable_with", Kind::UserPermission, file)?;
    let writable_with = list(&keys, "writable_with", Kind::UserPermission, file)?;
    if let Some(parent) = keys.get("parent") {
        file.mention(
            Kind::EntityDefinition,
            parent.text("`parent`")?,
            parent.line,
        )?;
    }
    let mut row = row
        .with(
            entity_definition::HAS_OBJECT_PERMISSIONS,
            InputValue::Bool(false),
        )
        .with(
            entity_definition::READABLE_WITH,
            InputValue::Text(&readable_with),
        )
        .with(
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

pub fn field(Pair { key, line, value }: Pair<'_>, file: &mut FileRows) -> Result<()> {
    let name = field_name(key).map_err(|error| error.on_line(line))?;
    let (word, words) = (
        value.text("a field's kind")?,
        FIELD_KINDS.map(|(word, ..)| word),
    );
    let (_, is_permissionable, is_writable) = FIELD_KINDS
        .into_iter()
        .find(|(kind, ..)| recognize(word, &words) == Some(kind))
        .ok_or_else(|| unknown("kind of field", word, line, &words))?;
    let row = InputRow::new(Kind::EntityParticle, Role::Row, line)
        .named(&name)
        .with(
            entity_particle::IS_PERMISSIONABLE,
            InputValue::Bool(is_permissionable),
        )
        .with(entity_particle::IS_CREATABLE, InputValue::Bool(is_writable))
        .with(entity_particle::IS_UPDATABLE, InputValue::Bool(is_writable));
    file.add(&row).map(drop)
}

/// The names under `key` as a list column. Each gets its record.
fn list(keys: &Keys<'_>, key: &str, kind: Kind, file: &mut FileRows) -> Result<String> {
    let names = keys.names(key)?;
    names
        .iter()
        .try_for_each(|(name, line)| file.mention(kind, name, *line).map(drop))?;
    Ok(names
        .into_iter()
        .map(|(name, _)| name)
        .collect::<Vec<_>>()
        .join(";"))
}
