//! What objects' and fields' metadata says about field permissions and sharing.

use std::path::Path;

use super::tree::Element;
use crate::format::error::Result;
use crate::format::files::file_name;
use crate::format::rows::{FileRows, InputRow, InputValue, Role, field_name};
use crate::model::schema::{entity_definition, entity_particle, record_type};
use crate::model::{Kind, name};

pub fn object(root: &Element, object: &str, file: &mut FileRows) -> Result<()> {
    let mut row = InputRow::new(Kind::EntityDefinition, Role::Row, root.line).named(object);
    for (element, column) in [
        ("sharingModel", entity_definition::INTERNAL_SHARING_MODEL),
        (
            "externalSharingModel",
            entity_definition::EXTERNAL_SHARING_MODEL,
        ),
    ] {
        // A project that only adds fields to an object says nothing about its default.
        if !root.text_of(element).is_empty() {
            row.set(column, InputValue::Text(root.text_of(element)));
        }
    }
    file.add(&row)?;
    for definition in root.all("recordTypes") {
        record_type(definition, object, definition.text_of("fullName"), file)?;
    }
    for definition in root.all("nameField") {
        field(definition, &format!("{object}.Name"), file)?;
    }
    for definition in root.all("fields") {
        let name = definition.required("fullName")?;
        field(definition, &format!("{object}.{name}"), file)?;
    }
    Ok(())
}

/// A file in `objects/OBJECT/fields/`, or one that is named `OBJECT.FIELD`.
pub fn field_file(root: &Element, name: &str, path: &Path, file: &mut FileRows) -> Result<()> {
    if name.contains('.') {
        return field(root, name, file);
    }
    let object = object_of(path, "fields")?;
    field(root, &format!("{object}.{name}"), file)
}

/// A file in `objects/OBJECT/recordTypes/`, or one that is named `OBJECT.NAME`.
pub fn record_type_file(
    root: &Element,
    name: &str,
    path: &Path,
    file: &mut FileRows,
) -> Result<()> {
    match name.split_once('.') {
        Some((object, name)) => record_type(root, object, name, file),
        None => record_type(root, &object_of(path, "recordTypes")?, name, file),
    }
}

/// The object in whose folder a file lies, directly or in the folder `inner`.
fn object_of(path: &Path, inner: &str) -> Result<String> {
    let path = std::path::absolute(path)?;
    let mut folders = path.ancestors().skip(1).map(file_name);
    let object = folders.find(|folder| !name::same(folder, inner));
    Ok(super::decoded(object.unwrap_or_default()).into_owned())
}

fn record_type(definition: &Element, object: &str, name: &str, file: &mut FileRows) -> Result<()> {
    if name.is_empty() {
        return Ok(());
    }
    let object = file.mention(Kind::EntityDefinition, object, definition.line)?;
    let row = InputRow::new(Kind::RecordType, Role::Row, definition.line)
        .named(name)
        .with(record_type::OBJECT, InputValue::Row(object))
        .with(
            record_type::LABEL,
            InputValue::Text(definition.text_of("label")),
        );
    file.add(&row).map(drop)
}

fn field(definition: &Element, full_name: &str, file: &mut FileRows) -> Result<()> {
    let full_name = field_name(full_name).map_err(|error| error.on_line(definition.line))?;
    let is_type = |wanted: &str| name::same(definition.text_of("type"), wanted);
    let is_computed =
        is_type("Summary") || is_type("AutoNumber") || !definition.text_of("formula").is_empty();
    let follows_object = is_type("MasterDetail") || definition.flag("required")?;
    let mut row = InputRow::new(Kind::EntityParticle, Role::Row, definition.line).named(&full_name);
    if !definition.text_of("type").is_empty() {
        row.set(
            entity_particle::DATA_TYPE,
            InputValue::Text(definition.text_of("type")),
        );
    }
    if is_type("MasterDetail") {
        // A flag that cannot be read asks for more, which is Edit on the master.
        let read_is_enough = definition.flag("writeRequiresMasterRead").unwrap_or(false);
        row.set(
            entity_particle::MASTER_OBJECT,
            InputValue::Text(definition.text_of("referenceTo")),
        );
        row.set(
            entity_particle::WRITE_REQUIRES_MASTER_READ,
            InputValue::Bool(read_is_enough),
        );
    }
    // A standard field's file lists what was customised, and leaves the rest to the built-in table.
    let is_custom = full_name
        .split_once('.')
        .is_some_and(|(_, field)| field.contains("__"));
    if is_custom || follows_object {
        row.set(
            entity_particle::IS_PERMISSIONABLE,
            InputValue::Bool(!follows_object),
        );
    }
    // A master-detail field is set once, unless its file allows reparenting in words that can be read.
    let is_set_once =
        is_type("MasterDetail") && !definition.flag("reparentableMasterDetail").unwrap_or(false);
    if is_custom || is_computed || is_set_once {
        row.set(
            entity_particle::IS_CREATABLE,
            InputValue::Bool(!is_computed),
        );
        row.set(
            entity_particle::IS_UPDATABLE,
            InputValue::Bool(!is_computed && !is_set_once),
        );
    }
    file.add(&row).map(drop)
}
