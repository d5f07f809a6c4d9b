//! Finds a derived row by its id.

use super::row::Row;
use super::{View, ids};
use crate::model::{Id, Kind};
use crate::tables::Tables;

/// A row that queries show and that is not stored.
pub enum Derived {
    /// The login of this user. A write to it stores it.
    Login { user: Id },
    /// The aggregate set of this group.
    Aggregate { group: Id },
    /// A row of an aggregate, or one that ModifyAllData or ViewAllData implies.
    Grant,
}

/// What an id stands for, if it is a derived row's.
pub fn derived(tables: &Tables, kind: Kind, id: &Id) -> Option<Derived> {
    if tables.by_id(kind, id).is_some() {
        return None;
    }
    let view = View::new(tables);
    let source = view.derived_by_id(kind, id)?.source.id();
    Some(match kind {
        Kind::UserLogin => Derived::Login { user: source },
        Kind::PermissionSet => Derived::Aggregate { group: source },
        _ => Derived::Grant,
    })
}

impl View<'_> {
    pub(super) fn derived_by_id(&self, kind: Kind, id: &Id) -> Option<Row<'_>> {
        match kind {
            Kind::PermissionSet => self.aggregates().find(|set| set.id() == *id),
            Kind::UserLogin => self.implicit_login(ids::user_of_login(self.tables, id)?),
            _ => {
                let grant = kind.grant_type()?;
                let tag = ids::set_tag_in(kind, id)?;
                self.rows(Kind::PermissionSet)
                    .filter(|set| ids::set_tag(&set.id()) == tag)
                    .flat_map(|set| self.derived_grants_of(set, grant))
                    .find(|row| row.id() == *id)
            }
        }
    }
}
