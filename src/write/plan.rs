//! Carries out a write's operations on a draft, in order.

use super::draft::Draft;
use super::error::{Result, excerpt};
use super::given::Given;
use super::kept;
use super::relations::{grantor_of, groups_around};
use super::{
    Action, Assigner, Effect, Operation, Outcome, Write, WriteError, assignments, delete, derived,
    fields, licenses, locate, profiles, rows, rules, sharing,
};
use crate::model::schema::{group, permission_set};
use crate::model::{Id, Kind, Millis, Record};
use crate::tables::{Edit, Tables};

/// The edits that the operations come to at the time `now`, and what each operation did.
pub fn plan(tables: &Tables, write: &Write, now: Millis) -> Result<(Vec<Edit>, Vec<Outcome>)> {
    let mut draft = Draft::new(tables.clone(), now);
    let mut outcomes = Vec::new();
    for (index, operation) in write.operations.iter().enumerate() {
        let outcome = match &write.assigner {
            Some(assigner) => draft.perform_as(assigner, operation),
            None => draft.perform(operation),
        };
        outcomes.push(outcome.map_err(|error| WriteError {
            operation: Some(index),
            ..error
        })?);
    }
    Ok((draft.edits, outcomes))
}

impl Draft {
    fn perform_as(&mut self, assigner: &Assigner, operation: &Operation) -> Result<Outcome> {
        assigner.check_kind(parse_kind(&operation.type_name)?)?;
        let before = self.tables.clone();
        let edits_before = self.edits.len();
        let outcome = self.perform(operation)?;
        let edits = self.edits.get(edits_before..).unwrap_or_default();
        assigner.check_edits(&before, &self.tables, edits)?;
        Ok(outcome)
    }

    fn perform(&mut self, operation: &Operation) -> Result<Outcome> {
        let kind = parse_kind(&operation.type_name)?;
        let mut fields = derived::stored_terms(&self.tables, kind, operation)?;
        let kept = kept::take(&self.tables, kind, &mut fields)?;
        let mut given = fields::parse(&self.tables, kind, &fields)?;
        given.kept = kept;
        if let Some(id) = derived::implicit_login(&self.tables, &given) {
            return self.store_login(operation.action, id, given);
        }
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

    /// Stores a user's implicit login under the id that queries have shown for it.
    fn store_login(&mut self, action: Action, id: Id, mut given: Given<'_>) -> Result<Outcome> {
        let effect = match action {
            Action::Create | Action::Upsert => Effect::Created,
            Action::Update => Effect::Updated,
            // Deleting a login leaves the implicit one, so there is nothing to do.
            Action::Delete => Effect::Unchanged,
        };
        if action != Action::Delete {
            given.add(Kind::UserLogin.id_column(), id.clone().into())?;
            self.save(Action::Create, None, &given)?;
        }
        Ok(Outcome {
            kind: Kind::UserLogin,
            id: id.to_string(),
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
        if let Some(kept) = &given.kept {
            kept.set_in(&mut record, self)?;
        }
        let effect = match existing {
            Some(old) if rows::is_blank(&record) => self.remove(old).map(|()| Effect::Deleted)?,
            None if rows::is_blank(&record) && action == Action::Upsert => Effect::Unchanged,
            _ => self.store(existing, &mut record)?,
        };
        profiles::follow(self, existing, &record, given)?;
        sharing::follow(self, existing, &record)?;
        if record.kind() == Kind::User {
            for (_, list) in &given.lists {
                assignments::replace(self, &record, list)?;
            }
        }
        Ok((record, effect))
    }

    /// Salesforce's aggregate of a group is out of date once the group or a member changes.
    pub fn recalculate_groups(&mut self, changed: &Record) -> Result<()> {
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

fn parse_kind(type_name: &str) -> Result<Kind> {
    Kind::parse(type_name).ok_or_else(|| {
        WriteError::invalid_type(format!("there is no record type {:?}", excerpt(type_name)))
            .suggest(type_name, Kind::ALL.iter().map(|kind| kind.name()))
    })
}
