//! The grant rows that are derived: those of a group's aggregate, and those that ModifyAllData and
//! ViewAllData imply.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::place::{IMPLIED, Place, Slot, set_of_implied};
use super::row::{Origin, Row};
use super::{RowIter, View};
use crate::model::schema::{GrantType, Granted, component, object_permissions, permission_set};
use crate::model::standard::{self, MODIFY_ALL_DATA, VIEW_ALL_DATA};
use crate::model::{AccessSet, Column, FieldGrant, Kind, name};
use crate::tables::{self, Cell, Handle};

/// The rows that the parts of a group have about one thing.
#[derive(Default)]
struct Merge<'a> {
    /// The first of the members' rows with the highest bits. Columns that are not flags are read from it.
    source: Option<tables::Row<'a>>,
    granted: u8,
    muted: u8,
}

impl<'a> Merge<'a> {
    fn add(&mut self, grant: &GrantType, part: Handle, row: tables::Row<'a>) {
        let bits = row.grant_bits(grant);
        if part.kind == Kind::MutingPermissionSet {
            self.muted |= bits;
            return;
        }
        self.granted |= bits;
        if self
            .source
            .is_none_or(|source| source.grant_bits(grant) < bits)
        {
            self.source = Some(row);
        }
    }

    /// `None` where muting leaves nothing.
    fn finish(self, view: &'a View<'a>, grant: &GrantType, group: u32) -> Option<Row<'a>> {
        let source = self.source?;
        let unmuted = self.granted & !self.muted;
        let bits = match grant.granted {
            _ if self.muted == 0 => unmuted,
            Granted::Object => {
                let is_big = standard::is_big_object(source.text(grant.target));
                AccessSet::from_bits_retain(unmuted)
                    .with_dependencies_met(is_big)
                    .bits()
            }
            Granted::Field => FieldGrant::from_bits_retain(unmuted)
                .with_dependencies_met()
                .bits(),
            Granted::Entity => 0,
        };
        (bits != 0).then(|| Row::new(view, source, Origin::Merged { group, bits }))
    }
}

impl View<'_> {
    /// Every derived row of a type, in order of slot.
    pub(super) fn derived_grants(&self, grant: &'static GrantType) -> RowIter<'_> {
        let groups = self.groups().keys();
        let merged = groups.flat_map(move |group| self.merged_grants_of(*group, grant));
        if grant.granted != Granted::Object {
            return Box::new(merged);
        }
        let sets = self.all_data_sets().keys();
        Box::new(merged.chain(sets.flat_map(|set| self.implied_grants_of(*set))))
    }

    /// The derived rows of one set.
    pub(super) fn derived_grants_of<'v>(&'v self, set: Row<'v>, grant: &GrantType) -> RowIter<'v> {
        let merged = match set.origin {
            Origin::Aggregate => self.merged_grants_of(set.source.handle().slot, grant),
            _ => Vec::new(),
        };
        let has_implied = grant.granted == Granted::Object
            && set.kind() == Kind::PermissionSet
            && self.all_data_sets().contains_key(&set.slot());
        if !has_implied {
            return Box::new(merged.into_iter());
        }
        Box::new(merged.into_iter().chain(self.implied_grants_of(set.slot())))
    }

    pub(super) fn derived_grant(&self, place: Place) -> Option<Row<'_>> {
        if place.high() & IMPLIED == 0 {
            let source = self.record(place.kind, place.low())?;
            self.merged_grant(place.high() - 1, place.kind.grant_type()?, source)
        } else {
            let object = self.record(Kind::EntityDefinition, place.low())?;
            self.implied_grant(set_of_implied(place.high()).slot, object)
        }
    }

    fn merged_grants_of(&self, group: u32, grant: &GrantType) -> Vec<Row<'_>> {
        let mut merges = HashMap::<Option<Handle>, Merge<'_>>::default();
        for part in self.parts(group) {
            for row in self.tables.referrers(grant.parent, *part) {
                merges
                    .entry(row.link(grant.target))
                    .or_default()
                    .add(grant, *part, row);
            }
        }
        let mut rows: Vec<_> = merges
            .into_values()
            .filter_map(|merge| merge.finish(self, grant, group))
            .collect();
        rows.sort_unstable_by_key(Row::slot);
        rows
    }

    /// The group's row about the same thing as `example`.
    fn merged_grant<'v>(
        &'v self,
        group: u32,
        grant: &GrantType,
        example: tables::Row<'v>,
    ) -> Option<Row<'v>> {
        let merge = self.merge(self.parts(group), grant, example.link(grant.target)?);
        merge.finish(self, grant, group)
    }

    fn merge(&self, parts: &[Handle], grant: &GrantType, target: Handle) -> Merge<'_> {
        let mut merge = Merge::default();
        for part in parts {
            let key = [Cell::Link(*part), Cell::Link(target)];
            if let Some(row) = self.tables.by_key(grant.kind(), &key) {
                merge.add(grant, *part, row);
            }
        }
        merge
    }

    /// The aggregates' rows whose `column` points at `target`.
    pub(super) fn merged_grants_about<'v>(
        &'v self,
        grant: &'static GrantType,
        column: &'static Column,
        target: tables::Row<'v>,
    ) -> impl Iterator<Item = Row<'v>> {
        target.children(column).flat_map(move |row| {
            let mut merged = Vec::new();
            if let Some(set) = row.parent(grant.parent) {
                for group in set
                    .children(component::SET)
                    .filter_map(|part| part.link(component::GROUP))
                {
                    merged.extend(self.merged_grant(group.slot, grant, row));
                }
            }
            merged
        })
    }

    fn implied_grants_of(&self, set: Slot) -> impl Iterator<Item = Row<'_>> {
        let objects = self.tables.rows(Kind::EntityDefinition);
        objects.filter_map(move |object| self.implied_grant(set, object))
    }

    pub(super) fn implied_grants_on<'v>(
        &'v self,
        object: tables::Row<'v>,
    ) -> impl Iterator<Item = Row<'v>> {
        let sets = self.all_data_sets().keys();
        sets.filter_map(move |set| self.implied_grant(*set, object))
    }

    /// `None` also where the set's own row gives as much.
    fn implied_grant<'v>(&'v self, set: Slot, object: tables::Row<'v>) -> Option<Row<'v>> {
        let on_every_object = *self.all_data_sets().get(&set)?;
        if !has_object_permissions(object) {
            return None;
        }
        let place = Place {
            kind: Kind::PermissionSet,
            slot: set,
        };
        let stored = place.stored();
        let parts = match &stored {
            Some(handle) => std::slice::from_ref(handle),
            None => self.parts(place.low()),
        };
        let own = self.merge(
            parts,
            Kind::ObjectPermissions.grant_type()?,
            object.handle(),
        );
        let unmuted = on_every_object - AccessSet::from_bits_retain(own.muted);
        let access = unmuted.with_dependencies_met(standard::is_big_object(object.name()));
        if AccessSet::from_bits_retain(own.granted).contains(access) {
            return None;
        }
        let bits = access.bits();
        Some(Row::new(self, object, Origin::Implied { set, bits }))
    }

    fn all_data_sets(&self) -> &BTreeMap<Slot, AccessSet> {
        self.all_data_sets.get_or_init(|| {
            let mut sets = BTreeMap::new();
            for set in self.rows(Kind::PermissionSet) {
                let has =
                    |permission| set.switch(permission_set::PERMISSIONS, permission) == Some(true);
                if has(MODIFY_ALL_DATA) {
                    sets.insert(set.slot(), AccessSet::MODIFY_ALL_DATA);
                } else if has(VIEW_ALL_DATA) {
                    sets.insert(set.slot(), AccessSet::VIEW_ALL_DATA);
                }
            }
            sets
        })
    }
}

fn has_object_permissions(object: tables::Row<'_>) -> bool {
    if let Some(stated) = object.has_object_permissions() {
        return stated;
    }
    // Activity only holds the fields that Task and Event share.
    let is_special = standard::object_rule(object.name()).is_some()
        || standard::history_stem(object.name()).is_some()
        || name::same(object.name(), "Activity");
    !is_special || object.children(object_permissions::OBJECT).next().is_some()
}
