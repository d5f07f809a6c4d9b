//! The related rows of a request, found by the ids that join them.

use std::borrow::Cow;
use std::cell::RefCell;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::name::Name;
use super::{Record, SharingError, limits};
use crate::model::{Id, name};

pub struct Related<'a> {
    rows: &'a [Record<'a>],
    /// Each is built when a plan first follows its field.
    joins: RefCell<Vec<Rc<Join<'a>>>>,
}

/// The rows of one object, by the id in one of their fields.
pub struct Join<'a> {
    object: Name,
    field: Name,
    by_id: HashMap<Cow<'a, str>, Vec<&'a Record<'a>>>,
    /// The rows that lack the field, and so might belong to any record.
    pub unplaced: Vec<&'a Record<'a>>,
    pub all: Vec<&'a Record<'a>>,
}

impl<'a> Join<'a> {
    pub fn with_id(&self, id: &str) -> &[&'a Record<'a>] {
        self.by_id.get(Id::identity(id)).map_or(&[], Vec::as_slice)
    }
}

impl<'a> Related<'a> {
    pub fn new(rows: &'a [Record<'a>]) -> Result<Self, SharingError> {
        if rows.len() > limits::RELATED_ROWS {
            return Err(SharingError::TooLarge(format!(
                "the request has {} related rows, and the limit is {}",
                rows.len(),
                limits::RELATED_ROWS
            )));
        }
        let mut seen = HashSet::default();
        for row in rows {
            row.validate()?;
            // Of two versions of a row, the older might grant what the newer has taken away.
            let id = row.id();
            if !id.is_empty() && !seen.insert((name::folded(row.object()), identity(row.id()))) {
                let start: String = id.chars().take(80).collect();
                return Err(SharingError::Request(format!(
                    "the related row {} {start:?} is given twice",
                    row.object()
                )));
            }
        }
        Ok(Self {
            rows,
            joins: RefCell::default(),
        })
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// `None` where the request has no related rows at all.
    pub fn join(&self, object: &Name, field: &Name) -> Option<Rc<Join<'a>>> {
        if self.rows.is_empty() {
            return None;
        }
        let mut joins = self.joins.borrow_mut();
        let is_wanted = |join: &&Rc<Join<'_>>| join.object == *object && join.field == *field;
        if let Some(join) = joins.iter().find(is_wanted) {
            return Some(join.clone());
        }
        let mut join = Join {
            object: object.clone(),
            field: field.clone(),
            by_id: HashMap::default(),
            unplaced: Vec::new(),
            all: Vec::new(),
        };
        for row in self.rows.iter().filter(|row| object.is(row.object())) {
            join.all.push(row);
            match row.get(field).and_then(|value| value.text()) {
                Some(id) if id.is_empty() => {}
                Some(id) => join.by_id.entry(identity(id)).or_default().push(row),
                None => join.unplaced.push(row),
            }
        }
        let join = Rc::new(join);
        joins.push(join.clone());
        Some(join)
    }
}

fn identity(id: Cow<'_, str>) -> Cow<'_, str> {
    match id {
        Cow::Borrowed(id) => Cow::Borrowed(Id::identity(id)),
        Cow::Owned(id) => Cow::Owned(Id::identity(&id).to_owned()),
    }
}
