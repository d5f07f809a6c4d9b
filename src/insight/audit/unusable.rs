//! Field permissions that no holder of their set can use, for lack of access to the object.

use foldhash::HashMap;
use roaring::{MultiOps, RoaringBitmap};

use super::{Audit, Topic};
use crate::insight::words::listed;
use crate::model::schema::field_permissions;
use crate::model::{FieldGrant, Kind, ObjectAccess, name};
use crate::snapshot::diff::Shortlist;
use crate::tables::{Handle, Row};

/// How many fields a finding names.
const MAX_FIELDS: usize = 5;

/// For a set and an object, the flag that is of no use, and the fields that have it.
type Unusable<'a> = HashMap<(Handle, Handle), (FieldGrant, Vec<&'a str>)>;

impl<'a> Audit<'a> {
    /// `holders` has the active users of each set.
    pub(super) fn unusable_fields(&mut self, holders: &HashMap<Handle, RoaringBitmap>) {
        let tables = self.snapshot.tables();
        let mut unusable = self.unusable_flags(holders);
        for row in tables.rows(Kind::FieldPermissions) {
            if let Some(key) = set_and_object(row)
                && let Some((flag, fields)) = unusable.get_mut(&key)
                && row.field_grant().contains(*flag)
                && let Some((_, field)) = row.text(field_permissions::FIELD).split_once('.')
            {
                fields.push(field);
            }
        }
        for ((set, object), (flag, mut fields)) in unusable {
            let (Some(set), Some(object)) = (tables.row(set), tables.row(object)) else {
                continue;
            };
            fields.sort_by(|a, b| name::compare(a, b));
            let fields = listed(fields, MAX_FIELDS, "fields");
            if flag == FieldGrant::READ {
                let detail = format!("Read on {fields}: no holder can read the object");
                self.report((Topic::Unusable, 0), set, object.name(), detail);
            } else {
                let detail = format!("Edit on {fields}: no holder can create or edit the object");
                self.report((Topic::Unusable, 1), set, object.name(), detail);
            }
        }
    }

    /// The lists of fields are left empty.
    fn unusable_flags(&self, holders: &HashMap<Handle, RoaringBitmap>) -> Unusable<'a> {
        let tables = self.snapshot.tables();
        let mut by_object = HashMap::<Handle, HashMap<Handle, FieldGrant>>::default();
        for row in tables.rows(Kind::FieldPermissions) {
            if let Some((set, object)) = set_and_object(row) {
                let flags = by_object.entry(object).or_default().entry(set).or_default();
                *flags |= row.field_grant().with_dependencies_met();
            }
        }
        let assigned = self.snapshot.shortlist(self.assignees.keys().copied());
        let mut unusable = Unusable::default();
        for (object, sets) in by_object {
            let name = tables.row(object).map_or("", |object| object.name());
            let readers = self.with_access(&assigned, name, &[ObjectAccess::Read]);
            let writers =
                self.with_access(&assigned, name, &[ObjectAccess::Create, ObjectAccess::Edit]);
            for (set, flags) in sets {
                let Some(holders) = holders.get(&set).filter(|holders| !holders.is_empty()) else {
                    continue;
                };
                let none_is_among = |able: &Option<RoaringBitmap>| {
                    able.as_ref().is_some_and(|able| holders.is_disjoint(able))
                };
                if flags.contains(FieldGrant::READ) && none_is_among(&readers) {
                    unusable.insert((set, object), (FieldGrant::READ, Vec::new()));
                } else if flags.contains(FieldGrant::EDIT) && none_is_among(&writers) {
                    unusable.insert((set, object), (FieldGrant::EDIT, Vec::new()));
                }
            }
        }
        unusable
    }

    /// The users who have, or can activate, any of these on an object that has the fields of `object`.
    /// `None` where every user has.
    fn with_access(
        &self,
        assigned: &Shortlist,
        object: &str,
        kinds: &[ObjectAccess],
    ) -> Option<RoaringBitmap> {
        let objects = if name::same(object, "Activity") {
            &["Activity", "Task", "Event"][..]
        } else {
            &[object]
        };
        let mut givers = Vec::new();
        for object in objects {
            for access in kinds {
                givers.extend(self.snapshot.givers_among(assigned, object, *access)?);
            }
        }
        Some(
            givers
                .iter()
                .filter_map(|giver| self.assignees.get(giver))
                .union(),
        )
    }
}

fn set_and_object(row: Row<'_>) -> Option<(Handle, Handle)> {
    Some((
        row.link(field_permissions::PARENT)?,
        row.link(field_permissions::OBJECT)?,
    ))
}
