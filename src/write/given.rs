//! What an operation says about a record, and the record that results.

use serde_json::Value as Json;

use super::error::{Result, excerpt};
use super::kept::KeptFields;
use super::names::{self, same};
use super::{WriteError, values};
use crate::model::schema::{assignment, permission_set};
use crate::model::{Column, Kind, Record, Switches, Type, Value};
use crate::tables::Tables;

/// The most `Permissions<Name>` flags on one record. A real org has about 800.
const MAX_SWITCHES: usize = 5_000;

/// What an operation says about a record. Each reference is the id of a record that exists.
pub struct Given<'a> {
    pub kind: Kind,
    pub values: Vec<(&'static Column, Value)>,
    pub switches: Vec<(&'a str, Option<bool>)>,
    pub kept: Option<KeptFields>,
    /// A profile's nested rows, by the column that leads from a row to its set.
    pub lists: Vec<(&'static Column, &'a Json)>,
}

impl<'a> Given<'a> {
    pub fn get(&self, column: &Column) -> Option<&Value> {
        self.values
            .iter()
            .find(|(given, _)| *given == column)
            .map(|(_, value)| value)
    }

    pub fn forget(&mut self, column: &Column) {
        self.values.retain(|(given, _)| *given != column);
    }

    pub fn add(&mut self, column: &'static Column, value: Value) -> Result<()> {
        match self.get(column) {
            None => self.values.push((column, value)),
            Some(earlier) if *earlier == value => {}
            Some(_) => {
                let message = format!("{} is given twice, with different values", column.name);
                return Err(WriteError::invalid_field(message).on(column));
            }
        }
        Ok(())
    }

    pub fn add_switch(&mut self, key: &str, permission: &'a str, json: &Json) -> Result<()> {
        if !Switches::can_hold(permission) {
            return Err(bad_permission_name(key, permission));
        }
        let state = values::boolean(key, json)?;
        if self
            .switches
            .iter()
            .any(|(earlier, was)| earlier.eq_ignore_ascii_case(permission) && *was != state)
        {
            return Err(WriteError::invalid_field(format!(
                "{key} is given twice, with different values"
            ))
            .on_field(key));
        }
        if self.switches.len() == MAX_SWITCHES {
            return Err(too_many_switches());
        }
        self.switches.push((permission, state));
        Ok(())
    }

    /// Salesforce names a group's aggregate set in an assignment. Here an assignment names the group alone.
    pub fn name_group_for_aggregate(&mut self, tables: &Tables) -> Result<()> {
        let set = self
            .get(assignment::SET)
            .and_then(|id| tables.target(assignment::SET, id));
        let Some(group) = set.and_then(|set| set.parent(permission_set::GROUP)) else {
            return Ok(());
        };
        self.values.retain(|(column, value)| {
            *column != assignment::SET && (*column, value) != (assignment::GROUP, &Value::Null)
        });
        self.add(assignment::GROUP, group.id().into())
    }

    /// The record that results: `old`, or a new one, with these fields. One that cannot be set may still be repeated.
    pub fn over(&self, tables: &Tables, old: Option<&Record>) -> Result<Record> {
        let mut record = old.cloned().unwrap_or_else(|| Record::new(self.kind));
        for (column, value) in &self.values {
            let can_be_set = if old.is_some() {
                column.updateable
            } else {
                column.createable
            };
            if can_be_set {
                record.set(column, value.clone());
            } else if !same(column, record.get(column), value) {
                let verb = if column.createable {
                    "changed once the record exists"
                } else {
                    "set by a write"
                };
                return Err(WriteError::not_writable(format!(
                    "{}.{} cannot be {verb}",
                    self.kind, column.name
                ))
                .on(column));
            }
        }
        if switch_holder(self.kind) == self.kind {
            self.switch(tables, &mut record)?;
        }
        let missing = record
            .values()
            .filter(|(column, value)| column.required && **value == Value::Null);
        require(self.kind, missing.map(|(column, _)| column))?;
        Ok(record)
    }

    /// Sets keep what is on. Licences also keep what is off, which rules a permission out.
    pub fn switch(&self, tables: &Tables, record: &mut Record) -> Result<()> {
        let column = record
            .kind()
            .columns()
            .iter()
            .find(|column| column.ty == Type::Switches);
        let Some(column) = column.filter(|_| !self.switches.is_empty()) else {
            return Ok(());
        };
        let unstated = record.kind().unstated_switch();
        let mut switches = Switches::parse(record.get(column).text());
        for (permission, state) in &self.switches {
            if tables.has_built_ins() && !names::is_identifier(permission) {
                let key = format!("{}{permission}", column.name);
                return Err(bad_permission_name(&key, permission));
            }
            let known = tables.named(Kind::UserPermission, permission);
            let spelling = known.first().map_or(*permission, |known| known.name());
            switches.set(spelling, state.filter(|_| *state != unstated));
        }
        let text = switches.to_string();
        if Switches::read(&text).count() > MAX_SWITCHES {
            return Err(too_many_switches());
        }
        super::switches::check(
            tables,
            record.kind(),
            column.name,
            &self.switches,
            [record.get(column).text(), &text],
        )?;
        record.set(column, text);
        Ok(())
    }
}

/// Refuses, unless nothing is `missing`.
pub fn require(kind: Kind, missing: impl Iterator<Item = &'static Column>) -> Result<()> {
    let fields: Vec<_> = missing.map(|column| column.name.to_owned()).collect();
    if fields.is_empty() {
        return Ok(());
    }
    let error = WriteError::missing(format!("{kind} needs {}", fields.join(" and ")));
    Err(WriteError { fields, ..error })
}

/// A profile takes the flags of its set.
pub fn switch_holder(kind: Kind) -> Kind {
    if kind == Kind::Profile {
        Kind::PermissionSet
    } else {
        kind
    }
}

fn bad_permission_name(key: &str, permission: &str) -> WriteError {
    let message = format!(
        "{:?} cannot be the name of a user permission",
        excerpt(permission)
    );
    WriteError::invalid_field(message).on_field(key)
}

fn too_many_switches() -> WriteError {
    WriteError::too_many(format!(
        "a record can hold at most {MAX_SWITCHES} user permissions"
    ))
}
