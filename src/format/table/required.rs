//! Refuses a header that lacks what its rows need.

use super::columns::RecordColumns;
use crate::format::error::{LoadError, Result, quoted};
use crate::format::rows::FileRows;
use crate::format::warnings::Topic;
use crate::model::schema::{assignment, restriction_rule, user_login};
use crate::model::{Column, Kind, Type, name};

const ALL_ACTIVE: Topic = Topic::warning(
    "a table of users has no IsActive column, so they count as active",
    "export IsActive too",
);
const NO_FLAGS: Topic = Topic::warning(
    "a table of permission rows has no flag column, so it gives nothing",
    "export PermissionsRead, PermissionsEdit and the other flags",
);

/// `unknown` holds the position and header of each column that has no meaning.
pub fn check(
    columns: &RecordColumns,
    unknown: &[(usize, &str)],
    from_parent: Option<&Column>,
    line: u32,
    file: &mut FileRows,
) -> Result<()> {
    let kind = columns.kind;
    if let Some(column) = missing_column(columns, from_parent) {
        return Err(missing(column, unknown).on_line(line));
    }
    let topic = match kind {
        Kind::User => ALL_ACTIVE,
        Kind::ObjectPermissions | Kind::FieldPermissions => NO_FLAGS,
        _ => return Ok(()),
    };
    let has_flag = kind
        .columns()
        .iter()
        .any(|column| column.ty == Type::Bool && columns.position(column).is_some());
    if !has_flag {
        file.warn(topic, line, String::new);
    }
    Ok(())
}

fn missing_column(
    columns: &RecordColumns,
    from_parent: Option<&Column>,
) -> Option<&'static Column> {
    let has = |column: &'static Column| {
        columns.has_reference(column)
            || columns.position(column).is_some()
            || from_parent == Some(column)
    };
    let kind = columns.kind;
    if kind == Kind::RestrictionRule {
        let needed = [restriction_rule::OBJECT, restriction_rule::RECORD_FILTER];
        return needed.into_iter().find(|column| !has(column));
    }
    if let Some(name_column) = kind.name_column() {
        return (!columns.can_identify()).then_some(name_column);
    }
    if let Some(column) = kind
        .natural_key()
        .find(|column| column.required && !has(column))
    {
        return Some(column);
    }
    match kind {
        Kind::PermissionSetAssignment if !has(assignment::SET) && !has(assignment::GROUP) => {
            Some(assignment::SET)
        }
        Kind::UserLogin if !has(user_login::IS_FROZEN) => Some(user_login::IS_FROZEN),
        _ => None,
    }
}

fn missing(column: &Column, unknown: &[(usize, &str)]) -> LoadError {
    let mut names = column.name.to_owned();
    if let Some(reference) = column.reference()
        && let Some(name_column) = reference.to.first().and_then(|to| to.name_column())
    {
        names += &format!(" or {}.{}", reference.parent, name_column.name);
    }
    let help = match name::nearest(column.name, unknown.iter().map(|(_, header)| *header)) {
        Some(near) => format!("did you mean that by {}?", quoted(near)),
        None => "add it to the query".into(),
    };
    LoadError::new(format!(
        "this table of {} has no {names} column",
        column.kind
    ))
    .help(help)
}
