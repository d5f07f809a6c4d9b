//! An org's records as queries see them: the stored ones, and those that Salesforce derives from them.
//!
//! Derived rows are worked out as they are read and take no memory in between. There are four sorts:
//!
//! - the aggregate PermissionSet of each group, which the group's assignments point at;
//! - an aggregate's grant rows, which are its members' less what is muted;
//! - the ObjectPermissions rows that ModifyAllData and ViewAllData imply;
//! - a UserLogin for each user who has none stored.

mod grants;
mod ids;
mod lookup;
mod place;
mod row;

use std::cell::OnceCell;
use std::collections::BTreeMap;

pub use ids::implicit_login_id;
pub use lookup::{Derived, derived};
use place::DERIVED;
pub use place::{Place, Slot};
use row::Origin;
pub use row::Row;

use crate::model::schema::{
    assignment, component, group, object_permissions, permission_set, user_login,
};
use crate::model::{AccessSet, Column, Id, Kind};
use crate::tables::{self, Handle, Tables};

pub type RowIter<'a> = Box<dyn Iterator<Item = Row<'a>> + 'a>;

struct Group {
    /// Stored, where Salesforce's own aggregate was imported, and otherwise derived.
    aggregate: Place,
    /// The sets and the muting set that a derived aggregate is made of.
    parts: Vec<Handle>,
}

pub struct View<'a> {
    pub tables: &'a Tables,
    /// By slot.
    groups: OnceCell<BTreeMap<u32, Group>>,
    /// By slot, the sets that have ModifyAllData or ViewAllData, with what that gives on every object.
    all_data_sets: OnceCell<BTreeMap<Slot, AccessSet>>,
}

impl<'a> View<'a> {
    pub fn new(tables: &'a Tables) -> Self {
        Self {
            tables,
            groups: OnceCell::new(),
            all_data_sets: OnceCell::new(),
        }
    }

    /// Every row of a type, in order of slot.
    pub fn rows(&self, kind: Kind) -> RowIter<'_> {
        let stored = self.tables.rows(kind).map(|row| self.stored(row));
        match kind {
            Kind::PermissionSet => Box::new(stored.chain(self.aggregates())),
            Kind::UserLogin => {
                let users = self.tables.rows(Kind::User);
                Box::new(stored.chain(users.filter_map(|user| self.implicit_login(user))))
            }
            _ => match kind.grant_type() {
                Some(grant) => Box::new(stored.chain(self.derived_grants(grant))),
                None => Box::new(stored),
            },
        }
    }

    #[inline]
    pub fn row(&self, place: Place) -> Option<Row<'_>> {
        if let Some(handle) = place.stored() {
            return Some(self.stored(self.tables.row(handle)?));
        }
        match place.kind {
            Kind::PermissionSet => {
                self.aggregate(self.record(Kind::PermissionSetGroup, place.low())?)
            }
            Kind::UserLogin => self.implicit_login(self.record(Kind::User, place.low())?),
            _ => self.derived_grant(place),
        }
    }

    pub fn by_id(&self, kind: Kind, id: &Id) -> Option<Row<'_>> {
        match self.tables.by_id(kind, id) {
            Some(row) => Some(self.stored(row)),
            None => self.derived_by_id(kind, id),
        }
    }

    /// The rows whose indexed text `column` is `text`.
    pub fn with_text<'v>(&'v self, column: &'static Column, text: &'v str) -> RowIter<'v> {
        let stored = self
            .tables
            .with_text(column, text)
            .map(|row| self.stored(row));
        if column != permission_set::NAME {
            return Box::new(stored);
        }
        let groups = self.tables.with_text(group::NAME, text);
        Box::new(stored.chain(groups.filter_map(|group| self.aggregate(group))))
    }

    /// The rows whose `column` points at `target`. A derived row may come more than once.
    pub fn referrers(&self, column: &'static Column, target: Place) -> RowIter<'_> {
        let Some(target) = self.row(target) else {
            return Box::new(std::iter::empty());
        };
        let derived = self.derived_referrers(column, target);
        let Some(handle) = target.place().stored() else {
            return derived;
        };
        let stored = self.tables.referrers(column, handle);
        Box::new(stored.map(|row| self.stored(row)).chain(derived))
    }

    fn derived_referrers<'v>(&'v self, column: &'static Column, target: Row<'v>) -> RowIter<'v> {
        if column == permission_set::GROUP {
            return Box::new(self.aggregate(target.source).into_iter());
        }
        if column == user_login::USER {
            return Box::new(self.implicit_login(target.source).into_iter());
        }
        if column == assignment::SET
            && let Some(group) = target.link(permission_set::GROUP)
        {
            return self.referrers(assignment::GROUP, group);
        }
        let Some(grant) = column.kind.grant_type() else {
            return Box::new(std::iter::empty());
        };
        if column == grant.parent {
            return self.derived_grants_of(target, grant);
        }
        let merged = self.merged_grants_about(grant, column, target.source);
        if column == object_permissions::OBJECT {
            return Box::new(merged.chain(self.implied_grants_on(target.source)));
        }
        Box::new(merged)
    }

    #[inline]
    fn stored<'v>(&'v self, source: tables::Row<'v>) -> Row<'v> {
        Row::new(self, source, Origin::Stored)
    }

    fn record(&self, kind: Kind, slot: u32) -> Option<tables::Row<'a>> {
        self.tables.row(Handle { kind, slot })
    }

    fn implicit_login<'v>(&'v self, user: tables::Row<'v>) -> Option<Row<'v>> {
        let is_stored = user.children(user_login::USER).next().is_some();
        (!is_stored).then(|| Row::new(self, user, Origin::Login))
    }

    /// `None` where the group's aggregate is stored.
    fn aggregate<'v>(&'v self, group: tables::Row<'v>) -> Option<Row<'v>> {
        let is_stored = group.children(permission_set::GROUP).next().is_some();
        (!is_stored).then(|| Row::new(self, group, Origin::Aggregate))
    }

    fn aggregates(&self) -> impl Iterator<Item = Row<'_>> {
        let groups = self.tables.rows(Kind::PermissionSetGroup);
        groups.filter_map(|group| self.aggregate(group))
    }

    fn parts(&self, group: u32) -> &[Handle] {
        self.groups().get(&group).map_or(&[], |group| &group.parts)
    }

    fn groups(&self) -> &BTreeMap<u32, Group> {
        self.groups.get_or_init(|| {
            let groups = self.tables.rows(Kind::PermissionSetGroup);
            groups
                .map(|group| (group.handle().slot, Group::of(group)))
                .collect()
        })
    }
}

impl Group {
    fn of(group: tables::Row<'_>) -> Self {
        if let Some(stored) = group.children(permission_set::GROUP).next() {
            return Self {
                aggregate: stored.handle().into(),
                parts: Vec::new(),
            };
        }
        let mut parts = Vec::new();
        if !group.flag(group::IS_MUTING_LOST) {
            let components = group.children(component::GROUP);
            parts.extend(components.filter_map(|component| component.link(component::SET)));
        }
        Self {
            aggregate: Place::new(Kind::PermissionSet, DERIVED, group.handle().slot),
            parts,
        }
    }
}
