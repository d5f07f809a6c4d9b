//! What objects' and fields' metadata says about field permissions.

use std::path::Path;

use super::tree::Element;
use crate::format::error::Result;
use crate::format::files::file_name;
use crate::format::rows::{FileRows, InputRow, InputValue, Role, field_name};
use crate::model::schema::entity_particle;
use crate::model::{Kind, name};

pub fn object(root: &Element, object: &str, file: &mut FileRows) -> Result<()> {
    file.mention(Kind::EntityDefinition, object, root.line)?;
    root.all("nameField")
        .try_for_each(|definition| field(definition, &format!("{object}.Name"), file))?;
    root.all("fields").try_for_each(|definition| {
        field(
            definition,
            &format!("{object}.{}", definition.required("fullName")?),
            file,
        )
    })
}

/// A file in `objects/OBJECT/fields/`, or one that is named `OBJECT.FIELD`.
pub fn field_file(root: &Element, name: &str, path: &Path, file: &mut FileRows) -> Result<()> {
    if name.contains('.') {
        return field(root, name, file);
    }
    let path = std::path::absolute(path)?;
    let mut folders = path
        .ancestors()
        .skip(1)
        .map(file_name)
        .skip_while(|folder| name::same(folder, "fields"));
    let object = super::decoded(folders.next().unwrap_or_default());
    field(root, &format!("{object}.{name}"), file)
}

fn field(definition: &Element, full_name: &str, file: &mut FileRows) -> Result<()> {
    let full_name = field_name(full_name).map_err(|error| error.on_line(definition.line))?;
    let is_type = |wanted: &str| name::same(definition.text_of("type"), wanted);
    let is_computed =
        is_type("Summary") || is_type("AutoNumber") || !definition.text_of("formula").is_empty();
    let follows_object = is_type("MasterDetail") || definition.flag("required")?;
    let mut row = InputRow::new(Kind::EntityParticle, Role::Row, definition.line).named(&full_name);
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
    if is_custom || is_computed {
        row.set(
            entity_particle::IS_CREATABLE,
            InputValue::Bool(!is_computed),
        );
        row.set(
            entity_particle::IS_UPDATABLE,
            InputValue::Bool(!is_computed),
        );
    }
    file.add(&row).map(drop)
}
