//! The rules for a set's rows: object, field and setup entity permissions.

use super::WriteError;
use super::error::{Result, excerpt};
use super::relations::grantor_of;
use crate::model::schema::{
    Amount, OBJECT_ACCESS_COLUMNS, entity_access, entity_definition, field_permissions,
    object_permissions,
};
use crate::model::{AccessSet, Column, Kind, Record, Value, name, standard};
use crate::snapshot;
use crate::tables::Tables;

fn is_on(record: &Record, column: &Column) -> bool {
    *record.get(column) == Value::Bool(true)
}

/// Whether this is a grant row that grants nothing, which is no row.
pub fn is_blank(record: &Record) -> bool {
    match record.kind().grant_type().map(|grant| grant.amount) {
        Some(Amount::Flags(flags)) => !flags.iter().any(|flag| is_on(record, flag)),
        Some(Amount::Level(column, levels)) => levels.bits(record.get(column).text()) == Some(0),
        Some(Amount::Presence) | None => false,
    }
}

/// In a muting set true means muted, so nothing depends on anything.
fn grants(tables: &Tables, record: &Record) -> Result<bool> {
    if is_blank(record) {
        let message = format!(
            "{} needs a flag that is true: no access is no record",
            record.kind()
        );
        return Err(WriteError::integrity(message).on_field("PermissionsRead"));
    }
    Ok(grantor_of(tables, record).is_some_and(|set| set.kind() == Kind::PermissionSet))
}

pub fn check_object(tables: &Tables, record: &Record) -> Result<()> {
    let value = record.get(object_permissions::OBJECT);
    let object = value.text();
    let shown = excerpt(value.text());
    let stated = tables
        .target(object_permissions::OBJECT, value)
        .and_then(|row| row.fact(entity_definition::HAS_OBJECT_PERMISSIONS));
    let takes_rows = !tables.has_built_ins()
        || standard::object_rule(object).is_none_or(|rule| rule.yields_to_rows);
    if !stated.unwrap_or(takes_rows) {
        let message = format!(
            "{shown} takes no object permissions, unless its EntityDefinition has HasObjectPermissions"
        );
        return Err(WriteError::integrity(message).on(object_permissions::OBJECT));
    }
    if !grants(tables, record)? {
        return Ok(());
    }
    let held = OBJECT_ACCESS_COLUMNS
        .into_iter()
        .filter(|(_, column)| is_on(record, column));
    let held: AccessSet = held.map(|(access, _)| access).collect();
    let lacking = held
        .members()
        .map(|access| (access, access.needs(standard::is_big_object(object)) - held));
    let Some((access, lacks)) = lacking.filter(|(_, lacks)| !lacks.is_empty()).last() else {
        return Ok(());
    };
    let names: Vec<_> = lacks.members().map(|needed| needed.name()).collect();
    let error = WriteError::integrity(format!(
        "{} on {shown} depends on {}",
        access.name(),
        names.join(", ")
    ));
    let columns = OBJECT_ACCESS_COLUMNS
        .into_iter()
        .filter(|(other, _)| *other == access || lacks.has(*other));
    Err(columns.fold(error, |error, (_, column)| error.on(column)))
}

pub fn check_field(tables: &Tables, record: &mut Record) -> Result<()> {
    use field_permissions::{EDIT, FIELD, OBJECT, READ};
    let full_name = record.get(FIELD).text().to_owned();
    let (object, field) = standard::split_field(&full_name).unwrap_or_default();
    let shown = excerpt(&full_name);
    derive(record, OBJECT, object, shown)?;
    let facts = snapshot::field_facts(tables, object, field);
    if !facts.permissionable {
        let message = format!("{shown} takes no field permissions: it follows its object");
        return Err(WriteError::integrity(message).on(FIELD));
    }
    if !grants(tables, record)? || !is_on(record, EDIT) {
        return Ok(());
    }
    if !is_on(record, READ) {
        return Err(
            WriteError::integrity(format!("Edit on {shown} depends on Read"))
                .on(READ)
                .on(EDIT),
        );
    }
    if !facts.createable && !facts.updateable {
        return Err(WriteError::integrity(format!(
            "nobody can write {shown}, so only Read can be granted"
        ))
        .on(EDIT));
    }
    Ok(())
}

pub fn check_entity(tables: &Tables, record: &mut Record) -> Result<()> {
    let Some(entity) = tables.target(entity_access::ENTITY, record.get(entity_access::ENTITY))
    else {
        return Ok(());
    };
    derive(
        record,
        entity_access::ENTITY_TYPE,
        entity.entity_type(),
        excerpt(&entity.full_name()),
    )
}

/// Puts a row's level into its stored spelling.
pub fn check_level(record: &mut Record) -> Result<()> {
    let Some(Amount::Level(column, levels)) = record.kind().grant_type().map(|grant| grant.amount)
    else {
        return Ok(());
    };
    let word = record.get(column).text();
    let message = match levels.bits(word) {
        None => format!(
            "{} must be one of {}, not {:?}",
            column.name,
            levels.choices(),
            excerpt(word)
        ),
        Some(0) => format!(
            "a new {} cannot be {word}: no access is no record",
            record.kind()
        ),
        Some(bits) => {
            record.set(column, levels.word(bits));
            return Ok(());
        }
    };
    Err(WriteError::integrity(message).on(column))
}

/// Sets a column whose value follows from `subject`. The caller may have stated it, but not otherwise.
fn derive(record: &mut Record, column: &Column, value: &str, subject: &str) -> Result<()> {
    let stated = record.get(column).text();
    if !stated.is_empty() && !name::same(stated, value) {
        let message = format!(
            "the {} of {subject} is {}, not {:?}",
            column.name,
            excerpt(value),
            excerpt(stated)
        );
        return Err(WriteError::integrity(message).on(column));
    }
    record.set(column, value);
    Ok(())
}
