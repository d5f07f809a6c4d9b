//! Unknown columns whose cells show that they limit access, whatever their headers say.

use super::Cells;
use super::header::meaning;
use super::shape::Shape;
use crate::format::date::{DateError, parse_date};
use crate::format::error::{LoadError, Result, quoted};
use crate::format::words::squeezed;
use crate::model::schema::{assignment, user};
use crate::model::{Column, Kind};

/// Stems of the headers whose dates tell of the past, and end nothing.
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

/// The positions to watch. Empty where the table has the columns that they could be meant for.
pub struct Strays {
    expiries: Vec<usize>,
    states: Vec<usize>,
}

impl Strays {
    pub fn new(shape: &Shape, unknown: &[(usize, &str)]) -> Self {
        let lacks =
            |column: &'static Column| column.kind == shape.kind && shape.position(column).is_none();
        let is_parents = |header: &str| {
            let parent = header.split_once('.').map(|(parent, _)| parent);
            parent.is_some_and(|parent| {
                shape.kind == Kind::User || meaning(shape.kind, parent).is_some()
            })
        };
        let own = || unknown.iter().filter(|(_, header)| !is_parents(header));
        let is_history = |header: &str| HISTORY.iter().any(|stem| squeezed(header).contains(stem));
        let expiries =
            own().filter(|(_, header)| lacks(assignment::EXPIRATION_DATE) && !is_history(header));
        let states = own().filter(|_| lacks(assignment::IS_ACTIVE) || lacks(user::IS_ACTIVE));
        Self {
            expiries: expiries.map(|(at, _)| *at).collect(),
            states: states.map(|(at, _)| *at).collect(),
        }
    }

    #[inline]
    pub fn check(&self, cells: &Cells<'_>) -> Result<()> {
        if let Some(position) = self.expiries.iter().find(|at| is_date(cells.text(**at))) {
            return Err(may_limit(
                cells,
                *position,
                "if it is the expiry, call it ExpirationDate; else remove it",
            ));
        }
        let is_stopped = |text: &str| STOPPED.iter().any(|word| word.eq_ignore_ascii_case(text));
        match self.states.iter().find(|at| is_stopped(cells.text(**at))) {
            Some(position) => Err(may_limit(
                cells,
                *position,
                "add an IsActive column of true and false",
            )),
            None => Ok(()),
        }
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
    let [header, text] = [cells.header(position), cells.text(position)].map(quoted);
    LoadError::new(format!(
        "the unknown column {header} holds {text}, and may limit access"
    ))
    .help(help)
}
