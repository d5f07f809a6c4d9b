//! Object, field and setup entity rows: leaves out what is implied or lacks a dependency.

use std::mem::take;

use foldhash::HashSet;

use super::Resolver;
use super::build::Slots;
use super::by_owner::RowsByOwner;
use super::grant_merger::{GrantMerger, MergedGrant};
use crate::format::error::{LoadError, Result};
use crate::format::rows::{BulkRows, Grant, Place, RowNumber, RowRef};
use crate::format::warnings::Topic;
use crate::model::schema::{
    Amount, GRANT_TYPES, GrantType, OBJECT_ACCESS_COLUMNS, entity_particle, object_permissions,
    setup_entity,
};
use crate::model::{AccessSet, FieldGrant, Kind, ObjectAccess, standard};
use crate::tables::{Cell, Handle, TableBuilder};

const ABSENT_PARENT: Topic = Topic::warning(
    "a permission row's parent is not in the input, so it gives nothing",
    "add the set or profile; to match a metadata file, export Parent.Name and Parent.Profile.Name",
);
const LACKS_DEPENDENCY: Topic = Topic::warning(
    "a permission lacks one that it depends on, so it is dropped",
    "grant Read with anything else, Edit with Delete, and Delete and ViewAllRecords with ModifyAllRecords",
);
const MUTES_EDIT_TOO: Topic = Topic::warning(
    "a field's Read is muted without its Edit, which is muted too",
    "mute both: Salesforce may ignore such a row",
);

/// The permission rows of each type.
pub struct Grants(Vec<(Kind, RowsByOwner<Grant>)>);

impl Grants {
    pub fn has_rows(&self, parent: Handle) -> bool {
        self.0
            .iter()
            .any(|(kind, _)| self.has_rows_of(*kind, parent))
    }

    pub fn has_rows_of(&self, kind: Kind, parent: Handle) -> bool {
        self.rows_of(kind, parent).any(|(_, row)| row.flags != 0)
    }

    fn rows_of(&self, kind: Kind, parent: Handle) -> impl Iterator<Item = (u32, &Grant)> {
        let of_kind = self.0.iter().filter(move |(other, _)| *other == kind);
        of_kind.flat_map(move |(_, rows)| rows.of(parent))
    }

    /// Whether a parent has a row of this type, even one with every flag off.
    pub fn lists(&self, kind: Kind, parent: Handle) -> bool {
        self.rows_of(kind, parent).next().is_some()
    }

    pub fn views_all_fields(&self, parent: Handle) -> bool {
        self.rows_of(Kind::ObjectPermissions, parent)
            .any(|(_, row)| row.flags & AccessSet::VIEW_ALL_FIELDS.bits() != 0)
    }

    /// How many records a parent's rows of this type will become, at most.
    pub fn count_targets(&self, resolver: &Resolver<'_>, kind: Kind, parent: Handle) -> usize {
        let targets: HashSet<Handle> = self
            .rows_of(kind, parent)
            .filter(|(_, row)| row.flags != 0)
            .filter_map(|(file_index, row)| resolver.resolved(file_index, row.target))
            .collect();
        targets.len()
    }

    /// The objects, fields and entities for which a parent has a flag on, and where it says so.
    pub fn targets(&self, resolver: &Resolver<'_>, parent: Handle) -> Vec<(Handle, Place)> {
        let mut targets = Vec::new();
        for (_, rows) in &self.0 {
            for (file_index, row) in rows.of(parent).filter(|(_, row)| row.flags != 0) {
                if let Some(target) = resolver.resolved(file_index, row.target) {
                    targets.push((target, Place::new(file_index, row.line)));
                }
            }
        }
        targets
    }

    pub fn mute_something(&self, resolver: &Resolver<'_>, muting_set: Handle) -> bool {
        let mut merger = GrantMerger::default();
        self.0.iter().any(|(_, rows)| {
            let merged = merger.merge(resolver, rows, muting_set);
            merged.iter().any(|grant| grant.flags != 0)
        })
    }
}

/// What the tables share while they are built.
struct GrantTables {
    slots: Slots,
    /// By the slot of the field.
    object_of_field: Vec<Option<Handle>>,
    /// Each parent and object with ViewAllFields. Object rows are built before field rows.
    views_all_fields: HashSet<(Handle, Handle)>,
}

impl GrantTables {
    fn object_of(&self, field: Handle) -> Option<Handle> {
        *self.object_of_field.get(field.slot as usize)?
    }
}

impl<'a> Resolver<'a> {
    pub(super) fn gather_grants(&mut self, mut files: Vec<BulkRows>) -> Result<Grants> {
        let mut grants = Vec::new();
        for kind in GRANT_TYPES.iter().map(GrantType::kind) {
            let rows = files
                .iter_mut()
                .map(|file| take(file.grants(kind)))
                .collect();
            let rows = RowsByOwner::new(
                rows,
                |row| row.parent,
                |file_index, mention, rows| self.parent_of(file_index, mention, rows),
            )?;
            grants.push((kind, rows));
        }
        Ok(Grants(grants))
    }

    fn parent_of(
        &mut self,
        file_index: u32,
        mention: Option<RowNumber>,
        rows: &[Grant],
    ) -> Result<Option<Handle>> {
        let mention = mention.map(|number| self.row(file_index, number));
        if let Some(mention) = mention
            && let Some(parent) = self.record_of(mention)
        {
            self.records[parent].is_touched |= !mention.file.is_base;
            return Ok(self.rows_count(mention, parent).then_some(parent));
        }
        let may_mute = self.records.has_any(Kind::MutingPermissionSet)
            && mention.is_none_or(|mention| self.may_mean_muting_set(mention));
        for row in rows.iter().filter(|row| row.flags != 0) {
            if may_mute {
                let cause =
                    "this row's parent is blank, damaged or ambiguous, and may be a muting set";
                return Err(LoadError::new(cause)
                    .help("export ParentId: a muting set has no Parent.Name")
                    .on_line(row.line)
                    .in_file(&self.file(file_index).name));
            }
            self.warn_absent(ABSENT_PARENT, Place::new(file_index, row.line), mention);
        }
        Ok(None)
    }

    fn may_mean_muting_set(&mut self, mention: RowRef<'a>) -> bool {
        mention.has_damaged_id(Kind::MutingPermissionSet)
            || self
                .candidates(mention)
                .iter()
                .any(|set| is_muting(*set) && !self.records[*set].is_dropped)
    }

    pub(super) fn build_grants(&mut self, grants: Grants) -> Vec<TableBuilder> {
        let mut tables = GrantTables {
            slots: Slots::new(&self.records),
            object_of_field: self
                .records
                .live(Kind::EntityParticle)
                .map(|(_, field)| field.link(entity_particle::SOBJECT_TYPE))
                .collect(),
            views_all_fields: HashSet::default(),
        };
        let mut builders = Vec::new();
        for (kind, rows) in grants.0 {
            builders.push(self.build_grant_table(kind, &rows, &mut tables));
        }
        builders
    }

    fn build_grant_table(
        &mut self,
        kind: Kind,
        rows: &RowsByOwner<Grant>,
        tables: &mut GrantTables,
    ) -> TableBuilder {
        let mut builder = TableBuilder::new(kind);
        let mut merger = GrantMerger::default();
        let mut duplicates = rows.duplicate_ids(|index, row| row.id.get(self.file(index)));
        let mut parents = Vec::new();
        for &parent_kind in object_permissions::PARENT.targets() {
            parents.extend(self.records.live(parent_kind).map(|(parent, _)| parent));
        }
        let mut objects = HashSet::default();
        for parent in parents {
            let parent_cell = tables.slots.link(parent);
            let data_access = self.data_access(parent);
            for grant in merger.merge(self, rows, parent) {
                if kind == Kind::ObjectPermissions && objects.insert(grant.target) {
                    self.keep_ordinary(grant.target);
                }
                let flags = match kind {
                    Kind::ObjectPermissions => self.object_flags(parent, grant, data_access),
                    Kind::FieldPermissions => self.field_flags(parent, grant, tables),
                    _ => grant.flags | grant.implied,
                };
                if flags == 0 {
                    continue;
                }
                let id = match grant.id.get(self.file(grant.id_file_index)) {
                    Some(id) if duplicates.claim(&id) => id,
                    _ => self.joint_id(kind, parent, grant.target),
                };
                let id = Cell::Id(&id);
                let target = tables.slots.link(grant.target);
                match kind {
                    Kind::ObjectPermissions => {
                        let access = AccessSet::from_bits_retain(flags);
                        if access.has(ObjectAccess::ViewAllFields) {
                            tables.views_all_fields.insert((parent, grant.target));
                        }
                        let mut cells = vec![id, parent_cell, target];
                        cells.extend(
                            OBJECT_ACCESS_COLUMNS.map(|(one, _)| Cell::Bool(access.has(one))),
                        );
                        builder.push(&cells);
                    }
                    Kind::FieldPermissions => {
                        let object = tables
                            .object_of(grant.target)
                            .map_or(Cell::Null, Cell::Link);
                        let read = Cell::Bool(flags & FieldGrant::READ.bits() != 0);
                        let edit = Cell::Bool(flags & FieldGrant::EDIT.bits() != 0);
                        builder.push(&[id, parent_cell, object, target, read, edit]);
                    }
                    _ => {
                        let last = match kind.grant_type().map(|grant| grant.amount) {
                            Some(Amount::Level(_, levels)) => levels.word(flags),
                            _ => self.entity_type(grant.target),
                        };
                        builder.push(&[id, parent_cell, target, Cell::Text(last)]);
                    }
                }
            }
        }
        builder
    }

    fn entity_type(&self, entity: Handle) -> &str {
        if entity.kind == Kind::SetupEntity {
            self.records[entity].text(setup_entity::TYPE)
        } else {
            entity.kind.name()
        }
    }

    /// What a set's ModifyAllData or ViewAllData gives on every object.
    fn data_access(&self, set: Handle) -> AccessSet {
        let is_on = |name: &str| {
            let named = self.records.named(Kind::UserPermission, None, name);
            named
                .first()
                .is_some_and(|permission| self.records[set].switch(*permission) == Some(true))
        };
        if is_on(standard::MODIFY_ALL_DATA) {
            AccessSet::MODIFY_ALL_DATA
        } else if is_on(standard::VIEW_ALL_DATA) {
            AccessSet::VIEW_ALL_DATA
        } else {
            AccessSet::empty()
        }
    }

    /// Implied access that `data_access` explains is not stored, so that it ends with that flag.
    fn object_flags(&mut self, parent: Handle, grant: &MergedGrant, data_access: AccessSet) -> u8 {
        if is_muting(parent) {
            return grant.flags;
        }
        let is_big = standard::is_big_object(self.records[grant.target].name());
        let implied = AccessSet::from_bits_retain(grant.implied);
        let unexplained = implied
            .difference(data_access)
            .with_dependencies_added(is_big)
            & implied;
        let stated = AccessSet::from_bits_retain(grant.flags) | unexplained;
        let kept = stated.with_dependencies_met(is_big);
        if kept != stated {
            let dropped: Vec<&str> = stated
                .difference(kept)
                .members()
                .map(ObjectAccess::name)
                .collect();
            self.warn_about_row(LACKS_DEPENDENCY, &dropped.join(", "), parent, grant);
        }
        kept.bits()
    }

    /// Implied Read that ViewAllFields explains is not stored, so that it ends with that flag.
    #[inline]
    fn field_flags(&mut self, parent: Handle, grant: &MergedGrant, tables: &GrantTables) -> u8 {
        let is_explained = grant.implied == FieldGrant::READ.bits()
            && tables
                .object_of(grant.target)
                .is_some_and(|object| tables.views_all_fields.contains(&(parent, object)));
        let implied = if is_explained { 0 } else { grant.implied };
        let stated = FieldGrant::from_bits_retain(grant.flags | implied);
        if is_muting(parent) {
            if stated == FieldGrant::READ {
                self.warn_about_row(MUTES_EDIT_TOO, "Read", parent, grant);
            }
            return stated.bits();
        }
        if stated == FieldGrant::EDIT {
            self.warn_about_row(LACKS_DEPENDENCY, "Edit", parent, grant);
        }
        stated.with_dependencies_met().bits()
    }

    #[cold]
    fn warn_about_row(&mut self, topic: Topic, access: &str, parent: Handle, grant: &MergedGrant) {
        self.warn(topic, grant.place, |records| {
            let target = records[grant.target].name();
            format!("{access} on {target} in {}", records.label(parent))
        });
    }
}

fn is_muting(set: Handle) -> bool {
    set.kind == Kind::MutingPermissionSet
}
