//! Object, field and setup entity rows: leaves out what is implied or lacks a dependency.

use foldhash::HashSet;

use super::adder::{Adder, Sum};
use super::build::Slots;
use super::runs::{Runs, joint_id};
use super::{Org, Place};
use crate::format::error::{LoadError, Result};
use crate::format::stage::{Grant, Rows};
use crate::format::warnings::Topic;
use crate::model::schema::{
    OBJECT_ACCESS_COLUMNS, entity_access, entity_particle, object_permissions, setup_entity,
};
use crate::model::{AccessSet, FieldGrant, Id, Kind, ObjectAccess, standard};
use crate::tables::{Cell, Handle, TableBuilder};

const ABSENT_PARENT: Topic = Topic {
    message: "a permission row's parent is not in the input, so it gives nothing",
    help: "add the set or profile; to match a metadata file, export Parent.Name and Parent.Profile.Name",
};
const LACKS_DEPENDENCY: Topic = Topic {
    message: "a permission lacks one that it depends on, so it is dropped",
    help: "grant Read with anything else, Edit with Delete, and Delete and ViewAllRecords with ModifyAllRecords",
};
const MUTES_EDIT_TOO: Topic = Topic {
    message: "a field's Read is muted without its Edit, which is muted too",
    help: "mute both: Salesforce may ignore such a row",
};

pub struct Grants([(Kind, Runs<Grant>); 3]);

impl Grants {
    pub fn has_rows(&self, parent: Handle) -> bool {
        self.0
            .iter()
            .any(|(_, runs)| runs.of(parent).any(|(_, row)| row.flags != 0))
    }

    pub fn has_rows_of(&self, kind: Kind, parent: Handle) -> bool {
        self.0
            .iter()
            .any(|(other, runs)| *other == kind && runs.of(parent).any(|(_, row)| row.flags != 0))
    }

    /// What a parent's rows have a flag on for, and where each says so.
    pub fn targets(&self, org: &Org<'_>, parent: Handle) -> Vec<(Handle, Place)> {
        let rows = self
            .0
            .iter()
            .flat_map(|(_, runs)| runs.of(parent))
            .filter(|(_, row)| row.flags != 0);
        rows.filter_map(|(order, row)| {
            Some((
                org.found(order, row.target)?,
                Place {
                    order,
                    line: row.line,
                },
            ))
        })
        .collect()
    }

    pub fn mute_something(&self, org: &Org<'_>, muting_set: Handle) -> bool {
        let mut adder = Adder::default();
        self.0.iter().any(|(_, runs)| {
            adder
                .add_up(org, runs, muting_set)
                .iter()
                .any(|sum| sum.flags != 0)
        })
    }
}

impl Org<'_> {
    pub(super) fn gather_grants(&mut self, mut rows: Vec<Rows>) -> Result<Grants> {
        let has_muting = self
            .records
            .handles(Kind::MutingPermissionSet)
            .next()
            .is_some();
        let mut gather = |pick: fn(&mut Rows) -> &mut Vec<Grant>| {
            let rows = rows
                .iter_mut()
                .map(|rows| std::mem::take(pick(rows)))
                .collect();
            Runs::new(
                rows,
                |row| row.parent,
                |order, rows| self.parent_of(order, rows, has_muting),
            )
        };
        Ok(Grants([
            (Kind::ObjectPermissions, gather(|rows| &mut rows.objects)?),
            (Kind::FieldPermissions, gather(|rows| &mut rows.fields)?),
            (Kind::SetupEntityAccess, gather(|rows| &mut rows.entities)?),
        ]))
    }

    fn parent_of(
        &mut self,
        order: u32,
        rows: &[Grant],
        has_muting: bool,
    ) -> Result<Option<Handle>> {
        let at = rows
            .first()
            .and_then(|row| row.parent)
            .map(|number| self.at(order, number));
        if let Some((at, parent)) = at.and_then(|at| Some((at, self.record_of(at)?))) {
            self.records[parent].is_touched |= !at.stage.is_base;
            return Ok(self.rows_count(at, parent).then_some(parent));
        }
        let may_mute = has_muting
            && at.is_none_or(|at| {
                at.has_damaged_id(Kind::MutingPermissionSet)
                    || self
                        .candidates(at)
                        .iter()
                        .filter(|set| !self.records[**set].is_dropped)
                        .any(is_muting)
            });
        for row in rows.iter().filter(|row| row.flags != 0) {
            if may_mute {
                let error = LoadError::new(
                    "this row's parent is blank, damaged or ambiguous, and may be a muting set",
                );
                let error = error.help("export ParentId: a muting set has no Parent.Name");
                return Err(error.on_line(row.line).in_file(&self.stage(order).file));
            }
            self.warn_absent(
                ABSENT_PARENT,
                Place {
                    order,
                    line: row.line,
                },
                at,
            );
        }
        Ok(None)
    }

    pub(super) fn build_grants(&mut self, grants: Grants) -> [TableBuilder; 3] {
        let slots = Slots::new(&self.records);
        let objects: Vec<Option<Handle>> = self
            .records
            .live(Kind::EntityParticle)
            .map(|(_, field)| field.link(entity_particle::SOBJECT_TYPE))
            .collect();
        let object_of = |field: Handle| objects.get(field.slot as usize).copied().flatten();
        let mut views_all_fields = HashSet::default();
        let mut adder = Adder::default();
        grants.0.map(|(kind, runs)| {
            let mut builder = TableBuilder::new(kind);
            let mut contested = runs.contested_ids(|order, row| row.id.get(self.stage(order)));
            let parents = object_permissions::PARENT
                .targets()
                .iter()
                .map(|kind| self.records.handles(*kind));
            for parent in parents.collect::<Vec<_>>().into_iter().flatten() {
                let Some(parent_link) = slots.of(parent).map(Cell::Link) else {
                    continue;
                };
                let data_access = self.data_access(parent);
                for sum in adder.add_up(self, &runs, parent) {
                    let flags = match kind {
                        Kind::ObjectPermissions => self.object_flags(parent, sum, data_access),
                        Kind::FieldPermissions => {
                            let is_explained = sum.implied == FieldGrant::READ.bits()
                                && views_all_fields.contains(&(parent, object_of(sum.target)));
                            self.field_flags(parent, sum, is_explained)
                        }
                        _ => sum.flags | sum.implied,
                    };
                    if flags == 0 {
                        continue;
                    }
                    let given = sum
                        .id
                        .1
                        .get(self.stage(sum.id.0))
                        .filter(|id| contested.claim(id));
                    let id = given.unwrap_or_else(|| self.joint_id(kind, parent, sum.target));
                    let (id, target) = (
                        Cell::Id(&id),
                        slots.of(sum.target).map_or(Cell::Null, Cell::Link),
                    );
                    match kind {
                        Kind::ObjectPermissions => {
                            let access = AccessSet::from_bits_retain(flags);
                            if access.has(ObjectAccess::ViewAllFields) {
                                views_all_fields.insert((parent, Some(sum.target)));
                            }
                            let [a, b, c, d, e, f, g] =
                                OBJECT_ACCESS_COLUMNS.map(|(one, _)| Cell::Bool(access.has(one)));
                            builder.push(&[id, parent_link, target, a, b, c, d, e, f, g])
                        }
                        Kind::FieldPermissions => {
                            let object = object_of(sum.target).map_or(Cell::Null, Cell::Link);
                            let [read, edit] = [FieldGrant::READ, FieldGrant::EDIT]
                                .map(|one| flags & one.bits() != 0);
                            builder.push(&[
                                id,
                                parent_link,
                                object,
                                target,
                                Cell::Bool(read),
                                Cell::Bool(edit),
                            ])
                        }
                        _ => builder.push(&[
                            id,
                            parent_link,
                            target,
                            Cell::Text(self.entity_type(sum.target)),
                        ]),
                    };
                }
            }
            builder
        })
    }

    pub(super) fn joint_id(&self, kind: Kind, first: Handle, second: Handle) -> Id {
        joint_id(
            kind,
            [first, second].map(|end| self.records[end].id.as_ref()),
        )
    }

    fn entity_type(&self, entity: Handle) -> &str {
        debug_assert!(entity_access::ENTITY.targets().contains(&entity.kind));
        if entity.kind == Kind::SetupEntity {
            self.records[entity].text(setup_entity::TYPE)
        } else {
            entity.kind.name()
        }
    }

    /// What a set's ModifyAllData or ViewAllData gives on every object.
    fn data_access(&self, set: Handle) -> AccessSet {
        let is_on = |permission: &str| {
            let named = self.records.named(Kind::UserPermission, None, permission);
            named
                .first()
                .and_then(|named| self.records[set].switch(*named))
                == Some(true)
        };
        match (
            is_on(standard::MODIFY_ALL_DATA),
            is_on(standard::VIEW_ALL_DATA),
        ) {
            (true, _) => AccessSet::MODIFY_ALL_DATA,
            (_, true) => AccessSet::VIEW_ALL_DATA,
            _ => AccessSet::empty(),
        }
    }

    fn object_flags(&mut self, parent: Handle, sum: &Sum, data_access: AccessSet) -> u8 {
        if is_muting(&parent) {
            return sum.flags;
        }
        let is_big = standard::is_big_object(self.records[sum.target].name());
        let implied = AccessSet::from_bits_retain(sum.implied);
        let unexplained = implied
            .difference(data_access)
            .with_dependencies_added(is_big)
            & implied;
        let stated = AccessSet::from_bits_retain(sum.flags) | unexplained;
        let kept = stated.with_dependencies_met(is_big);
        if kept != stated {
            let dropped: Vec<&str> = stated
                .difference(kept)
                .members()
                .map(ObjectAccess::name)
                .collect();
            self.warn_about_row(LACKS_DEPENDENCY, &dropped.join(", "), parent, sum);
        }
        kept.bits()
    }

    #[inline]
    fn field_flags(&mut self, parent: Handle, sum: &Sum, is_explained: bool) -> u8 {
        let stated =
            FieldGrant::from_bits_retain(sum.flags | if is_explained { 0 } else { sum.implied });
        if is_muting(&parent) {
            if stated == FieldGrant::READ {
                self.warn_about_row(MUTES_EDIT_TOO, "Read", parent, sum);
            }
            return stated.bits();
        }
        if stated == FieldGrant::EDIT {
            self.warn_about_row(LACKS_DEPENDENCY, "Edit", parent, sum);
        }
        stated.with_dependencies_met().bits()
    }

    #[cold]
    fn warn_about_row(&mut self, topic: Topic, access: &str, parent: Handle, sum: &Sum) {
        self.warn(topic, sum.place, |records| {
            format!(
                "{access} on {} in {}",
                records[sum.target].name(),
                records.label(parent)
            )
        });
    }
}

fn is_muting(set: &Handle) -> bool {
    set.kind == Kind::MutingPermissionSet
}
