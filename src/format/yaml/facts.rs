//! What is true whoever asks: licences, the kinds of fields, and objects without object permissions.

use super::keys::{Keys, recognize, unknown};
use super::sets::switches;
use super::tree::Pair;
use crate::format::error::Result;
use crate::format::stage::{Given, Role, Sketch, Stage, field_name};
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

pub fn license(kind: Kind, Pair { key, line, value }: Pair<'_>, stage: &mut Stage) -> Result<()> {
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
        switches(&keys, "allows", true, stage)?,
        switches(&keys, "excludes", false, stage)?,
    ]
    .concat();
    let mut objects = list(&keys, "objects", Kind::EntityDefinition, stage)?;
    if objects.is_empty() && keys.get("objects").is_some() {
        // A list of nothing, where null would allow every object.
        objects.push(';');
    }
    let mut sketch = Sketch::new(kind, Role::Whole, line).named(key);
    keys.copy(&mut sketch, &[("label", label)])?;
    stage
        .add(
            &sketch
                .with(maximum, Given::Switches(&permissions))
                .with(allowed_objects, Given::Text(&objects)),
        )
        .map(drop)
}

pub fn object(Pair { key, line, value }: Pair<'_>, stage: &mut Stage) -> Result<()> {
    let sketch = Sketch::new(Kind::EntityDefinition, Role::Whole, line).named(key);
    if !value.is_map() {
        let word = value.text("an object's rule")?;
        recognize(word, &["ordinary"])
            .ok_or_else(|| unknown("rule", word, line, &[&["ordinary"], RULE_KEYS].concat()))?;
        return stage
            .add(&sketch.with(entity_definition::HAS_OBJECT_PERMISSIONS, Given::Bool(true)))
            .map(drop);
    }
    let keys = Keys::new(value, "an object's rule", RULE_KEYS)?;
    let readable_with = list(&keys, "readable_with", Kind::UserPermission, stage)?;
    let writable_with = list(&keys, "writable_with", Kind::UserPermission, stage)?;
    if let Some(parent) = keys.get("parent") {
        stage.mention(
            Kind::EntityDefinition,
            parent.text("`parent`")?,
            parent.line,
        )?;
    }
    let mut sketch = sketch
        .with(
            entity_definition::HAS_OBJECT_PERMISSIONS,
            Given::Bool(false),
        )
        .with(
            entity_definition::READABLE_WITH,
            Given::Text(&readable_with),
        )
        .with(
            entity_definition::WRITABLE_WITH,
            Given::Text(&writable_with),
        );
    let columns = [
        ("parent", entity_definition::PARENT_OBJECT),
        ("readable_by_all", entity_definition::IS_READABLE_BY_ALL),
    ];
    keys.copy(&mut sketch, &columns)?;
    stage.add(&sketch).map(drop)
}

pub fn field(Pair { key, line, value }: Pair<'_>, stage: &mut Stage) -> Result<()> {
    let name = field_name(key).map_err(|error| error.on_line(line))?;
    let (word, words) = (
        value.text("a field's kind")?,
        FIELD_KINDS.map(|(word, ..)| word),
    );
    let (_, is_permissionable, is_writable) = FIELD_KINDS
        .into_iter()
        .find(|(kind, ..)| recognize(word, &words) == Some(kind))
        .ok_or_else(|| unknown("kind of field", word, line, &words))?;
    let sketch = Sketch::new(Kind::EntityParticle, Role::Row, line)
        .named(&name)
        .with(
            entity_particle::IS_PERMISSIONABLE,
            Given::Bool(is_permissionable),
        )
        .with(entity_particle::IS_CREATABLE, Given::Bool(is_writable))
        .with(entity_particle::IS_UPDATABLE, Given::Bool(is_writable));
    stage.add(&sketch).map(drop)
}

/// The names under `key` as a list column. Each gets its record.
fn list(keys: &Keys<'_>, key: &str, kind: Kind, stage: &mut Stage) -> Result<String> {
    let names = keys.names(key)?;
    names
        .iter()
        .try_for_each(|(name, line)| stage.mention(kind, name, *line).map(drop))?;
    Ok(names
        .into_iter()
        .map(|(name, _)| name)
        .collect::<Vec<_>>()
        .join(";"))
}
