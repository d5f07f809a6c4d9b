//! Refuses a header that lacks what its rows need, or whose unknown columns might limit access.

use super::header::Part;
use super::shape::Shape;
use crate::format::error::{LoadError, Result, quoted};
use crate::format::stage::Stage;
use crate::format::warnings::Topic;
use crate::format::words::squeezed;
use crate::model::schema::{assignment, group, permission_set, user, user_login};
use crate::model::{Column, Kind, Type, name};

const ALL_ACTIVE: Topic = Topic {
    message: "a table of users has no IsActive column, so they count as active",
    help: "export IsActive too",
};
const NO_FLAGS: Topic = Topic {
    message: "a table of permission rows has no flag column, so it gives nothing",
    help: "export PermissionsRead, PermissionsEdit and the other flags",
};

/// The columns that limit access, each with the stems that a column meant for it would hold.
const LIMITS: &[(&Column, &[&str])] = &[
    (
        assignment::EXPIRATION_DATE,
        &[
            "expir", "until", "enddate", "endson", "endsat", "validto", "validthr",
        ],
    ),
    (assignment::IS_REVOKED, &["revok", "revoc"]),
    (assignment::IS_ACTIVE, &["active", "disabled", "enabled"]),
    (
        user::IS_ACTIVE,
        &["active", "deactivat", "disabled", "suspended"],
    ),
    (user_login::IS_FROZEN, &["froz", "freez"]),
    (
        permission_set::HAS_ACTIVATION_REQUIRED,
        &["activation", "session"],
    ),
    (group::HAS_ACTIVATION_REQUIRED, &["activation", "session"]),
];

pub fn vet<'a>(
    shape: &Shape,
    unknown: impl Iterator<Item = &'a str>,
    given: Option<&Column>,
    line: u32,
    stage: &mut Stage,
) -> Result<()> {
    let kind = shape.kind;
    let unknown: Vec<&str> = unknown.collect();
    unknown
        .iter()
        .try_for_each(|header| refuse_doubtful(shape, header))?;
    if let Some(column) = missing_column(shape, given) {
        let near = name::nearest(column.name, &unknown)
            .map(|near| format!("did you mean that by {}?", quoted(near)));
        let by_name = column.reference().and_then(|to| {
            Some(format!(
                " or {}.{}",
                to.parent,
                to.to.first()?.name_column()?.name
            ))
        });
        let cause = format!(
            "this table of {kind} has no {}{} column",
            column.name,
            by_name.unwrap_or_default()
        );
        return Err(
            LoadError::new(cause).help(near.unwrap_or_else(|| "add it to the query".into()))
        );
    }
    let mut flags = kind
        .columns()
        .iter()
        .filter(|column| column.ty == Type::Bool);
    let topic = match kind {
        Kind::User => ALL_ACTIVE,
        Kind::ObjectPermissions | Kind::FieldPermissions => NO_FLAGS,
        _ => return Ok(()),
    };
    if flags.all(|column| shape.position(column).is_none()) {
        stage.warnings.add(topic, &stage.file, line, String::new);
    }
    Ok(())
}

fn missing_column(shape: &Shape, given: Option<&Column>) -> Option<&'static Column> {
    let has = |column: &Column| shape.has_reference(column) || given == Some(column);
    match shape.kind {
        kind if kind.name_column().is_some() => {
            kind.name_column().filter(|_| !shape.can_identify())
        }
        Kind::PermissionSetAssignment if has(assignment::ASSIGNEE) => {
            (!has(assignment::SET) && !has(assignment::GROUP)).then_some(assignment::SET)
        }
        Kind::UserLogin if has(user_login::USER) => shape
            .position(user_login::IS_FROZEN)
            .is_none()
            .then_some(user_login::IS_FROZEN),
        kind => kind.natural_key().find(|column| !has(column)),
    }
}

fn refuse_doubtful(shape: &Shape, header: &str) -> Result<()> {
    let word = squeezed(header);
    // A parent's column limits that parent, and a user's preferences limit nothing.
    let is_path = header.contains('.')
        && header
            .trim()
            .chars()
            .all(|c| c.is_alphanumeric() || "._".contains(c));
    if is_path || word.starts_with("userpreferences") || word.starts_with("userpermissions") {
        return Ok(());
    }
    let is_absent = |column: &'static Column| match shape.kind {
        Kind::User if column == user_login::IS_FROZEN => shape.part(Part::Frozen).is_none(),
        kind => column.kind == kind && shape.position(column).is_none(),
    };
    let resembles = |column: &Column, stems: &[&str]| {
        stems.iter().any(|stem| word.contains(stem))
            || name::nearest(&word, [column.name]).is_some()
    };
    match LIMITS
        .iter()
        .find(|(column, stems)| is_absent(column) && resembles(column, stems))
    {
        Some((column, _)) => Err(LoadError::new(format!(
            "the unknown column {} may limit access",
            quoted(header)
        ))
        .help(format!(
            "did you mean {}? Rename the column, or remove it",
            column.name
        ))),
        None => Ok(()),
    }
}
