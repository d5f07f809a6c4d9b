//! The child lists of a subquery, such as a set's `ObjectPerms`.

use crate::format::error::Result;
use crate::format::rows::{FileRows, InputRow, InputValue, Role, RowNumber};
use crate::model::schema::permission_set;
use crate::model::{Column, Kind};

/// The row that a child list belongs to, and the children's column that points at it.
#[derive(Clone, Copy)]
pub struct ParentRow {
    pub column: &'static Column,
    pub number: RowNumber,
}

impl ParentRow {
    /// The type of the records in a child list of `parent`.
    pub fn child_kind(parent: Kind, relationship: &str) -> Option<Kind> {
        let find_in = |parent: Kind| {
            parent.referrers().find(|column| {
                column
                    .reference()
                    .is_some_and(|to| to.children.eq_ignore_ascii_case(relationship))
            })
        };
        let column = match parent {
            Kind::MutingPermissionSet => find_in(Kind::PermissionSet),
            Kind::Profile => find_in(parent).or_else(|| find_in(Kind::PermissionSet)),
            _ => find_in(parent),
        };
        column.map(|column| column.kind)
    }

    /// `None` where records of the type `child` cannot point at one of the type `kind`.
    pub fn new(
        kind: Kind,
        number: RowNumber,
        child: Kind,
        line: u32,
        file: &mut FileRows,
    ) -> Result<Option<Self>> {
        let pointing_at = |kind: Kind| {
            kind.referrers()
                .find(|column| column.kind == child && column.reference().is_some())
        };
        if let Some(column) = pointing_at(kind) {
            return Ok(Some(Self { column, number }));
        }
        // A profile's permission rows belong to its set.
        if kind == Kind::Profile
            && let Some(column) = pointing_at(Kind::PermissionSet)
        {
            let set = InputRow::new(Kind::PermissionSet, Role::Mention, line)
                .with(permission_set::PROFILE, InputValue::Row(number));
            let number = file.add(&set)?;
            return Ok(Some(Self { column, number }));
        }
        Ok(None)
    }
}
