//! Which fields take field permissions, and which can be written at all, for each object that a row names.
//!
//! The facts come from EntityParticle. An object's describe costs less, but says only what the integration
//! user may see and write. A fault stays with its own object, which keeps the facts that it had.

mod object;

use std::collections::BTreeMap;
use std::time::Instant;

use object::Object;

use super::pace::Pace;
use super::rows::Rows;
use crate::salesforce::client::{Client, Describe, QUERIES_PER_CALL, Record, is_api_name, text};
use crate::salesforce::error::{Error, Result};
use crate::tables::Tables;

/// How many objects a warning names.
const MAX_NAMED: usize = 5;
/// After this many failed calls in a row, the remaining objects wait for the next poll.
const MAX_FAILED_CALLS: usize = 2;

#[derive(Default)]
pub struct Facts {
    /// The columns of EntityParticle to ask for. Empty where the org does not offer the type.
    columns: Vec<&'static str>,
    objects: BTreeMap<String, Object>,
}

impl Facts {
    /// Takes the outcome of a describe of EntityParticle.
    pub fn replan(&mut self, describe: Result<Describe>) {
        match describe {
            Ok(describe) if describe.queryable => {
                let columns = object::COLUMNS.iter().copied();
                self.columns = columns
                    .filter(|name| describe.field(name).is_some())
                    .collect();
            }
            Err(error) if !error.hides_type() => {}
            _ => self.columns.clear(),
        }
    }

    fn are_offered(&self) -> bool {
        !self.columns.is_empty()
    }

    /// Is told each row of ObjectPermissions and FieldPermissions.
    pub fn note(&mut self, row: &Record) {
        let name = text(row, "SobjectType");
        if !self.objects.contains_key(name) && is_api_name(name) {
            self.objects.insert(name.to_owned(), Object::default());
        }
        if let Some(object) = self.objects.get_mut(name) {
            object.note(row);
        }
    }

    /// The objects that permission rows name.
    pub fn objects(&self) -> Vec<&str> {
        self.objects.keys().map(String::as_str).collect()
    }

    /// Every object and field that a permission row names.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let fields = self.objects.values().flat_map(Object::named_fields);
        self.objects.keys().map(String::as_str).chain(fields)
    }

    /// The facts that have been read.
    pub fn rows(&self) -> Vec<&Rows> {
        self.objects.values().filter_map(Object::rows).collect()
    }

    /// Facts for the objects that have none of their own yet.
    pub fn stand_ins(&self, served: Option<&Tables>) -> Result<Rows> {
        let mut records = Vec::new();
        for (name, object) in &self.objects {
            if object.rows().is_none() {
                records.extend(object.stand_ins(name, served));
            }
        }
        Rows::pack(&records)
    }

    pub fn next_due(&self) -> Option<Instant> {
        let due = self.objects.values().filter_map(|object| object.due).min();
        due.filter(|_| self.are_offered())
    }

    pub fn read_missing(&mut self, client: &mut Client, pace: Pace) -> Result<()> {
        let mut failed_calls = 0;
        while self.are_offered()
            && failed_calls < MAX_FAILED_CALLS
            && self.objects.values().any(|object| object.due.is_none())
        {
            let is_answered = self.read_oldest(client, pace)?;
            failed_calls = if is_answered { 0 } else { failed_calls + 1 };
        }
        Ok(())
    }

    /// Reads as many objects as one call holds, and says whether the call was answered.
    /// Each has its own query, because this type has no second page.
    pub fn read_oldest(&mut self, client: &mut Client, pace: Pace) -> Result<bool> {
        let mut oldest: Vec<_> = self.objects.iter_mut().collect();
        oldest.sort_by_key(|(_, object)| object.due);
        // An object that has failed is asked for alone, so that it cannot fail others with it.
        let has_failed = oldest
            .first()
            .is_some_and(|(_, object)| object.fault.is_some());
        if has_failed {
            oldest.truncate(1);
        } else {
            oldest.retain(|(_, object)| object.fault.is_none());
            oldest.truncate(QUERIES_PER_CALL);
        }
        let columns = self.columns.join(",");
        let mut queries = Vec::new();
        for (name, _) in &oldest {
            queries.push(format!(
                "SELECT {columns} FROM EntityParticle \
                 WHERE EntityDefinition.QualifiedApiName = '{name}'"
            ));
        }
        let answer = client.cautiously(has_failed, |client| {
            client.short_queries::<Record>(&queries)
        });
        match answer {
            Ok(pages) => {
                let due = pace.next_refresh();
                for ((name, object), page) in oldest.into_iter().zip(pages) {
                    match page {
                        Ok(page) => object.replace(name, &page.records, page.done, due, pace)?,
                        Err(error) => object.fail(error, pace),
                    }
                }
                Ok(true)
            }
            Err(error) if error.stops_every_call() => Err(error),
            Err(error) => {
                for (_, object) in oldest {
                    object.fail(error.clone(), pace);
                }
                Ok(false)
            }
        }
    }

    /// Says which objects have facts that are old or missing because a query failed.
    pub fn faults(&self) -> Option<String> {
        let mut faults = self
            .objects
            .values()
            .filter_map(|object| object.fault.as_ref());
        let error: &Error = faults.next()?;
        let objects = self.list(|object| object.fault.is_some())?;
        Some(format!(
            "cannot read the field facts of {objects}, so the last good ones stay in force: {error}"
        ))
    }

    pub fn caveats(&self) -> Vec<String> {
        let effect = "a required field may be denied, and Edit Read Only Fields unlocks no custom \
                      field that has no facts";
        if !self.are_offered() {
            return vec![format!(
                "the org gives no field facts (EntityParticle): {effect}"
            )];
        }
        let mut caveats = Vec::new();
        if let Some(objects) = self.list(|object| object.lacks_fields) {
            caveats.push(format!(
                "the org gives only some field facts of {objects}: {effect}"
            ));
        }
        if self.objects.values().any(|object| object.follows_the_asker) {
            caveats.push(
                "some field facts say only what the integration user may write, so a standard \
                 field that nobody can write is known only from grantd's own table"
                    .to_owned(),
            );
        }
        caveats
    }

    fn list(&self, is_meant: impl Fn(&Object) -> bool) -> Option<String> {
        let meant = self.objects.iter().filter(|(_, object)| is_meant(object));
        let mut names: Vec<&str> = meant.map(|(name, _)| name.as_str()).collect();
        let more = names.len().saturating_sub(MAX_NAMED);
        names.truncate(MAX_NAMED);
        match more {
            _ if names.is_empty() => None,
            0 => Some(names.join(", ")),
            _ => Some(format!("{} and {more} more", names.join(", "))),
        }
    }
}
