//! Carries out a write's operations on a private copy of the tables, and collects the edits.

use std::hash::{BuildHasher, RandomState};

use super::error::excerpt;
use super::fields::Given;
use super::{
    Action, Effect, Operation, Outcome, WriteError, delete, licenses, locate, names, profiles,
    rows, rules,
};
use crate::model::schema::{component, group, permission_set};
use crate::model::{Id, Kind, Millis, Record};
use crate::tables::{Edit, Handle, Row, Tables};

pub type Result<T> = std::result::Result<T, WriteError>;

/// The edits that the operations come to at the time `now`, and what each operation did.
pub fn plan(
    tables: &Tables,
    operations: &[Operation],
    now: Millis,
) -> Result<(Vec<Edit>, Vec<Outcome>)> {
    let mut draft = Draft {
        tables: tables.clone(),
        edits: Vec::new(),
        now,
    };
    let outcomes = operations.iter().enumerate().map(|(index, operation)| {
        draft.perform(operation).map_err(|error| WriteError {
            operation: Some(index),
            ..error
        })
    });
    let outcomes = outcomes.collect::<Result<_>>()?;
    Ok((draft.edits, outcomes))
}

pub struct Draft {
    pub tables: Tables,
    edits: Vec<Edit>,
    now: Millis,
}

impl Draft {
    fn perform(&mut self, operation: &Operation) -> Result<Outcome> {
        let kind = parse_kind(&operation.type_name)?;
        let mut given = Given::parse(&self.tables, kind, &operation.fields)?;
        let existing =
            locate::subject(&self.tables, operation.action, &mut given)?.map(|row| row.record());
        let before = licenses::are_in_play(&self.tables, kind).then(|| self.tables.clone());
        let edits_before = self.edits.len();

        let (record, mut effect) = match (operation.action, existing) {
            (Action::Delete, Some(record)) => {
                rules::check_is_writable(&self.tables, &record)?;
                delete::delete(self, &record)?;
                (record, Effect::Deleted)
            }
            (action, existing) => self.save(action, existing.as_ref(), &given)?,
        };
        if self.edits.len() > edits_before {
            if effect == Effect::Unchanged {
                effect = Effect::Updated;
            }
            self.recalculate_groups(&record)?;
            before.map_or(Ok(()), |before| {
                licenses::check(&before, &self.tables, &record, self.now)
            })?;
        }
        Ok(Outcome {
            kind,
            id: record.id().map(Id::to_string).unwrap_or_default(),
            effect,
        })
    }

    fn save(
        &mut self,
        action: Action,
        existing: Option<&Record>,
        given: &Given<'_>,
    ) -> Result<(Record, Effect)> {
        existing.map_or(Ok(()), |record| {
            rules::check_is_writable(&self.tables, record)
        })?;
        let mut record = given.over(&self.tables, existing)?;
        rules::check_is_writable(&self.tables, &record)?;
        let effect = match existing {
            Some(old) if rows::is_blank(&record) => self.remove(old).map(|()| Effect::Deleted)?,
            None if rows::is_blank(&record) && action == Action::Upsert => Effect::Unchanged,
            _ => self.store(existing, &mut record)?,
        };
        profiles::follow(self, existing, &record, given)?;
        Ok((record, effect))
    }

    /// Holds a new or changed record to the rules of its type, gives it an id, and stores it.
    pub fn store(&mut self, old: Option<&Record>, record: &mut Record) -> Result<Effect> {
        if old == Some(record) {
            return Ok(Effect::Unchanged);
        }
        names::check(&self.tables, old, record)?;
        rules::check_and_complete(&self.tables, old, record)?;
        if record.id().is_none() {
            record.set(record.kind().id_column(), new_id(record.kind()));
        }
        self.put(record.clone())?;
        Ok(if old.is_some() {
            Effect::Updated
        } else {
            Effect::Created
        })
    }

    pub fn put(&mut self, record: Record) -> Result<()> {
        self.edit(Edit::Put(record))
    }

    pub fn remove(&mut self, record: &Record) -> Result<()> {
        record.id().map_or(Ok(()), |id| {
            self.edit(Edit::Delete(record.kind(), id.clone()))
        })
    }

    /// Removes a record, after all that refer to it.
    pub fn remove_with_children(&mut self, handle: Handle) -> Result<()> {
        for column in handle.kind.referrers() {
            let children: Vec<_> = self
                .tables
                .referrers(column, handle)
                .map(|row| row.handle())
                .collect();
            children
                .into_iter()
                .try_for_each(|child| self.remove_with_children(child))?;
        }
        let id = self.tables.row(handle).map(|row| row.id());
        id.map_or(Ok(()), |id| self.edit(Edit::Delete(handle.kind, id)))
    }

    fn edit(&mut self, edit: Edit) -> Result<()> {
        self.tables.apply(&edit, &mut Vec::new())?;
        self.edits.push(edit);
        Ok(())
    }

    /// Salesforce's aggregate of a group is out of date once the group or a member changes.
    fn recalculate_groups(&mut self, changed: &Record) -> Result<()> {
        let groups = grantor_of(&self.tables, changed)
            .into_iter()
            .flat_map(groups_around);
        let aggregates: Vec<_> = groups
            .flat_map(|group| {
                group
                    .children(permission_set::GROUP)
                    .map(move |set| (set.handle(), group.record()))
            })
            .collect();
        for (aggregate, group) in aggregates {
            self.remove_with_children(aggregate)?;
            self.put(group.with(group::STATUS, rules::GROUP_IS_CURRENT))?;
        }
        Ok(())
    }
}

/// The stored form of a record.
pub fn stored<'a>(tables: &'a Tables, record: &Record) -> Option<Row<'a>> {
    tables.by_id(record.kind(), record.id()?)
}

/// The set, muting set or group that a record is, or is a part of.
pub fn grantor_of<'a>(tables: &'a Tables, record: &Record) -> Option<Row<'a>> {
    let kind = record.kind();
    let column = match kind {
        Kind::PermissionSet | Kind::MutingPermissionSet | Kind::PermissionSetGroup => {
            return stored(tables, record);
        }
        Kind::PermissionSetGroupComponent => component::GROUP,
        _ => rows::parent_column(kind)?,
    };
    tables.target(column, record.get(column))
}

/// A group itself, or the groups that a set or muting set is in.
pub fn groups_around(grantor: Row<'_>) -> Vec<Row<'_>> {
    if grantor.kind() == Kind::PermissionSetGroup {
        return vec![grantor];
    }
    grantor
        .children(component::SET)
        .filter_map(|link| link.parent(component::GROUP))
        .collect()
}

/// Over 70 random bits, so that no id comes back after a deletion, a restore, or on another hub.
pub fn new_id(kind: Kind) -> Id {
    let random = || u128::from(RandomState::new().hash_one(kind));
    Id::from_entropy(kind, random() << 64 | random())
}

fn parse_kind(type_name: &str) -> Result<Kind> {
    Kind::parse(type_name).ok_or_else(|| {
        WriteError::invalid_type(format!("there is no record type {:?}", excerpt(type_name)))
            .suggest(type_name, Kind::ALL.iter().map(|kind| kind.name()))
    })
}
