//! Ids and names: what they may look like, and that none of them matches two records.

use super::WriteError;
use super::error::{Result, excerpt, title};
use crate::model::schema::{entity_access, user};
use crate::model::{Column, Id, Kind, Record, Switches, Type, Value, name};
use crate::tables::{Row, Tables};

const MAX_API_NAME: usize = 80;
const MAX_NAMESPACE: usize = 15;

/// Whether an object, a field or a user permission can be called this. `%` is in build placeholders,
/// and products that are not Salesforce have names such as `invoices:read` and `read-only`.
pub fn is_identifier(text: &str) -> bool {
    let starts_well = text.starts_with(|first: char| first.is_ascii_alphabetic() || first == '%');
    starts_well
        && name::is_plain(text)
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"_%-:/".contains(&byte))
}

/// Whether two values of a column are equal, by the column's rule for letter case.
pub fn same(column: &Column, a: &Value, b: &Value) -> bool {
    if let (Value::Text(a), Value::Text(b)) = (a, b) {
        column.same_text(a, b)
    } else {
        a == b
    }
}

fn is_api_name(text: &str, limit: usize) -> bool {
    is_identifier(text)
        && text.len() <= limit
        && !text.contains("__")
        && !text.contains('%')
        && !text.ends_with('_')
}

/// Only what changes is checked, so that a record that an import brought can still be updated.
pub fn check(tables: &Tables, old: Option<&Record>, record: &Record) -> Result<()> {
    let is_new =
        |column: &Column| old.is_none_or(|old| !same(column, old.get(column), record.get(column)));
    for (column, value) in record
        .values()
        .filter(|(column, value)| **value != Value::Null && is_new(column))
    {
        check_spelling(tables, column, value)?;
        if let (Type::Id, Some(id)) = (column.ty, value.id()) {
            check_id(tables, record.kind(), id)?;
        }
        if [user::ID, user::USERNAME, user::FEDERATION_IDENTIFIER].contains(&column) {
            check_names_one_user(tables, column, record)?;
        }
    }
    let kind = record.kind();
    match kind
        .natural_key()
        .any(is_new)
        .then(|| tables.by_natural_key(record))
        .flatten()
    {
        Some(twin) => {
            let fields: Vec<_> = kind
                .natural_key()
                .filter(|column| *record.get(column) != Value::Null)
                .map(|column| column.name.to_owned())
                .collect();
            let message = format!(
                "a {kind} with this {} exists already, with the id {}",
                fields.join(" and "),
                twin.id()
            );
            Err(WriteError {
                fields,
                ..WriteError::duplicate(message)
            })
        }
        None => Ok(()),
    }
}

fn check_spelling(tables: &Tables, column: &Column, value: &Value) -> Result<()> {
    use Kind::*;
    let id_text = value.id().map(Id::to_string);
    let text = id_text.as_deref().unwrap_or(value.text());
    let names_a = |kind| column.targets() == [kind] || (column.is_name && column.kind == kind);
    let api_name = |limit| {
        let rule = "letters, digits, `-`, `:`, `/` and single underscores, \
                    with a letter first and no underscore last";
        (
            is_api_name(text, limit),
            format!("an API name: at most {limit} {rule}"),
        )
    };
    let is_plain_name = names_a(EntityDefinition) || names_a(UserPermission);
    let (fits, wanted) = match column.kind {
        _ if !column.targets().is_empty() && tables.target(column, value).is_some() => {
            return Ok(());
        }
        // An org that is not Salesforce's takes every name that its YAML could hold.
        _ if !tables.has_built_ins() && is_plain_name => (
            Switches::can_hold(text),
            "a name: it has a dot or a space, or starts with a dash".into(),
        ),
        _ if !tables.has_built_ins() && names_a(EntityParticle) => clean_name(text),
        // A double underscore would read as a namespace.
        _ if !tables.has_built_ins() && column.in_key && !text.contains("__") => clean_name(text),
        _ if names_a(EntityParticle) => (
            text.split('.').all(is_identifier),
            "a field's API name".into(),
        ),
        _ if is_plain_name => (is_identifier(text), "an API name".into()),
        kind if kind.namespace_column() == Some(column) => api_name(MAX_NAMESPACE),
        kind if column.is_name
            && (kind.namespace_column().is_some() || kind == PermissionSetLicense) =>
        {
            api_name(MAX_API_NAME)
        }
        _ if column.in_key || column.indexed || column.ty == Type::Id => clean_name(text),
        _ => return Ok(()),
    };
    if fits {
        return Ok(());
    }
    Err(WriteError::integrity(format!(
        "{} {:?} is not {wanted}",
        column.name,
        excerpt(text)
    ))
    .on(column))
}

fn clean_name(text: &str) -> (bool, String) {
    let is_clean = text.trim() == text && !text.contains(char::is_control);
    (
        is_clean,
        "a name: it has a control character, or a space at one end".into(),
    )
}

/// A reference holds an id alone, so an id that a caller chooses must tell its record's type.
fn check_id(tables: &Tables, kind: Kind, id: &Id) -> Result<()> {
    let fits = match kind {
        Kind::User => true,
        Kind::SetupEntity => {
            matches!(id, Id::Salesforce { .. }) && id.kind().is_none_or(|named| named == kind)
        }
        _ => id.kind() == Some(kind),
    };
    if !fits {
        let message = format!(
            "{:?} cannot be the id of a {kind}; leave Id out to get one",
            excerpt(&id.to_string())
        );
        return Err(WriteError::malformed_id(message).on(kind.id_column()));
    }
    let entities = entity_access::ENTITY.targets();
    // A record's owner may be either, so one id for both would fail every call about records.
    let owners = [Kind::User, Kind::Group];
    let rivals: &[Kind] = if entities.contains(&kind) {
        entities
    } else if owners.contains(&kind) {
        &owners
    } else {
        &[kind]
    };
    match rivals.iter().find_map(|kind| tables.by_id(*kind, id)) {
        Some(twin) => Err(
            WriteError::duplicate(format!("{} has the id {id}", title(twin))).on(kind.id_column()),
        ),
        None => Ok(()),
    }
}

/// A check names its user by any of three columns, and is denied if that matches two users.
fn check_names_one_user(tables: &Tables, column: &Column, record: &Record) -> Result<()> {
    let value = record.get(column);
    let spellings = value
        .id()
        .map_or_else(|| vec![value.text().to_owned()], spellings);
    for text in &spellings {
        let by_name = [user::USERNAME, user::FEDERATION_IDENTIFIER]
            .into_iter()
            .flat_map(|other| tables.with_text(other, text).map(move |row| (other, row)))
            .filter(|(other, row)| *other != column || column.same_text(row.text(column), text));
        // Two ids that differ in letter case alone are two users.
        let by_id = (column != user::ID)
            .then(|| with_id_in_any_case(tables, text))
            .into_iter()
            .flatten();
        let mut matches = by_name.chain(by_id.map(|row| (user::ID, row)));
        if let Some((other, rival)) = matches.find(|(_, row)| Some(&row.id()) != record.id()) {
            let text = excerpt(text);
            let id = rival.id();
            let rival = title(rival);
            let message = format!(
                "{} {text:?} is already the {} of {rival} ({id})",
                column.name, other.name
            );
            return Err(WriteError::duplicate(message).on(column));
        }
    }
    Ok(())
}

/// Each text that names this id.
fn spellings(id: &Id) -> Vec<String> {
    match *id {
        Id::Salesforce { high, low, .. } => [false, true]
            .map(|has_suffix| {
                Id::Salesforce {
                    high,
                    low,
                    has_suffix,
                }
                .to_string()
            })
            .into(),
        Id::Other(_) => vec![id.to_string()],
    }
}

fn with_id_in_any_case<'a>(tables: &'a Tables, text: &'a str) -> Vec<Row<'a>> {
    let mut users: Vec<_> = tables.with_text(user::ID, text).collect();
    // Salesforce ids are filed as numbers. Only text of their shape, which is rare, costs a look at each user.
    if let Some(short) = text
        .get(..15)
        .filter(|short| matches!(text.len(), 15 | 18) && Id::salesforce(short).is_some())
    {
        let is_like = |id: &Id| {
            id.with_text(|id| {
                id.get(..15)
                    .is_some_and(|id| id.eq_ignore_ascii_case(short))
            }) && spellings(id)
                .iter()
                .any(|spelling| spelling.eq_ignore_ascii_case(text))
        };
        users.extend(tables.rows(Kind::User).filter(|row| is_like(&row.id())));
    }
    users
}
