//! Makes an org's definitions match a model, and keeps its users and whatever the tenant made itself.
//!
//! A *definition* is a record with a name, such as a set, together with its *parts*, such as the set's rows.
//! An AppliedDefinition record marks each one that came from a model, with a checksum of how it was left.

mod checksum;

use std::collections::{HashMap, HashSet};

use super::WriteError;
use super::draft::{Draft, new_id};
use super::error::{Result, title};
use crate::model::audience::Audience;
use crate::model::schema::{applied_definition, component, permission_set, public_group};
use crate::model::{Column, Id, Kind, Record, Value};
use crate::sharing::SharingCache;
use crate::tables::{Handle, Row, Tables};
use checksum::checksum;

/// The definitions that a tenant may also make itself, and that pruning deletes. The other named records
/// describe what exists (objects, fields, classes), and pruning only drops what a model said of them.
const OWNED: [Kind; 9] = [
    Kind::Profile,
    Kind::UserRole,
    Kind::PermissionSetGroup,
    Kind::PermissionSet,
    Kind::MutingPermissionSet,
    Kind::Territory2,
    Kind::Group,
    Kind::SharingRule,
    Kind::RestrictionRule,
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Created,
    Updated,
    /// The tenant had changed it since the last model, and that change is lost.
    Overwritten,
    Removed,
    /// An earlier model held it and this one does not, but it stays.
    Left,
}

/// What applying a model did with one definition.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Applied {
    pub kind: Kind,
    pub name: String,
    pub verdict: Verdict,
}

/// The org's records after the model, and what differs. With `prune`, what only earlier models held is removed.
pub fn apply_model(org: &Tables, model: &Tables, prune: bool) -> Result<(Tables, Vec<Applied>)> {
    if let Some(fault) = model.rows(Kind::SharingFault).next() {
        let message = format!("the model's {} cannot be read", fault.name());
        return Err(WriteError::invalid_input(message));
    }
    let mut copier = Copier {
        draft: Draft::new(org.clone(), 0),
        ids: HashMap::new(),
        applied: Vec::new(),
    };
    let definitions: Vec<Row<'_>> = Kind::ALL
        .iter()
        .flat_map(|kind| model.rows(*kind))
        .filter(|row| is_definition(*row))
        .collect();

    // All of them exist before any is filled in, so that they can refer to one another in any order.
    for definition in &definitions {
        copier.find_or_create(*definition)?;
    }
    let mut held = HashSet::new();
    for definition in definitions {
        if OWNED.contains(&definition.kind()) || says_more_than_its_name(definition) {
            held.insert(copier.copy_definition(definition, org)?);
        }
    }
    // Groups go before sets, so that a muting set is free once its group has gone.
    let mut former: Vec<_> = org.rows(Kind::AppliedDefinition).collect();
    former.sort_by_key(|mark| marked(org, *mark).map(|row| row.kind()));
    for mark in former {
        if !held.contains(&Id::new(mark.name())) {
            copier.retire(mark, prune)?;
        }
    }
    check_sharing_still_works(org, &copier.draft.tables)?;
    Ok((copier.draft.tables, copier.applied))
}

/// A cycle of roles, or a queue with a user's id, would fail all of the tenant's calls about records.
fn check_sharing_still_works(before: &Tables, after: &Tables) -> Result<()> {
    let fault = |tables: &Tables| SharingCache::default().open(tables).err();
    match fault(after) {
        Some(new_fault) if fault(before).is_none() => Err(WriteError::conflicting(format!(
            "with this model, {new_fault}"
        ))),
        _ => Ok(()),
    }
}

struct Copier {
    draft: Draft,
    /// The id in the org of each record of the model.
    ids: HashMap<Handle, Id>,
    applied: Vec<Applied>,
}

impl Copier {
    fn find_or_create(&mut self, definition: Row<'_>) -> Result<()> {
        let kind = definition.kind();
        let mut key = Record::new(kind);
        for column in kind.natural_key() {
            key.set(column, self.value(definition, column));
        }
        let tables = &self.draft.tables;
        let found = match kind.name_column() {
            None => tables.rows(kind).next(),
            Some(_) if definition.name().is_empty() => tables.by_id(kind, &definition.id()),
            Some(_) => tables.by_natural_key(&key),
        };
        let id = match found {
            Some(found) if !is_definition(found) => return Err(name_is_taken(found)),
            Some(found) => found.id(),
            None => {
                let id = self.free_id(definition);
                self.draft.put(key.with(kind.id_column(), id.clone()))?;
                id
            }
        };
        check_keeps_its_id(definition, &id)?;
        self.ids.insert(definition.handle(), id);
        Ok(())
    }

    /// Copies a definition with its parts, marks it as the model's, and gives its id in the org.
    fn copy_definition(&mut self, definition: Row<'_>, org: &Tables) -> Result<Id> {
        let kind = definition.kind();
        let id = self.id_of(definition);
        self.copy(definition, id.clone())?;
        let Some(after) = self.draft.tables.by_id(kind, &id) else {
            return Ok(id);
        };
        let record = after.record();
        let new_checksum = checksum(after);
        let mark = org.named(Kind::AppliedDefinition, &id.to_string());
        let mark = mark.into_iter().find(|mark| Id::new(mark.name()) == id);
        let before = org.by_id(kind, &id);
        let verdict = match (before.map(checksum), mark) {
            (None, _) => Some(Verdict::Created),
            // Taking it over would give what the model grants to all whom the tenant gave its own.
            // That holds even if the two look alike, since a checksum leaves out users.
            (Some(_), None) if can_be_own(after) && org.len(Kind::AppliedDefinition) > 0 => {
                return Err(name_is_taken(after));
            }
            (Some(old), _) if old == new_checksum => None,
            (Some(old), Some(mark)) if old != mark.text(applied_definition::CHECKSUM) => {
                Some(Verdict::Overwritten)
            }
            (Some(_), _) => Some(Verdict::Updated),
        };
        if let Some(verdict) = verdict {
            self.report(definition, verdict);
            self.draft.recalculate_groups(&record)?;
        }
        let mark_id = mark.map_or_else(|| new_id(Kind::AppliedDefinition), |mark| mark.id());
        self.draft.put(
            Record::new(Kind::AppliedDefinition)
                .with(applied_definition::ID, mark_id)
                .with(applied_definition::RECORD_ID, id.to_string())
                .with(applied_definition::TYPE, kind.name())
                .with(applied_definition::CHECKSUM, new_checksum),
        )?;
        Ok(id)
    }

    /// Stores a record of the model under `id`, and makes its parts those of the model.
    fn copy(&mut self, source: Row<'_>, id: Id) -> Result<()> {
        let kind = source.kind();
        self.ids.insert(source.handle(), id.clone());
        let mut record = self.translate(source).with(kind.id_column(), id.clone());
        // A profile's set is named after the profile's id, which differs from org to org.
        if let Some(old) = self.draft.tables.by_id(kind, &id)
            && is_profiles_set(old)
        {
            record.set(permission_set::NAME, old.name());
            record.set(permission_set::LABEL, old.text(permission_set::LABEL));
        }
        self.draft.put(record)?;

        let mut kept = HashSet::new();
        for part in parts(source) {
            let part_id = match self.counterpart(part, &id) {
                Some(known) => known,
                None => self.free_id(part),
            };
            self.copy(part, part_id.clone())?;
            kept.insert((part.kind(), part_id));
        }
        let stored = self.draft.tables.by_id(kind, &id);
        let extra: Vec<Handle> = stored
            .into_iter()
            .flat_map(parts)
            .filter(|part| !kept.contains(&(part.kind(), part.id())))
            .map(|part| part.handle())
            .collect();
        for part in extra {
            self.draft.remove_with_children(part)?;
        }
        Ok(())
    }

    /// The id that a part of the model has in the org already.
    fn counterpart(&self, part: Row<'_>, owner: &Id) -> Option<Id> {
        let tables = &self.draft.tables;
        let found = if is_profiles_set(part) {
            let profile = tables.by_id(Kind::Profile, owner)?;
            profile.children(permission_set::PROFILE).next()
        } else {
            tables.by_natural_key(&self.translate(part))
        };
        found.map(|row| row.id())
    }

    /// Deals with a definition that an earlier model held and this one does not.
    fn retire(&mut self, mark: Row<'_>, prune: bool) -> Result<()> {
        let tables = self.draft.tables.clone();
        if let Some(definition) = marked(&tables, mark) {
            // Without its muting set, a group that the tenant made would give more.
            let still_mutes = definition.kind() == Kind::MutingPermissionSet
                && definition.children(component::SET).next().is_some();
            if !prune || still_mutes {
                self.report(definition, Verdict::Left);
                return Ok(());
            }
            self.report(definition, Verdict::Removed);
            if OWNED.contains(&definition.kind()) {
                self.draft.recalculate_groups(&definition.record())?;
                self.draft.remove_with_children(definition.handle())?;
            } else {
                self.draft.put(name_only(definition))?;
            }
        }
        self.draft.remove(&mark.record())
    }

    fn translate(&self, source: Row<'_>) -> Record {
        let mut record = Record::new(source.kind());
        for column in source.kind().columns() {
            record.set(column, self.value(source, column));
        }
        record
    }

    /// A value of the model, with a reference turned into the id of the org's record.
    fn value(&self, source: Row<'_>, column: &Column) -> Value {
        match column.reference() {
            Some(_) => source.parent(column).map(|to| self.id_of(to)).into(),
            None => source.get(column),
        }
    }

    fn id_of(&self, source: Row<'_>) -> Id {
        let known = self.ids.get(&source.handle());
        known.cloned().unwrap_or_else(|| source.id())
    }

    /// The model's own id where it is free, so that tenants share ids as far as they can.
    fn free_id(&self, source: Row<'_>) -> Id {
        match self.draft.tables.by_id(source.kind(), &source.id()) {
            Some(_) => new_id(source.kind()),
            None => source.id(),
        }
    }

    fn report(&mut self, definition: Row<'_>, verdict: Verdict) {
        self.applied.push(Applied {
            kind: definition.kind(),
            name: definition.full_name(),
            verdict,
        });
    }
}

fn is_definition(row: Row<'_>) -> bool {
    match row.kind() {
        Kind::Organization => true,
        Kind::User | Kind::SharingFault | Kind::AppliedDefinition | Kind::InputTable => false,
        Kind::PermissionSet => !is_profiles_set(row) && row.link(permission_set::GROUP).is_none(),
        kind => kind.name_column().is_some() && !refers_to_a_user(row),
    }
}

/// Whether a tenant can mean something else by this name. A group that only stands for a role, or for
/// all users, is the same whoever made it.
fn can_be_own(row: Row<'_>) -> bool {
    if row.kind() != Kind::Group {
        return OWNED.contains(&row.kind());
    }
    let audience = Audience::of_group_type(row.text(public_group::TYPE));
    matches!(audience, Some(Audience::Group | Audience::Queue))
}

fn is_profiles_set(row: Row<'_>) -> bool {
    row.kind() == Kind::PermissionSet && row.link(permission_set::PROFILE).is_some()
}

fn refers_to_a_user(row: Row<'_>) -> bool {
    let references = row.kind().columns().iter();
    references
        .filter(|column| column.reference().is_some())
        .any(|column| row.link(column).is_some_and(|to| to.kind == Kind::User))
}

/// The records that belong to this one. A user's place in a group is the tenant's, and is none of them.
fn parts(owner: Row<'_>) -> impl Iterator<Item = Row<'_>> {
    let leads_to_owner = |column: &&'static Column| {
        let starts_key = column.kind.natural_key().next() == Some(*column);
        let is_row = column.kind.name_column().is_none() && starts_key;
        is_row || *column == permission_set::PROFILE
    };
    let columns = owner.kind().referrers().filter(leads_to_owner);
    columns
        .flat_map(move |column| owner.children(column))
        .filter(|part| !refers_to_a_user(*part))
}

/// The record as it would be if something had only named it.
fn name_only(row: Row<'_>) -> Record {
    let mut record = Record::new(row.kind());
    for column in row.kind().columns() {
        if column.in_key || !column.updateable {
            record.set(column, row.get(column));
        }
    }
    record
}

fn says_more_than_its_name(row: Row<'_>) -> bool {
    name_only(row) != row.record()
}

/// The definition that an AppliedDefinition record marks, unless the tenant has deleted it.
fn marked<'a>(tables: &'a Tables, mark: Row<'_>) -> Option<Row<'a>> {
    let kind = Kind::parse(mark.text(applied_definition::TYPE))?;
    tables.by_id(kind, &Id::new(mark.name()))
}

/// The product's records hold these ids, so under another id an owner or a share would mean someone else.
/// An id in Salesforce's form may have been generated, and differs freely.
fn check_keeps_its_id(definition: Row<'_>, in_org: &Id) -> Result<()> {
    let is_held_by_records = [
        Kind::Group,
        Kind::UserRole,
        Kind::Territory2,
        Kind::RecordType,
    ]
    .contains(&definition.kind());
    let stated = definition.id();
    if !is_held_by_records || !matches!(stated, Id::Other(_)) || stated == *in_org {
        return Ok(());
    }
    Err(WriteError::conflicting(format!(
        "the model gives {} the id {stated}, but the org has that name with another id, \
         or that id with another name; rename, delete or prune the org's first",
        title(definition)
    )))
}

fn name_is_taken(own: Row<'_>) -> WriteError {
    WriteError::conflicting(format!(
        "the org has its own {}, which no model made; rename or delete it first",
        title(own)
    ))
}
