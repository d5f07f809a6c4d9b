//! Unknown columns are only kept for queries, unless their header or their cells show that they may limit access.

use super::cells::Cells;
use super::columns::RecordColumns;
use super::header::{Part, meaning};
use crate::format::date::{DateError, parse_date};
use crate::format::error::{LoadError, Result, quoted};
use crate::format::words::squeezed;
use crate::model::schema::{assignment, group, permission_set, user, user_login};
use crate::model::{Column, Kind, name};

/// The columns that limit access, each with the stems that a header meant for it would hold.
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
/// Stems of the headers whose dates record the past, and so cannot be an expiry.
const HISTORY: &[&str] = &[
    "creat", "modif", "stamp", "updat", "chang", "assigned", "grant", "request", "approv", "added",
    "login", "start", "since", "from", "export",
];
const STOPPED: &[&str] = &[
    "inactive",
    "deactivated",
    "disabled",
    "suspended",
    "terminated",
    "frozen",
    "expired",
    "revoked",
];

/// Refuses an unknown header that resembles a missing column that limits access.
pub fn check_headers(columns: &RecordColumns, unknown: &[(usize, &str)]) -> Result<()> {
    let is_absent = |column: &'static Column| match columns.kind {
        Kind::User if column == user_login::IS_FROZEN => columns.part(Part::Frozen).is_none(),
        kind => column.kind == kind && columns.position(column).is_none(),
    };
    for (_, header) in unknown {
        let word = squeezed(header);
        // A parent's column limits that parent, and a user's preferences limit nothing.
        let is_path = header.contains('.')
            && header
                .trim()
                .chars()
                .all(|c| c.is_alphanumeric() || "._".contains(c));
        if is_path || word.starts_with("userpreferences") || word.starts_with("userpermissions") {
            continue;
        }
        for (column, stems) in LIMITS.iter().filter(|(column, _)| is_absent(column)) {
            if stems.iter().any(|stem| word.contains(stem))
                || name::nearest(&word, [column.name]).is_some()
            {
                let cause = format!("the unknown column {} may limit access", quoted(header));
                let help = format!(
                    "did you mean {}? Rename the column, or remove it",
                    column.name
                );
                return Err(LoadError::new(cause).help(help));
            }
        }
    }
    Ok(())
}

/// The positions of the unknown columns whose cells must be checked. There are none where the
/// table has the columns that they could be meant for.
#[derive(Default)]
pub struct UnknownColumns {
    expiries: Vec<usize>,
    states: Vec<usize>,
}

impl UnknownColumns {
    pub fn new(columns: &RecordColumns, unknown: &[(usize, &str)]) -> Self {
        let kind = columns.kind;
        let lacks =
            |column: &'static Column| column.kind == kind && columns.position(column).is_none();
        let mut watched = Self::default();
        for &(position, header) in unknown {
            if let Some((parent, _)) = header.split_once('.')
                && (kind == Kind::User || meaning(kind, parent).is_some())
            {
                continue;
            }
            let word = squeezed(header);
            if lacks(assignment::EXPIRATION_DATE) && !HISTORY.iter().any(|stem| word.contains(stem))
            {
                watched.expiries.push(position);
            }
            if lacks(assignment::IS_ACTIVE) || lacks(user::IS_ACTIVE) {
                watched.states.push(position);
            }
        }
        watched
    }

    #[inline]
    pub fn check(&self, cells: &Cells<'_>) -> Result<()> {
        for &position in &self.expiries {
            if is_date(cells.text(position)) {
                let help = "if it is the expiry, call it ExpirationDate; else remove it";
                return Err(may_limit(cells, position, help));
            }
        }
        for &position in &self.states {
            let text = cells.text(position);
            if STOPPED.iter().any(|word| word.eq_ignore_ascii_case(text)) {
                let help = "add an IsActive column of true and false";
                return Err(may_limit(cells, position, help));
            }
        }
        Ok(())
    }
}

/// Digits alone are more likely the number of a ticket.
fn is_date(text: &str) -> bool {
    let could_be =
        (6..=40).contains(&text.len()) && !text.bytes().all(|byte| byte.is_ascii_alphanumeric());
    could_be && !matches!(parse_date(text, None), Err(DateError::Unreadable(_)))
}

#[cold]
fn may_limit(cells: &Cells<'_>, position: usize, help: &str) -> LoadError {
    let header = quoted(cells.header(position));
    let text = quoted(cells.text(position));
    let cause = format!("the unknown column {header} holds {text}, and may limit access");
    LoadError::new(cause).help(help)
}
