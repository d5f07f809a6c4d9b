//! The columns that describe one record of a table's row: the row's own, or one that it refers to.

mod reference;

use reference::Reference;

use super::cells::Cells;
use super::children::ParentRow;
use super::header::{Meaning, Part};
use crate::format::error::{LoadError, Result, quoted};
use crate::format::rows::{
    FileRows, InputRow, InputValue, Role, RowNumber, field_name, label_column,
};
use crate::model::schema::{
    entity_particle, group, permission_set, setup_entity, user, user_login,
};
use crate::model::{Column, Id, Kind, Type, name};

/// A set that belongs to a profile or a group is identified by that owner too.
const OWNERS: [&Column; 2] = [permission_set::PROFILE, permission_set::GROUP];

pub struct RecordColumns {
    pub kind: Kind,
    role: Role,
    /// The type of a setup entity, where the referring column implies it.
    entity_type: Option<&'static str>,
    parts: Vec<(usize, Part)>,
    /// Each position that repeats an earlier one's meaning, with that earlier position.
    repeats: Vec<(usize, usize)>,
    /// The position of each `Permissions<Name>` column, with the mention of its permission.
    switches: Vec<(usize, RowNumber)>,
    references: Vec<Reference>,
}

impl RecordColumns {
    pub fn new(kind: Kind, role: Role) -> Self {
        Self {
            kind,
            role,
            entity_type: None,
            parts: Vec::new(),
            repeats: Vec::new(),
            switches: Vec::new(),
            references: Vec::new(),
        }
    }

    pub fn add(
        &mut self,
        position: usize,
        meaning: &Meaning,
        line: u32,
        file: &mut FileRows,
    ) -> Result<()> {
        match meaning {
            Meaning::Own(part) => match self.part(*part) {
                Some(first) if *part != Part::Object => self.repeats.push((position, first)),
                _ => self.parts.push((position, *part)),
            },
            Meaning::Switch(name) => {
                let permission = file.mention(Kind::UserPermission, name, line)?;
                self.switches.push((position, permission));
                if self.role.defines() {
                    let column = switch_column(self.kind).unwrap_or(permission_set::PERMISSIONS);
                    file.columns
                        .insert((column.kind, format!("{}{name}", column.name)));
                }
            }
            Meaning::Parent(column, inner) => {
                if !self.has_reference(column) {
                    self.references.extend(Reference::new(column));
                }
                if let Some(reference) = self.reference_mut(column) {
                    reference.positions.push(position);
                    reference.columns.add(position, inner, line, file)?;
                }
            }
        }
        Ok(())
    }

    /// Forgets the references whose columns could not identify a record.
    pub fn finish(&mut self) {
        for reference in &mut self.references {
            reference.columns.finish();
        }
        self.references
            .retain(|reference| reference.columns.can_identify());
    }

    /// Tells `file` which of the schema's columns these are.
    pub fn record_names(&self, file: &mut FileRows) {
        let mut columns: Vec<&Column> = self.references.iter().map(|to| to.column).collect();
        for (_, part) in &self.parts {
            columns.extend(match part {
                Part::Id => Some(self.kind.id_column()),
                Part::Name => self.kind.name_column(),
                Part::Namespace => self.kind.namespace_column(),
                Part::Column(column) => Some(*column),
                Part::Frozen => Some(user_login::IS_FROZEN),
                _ => None,
            });
        }
        for column in columns {
            file.columns.insert((column.kind, column.name.to_owned()));
        }
    }

    pub fn can_identify(&self) -> bool {
        let parts = [Part::Id, Part::Name, Part::IdOrName];
        parts.iter().any(|part| self.part(*part).is_some())
            || OWNERS.iter().any(|column| self.has_reference(column))
            || self.label_position().is_some()
    }

    /// A reference may name a set or group by its label. A definition needs the name.
    fn label_position(&self) -> Option<usize> {
        let column = label_column(self.kind).filter(|_| !self.role.defines())?;
        self.position(column)
    }

    /// The position of a part.
    #[inline]
    pub fn part(&self, wanted: Part) -> Option<usize> {
        self.parts
            .iter()
            .find(|(_, part)| *part == wanted)
            .map(|(position, _)| *position)
    }

    #[inline]
    pub fn position(&self, column: &'static Column) -> Option<usize> {
        self.part(Part::Column(column))
    }

    pub fn has_reference(&self, column: &Column) -> bool {
        self.references
            .iter()
            .any(|reference| reference.column == column)
    }

    #[inline]
    fn reference_mut(&mut self, column: &Column) -> Option<&mut Reference> {
        self.references
            .iter_mut()
            .find(|reference| reference.column == column)
    }

    #[inline]
    pub fn id<'a>(&self, cells: &Cells<'a>) -> &'a str {
        self.part(Part::Id)
            .map_or("", |position| cells.name(position))
    }

    /// Two columns with one meaning must agree, since either might be the one that limits access.
    #[inline]
    pub fn check_repeats(&self, cells: &Cells<'_>) -> Result<()> {
        for &(second, first) in &self.repeats {
            let identity = |position| Id::identity(cells.text(position));
            if !name::same(identity(first), identity(second)) {
                let shown = |at| format!("{} {}", cells.header(at), quoted(cells.text(at)));
                let cause = format!("{} contradicts {}", shown(first), shown(second));
                return Err(LoadError::new(cause).help("remove one of the two columns"));
            }
        }
        Ok(())
    }

    /// The row that a reference column points at. `None` where it is blank or missing.
    #[inline]
    pub fn reference(
        &mut self,
        column: &Column,
        cells: &Cells<'_>,
        parent: Option<ParentRow>,
        file: &mut FileRows,
    ) -> Result<Option<RowNumber>> {
        if let Some(parent) = parent
            && parent.column == column
        {
            return Ok(Some(parent.number));
        }
        match self.reference_mut(column) {
            Some(reference) => reference.mention(cells, file),
            None => Ok(None),
        }
    }

    /// Adds the record that these columns describe to `file`. `None` for a blank reference.
    pub fn add_row(
        &mut self,
        cells: &Cells<'_>,
        parent: Option<ParentRow>,
        file: &mut FileRows,
    ) -> Result<Option<RowNumber>> {
        let mut row = InputRow::new(self.kind, self.role, cells.line);
        for reference in &mut self.references {
            let target = reference.mention(cells, file)?;
            row.set(
                reference.column,
                target.map_or(InputValue::Null, InputValue::Row),
            );
        }
        if let Some(parent) = parent {
            row.set(parent.column, InputValue::Row(parent.number));
        }
        if let Some(entity_type) = self.entity_type {
            row.set(setup_entity::TYPE, InputValue::Text(entity_type));
        }
        self.read_identity(&mut row, cells);
        let has_owner = OWNERS
            .iter()
            .any(|column| matches!(row.get(column), Some(InputValue::Row(_))));
        // The usual query of restriction rules has no name, and a rule without one still limits access.
        let needs_no_name = self.kind == Kind::RestrictionRule;
        let is_identified =
            !row.id.is_empty() || !row.name.is_empty() || has_owner || needs_no_name;
        if !self.role.defines() {
            let has_label = self
                .label_position()
                .is_some_and(|at| !cells.text(at).is_empty());
            if !is_identified && !has_label {
                return Ok(None);
            }
            self.check_repeats(cells)?;
        } else if !is_identified && let Some(name_column) = self.kind.name_column() {
            let cause = format!("{} is blank", name_column.name);
            return Err(LoadError::new(cause).help("fill it in, or remove the row"));
        }
        self.read_values(&mut row, cells)?;
        let full_name;
        if self.kind == Kind::EntityParticle {
            full_name = self.field_name(row.name, cells)?;
            row.name = &full_name;
        }
        let switches = self.read_switches(cells)?;
        if !self.switches.is_empty()
            && let Some(column) = switch_column(self.kind)
        {
            row.set(column, InputValue::Switches(&switches));
        }
        let number = file.add(&row)?;

        // A profile's flags belong to its set, and a user's IsFrozen to a login.
        if self.kind == Kind::Profile && !self.switches.is_empty() {
            let set = InputRow::new(Kind::PermissionSet, Role::Row, cells.line)
                .with(permission_set::PROFILE, InputValue::Row(number))
                .with(permission_set::PERMISSIONS, InputValue::Switches(&switches));
            file.add(&set)?;
        }
        if let Some(position) = self.part(Part::Frozen)
            && let Some(is_frozen) = cells.flag(position)?
        {
            let login = InputRow::new(Kind::UserLogin, Role::Row, cells.line)
                .with(user_login::USER, InputValue::Row(number))
                .with(user_login::IS_FROZEN, InputValue::Bool(is_frozen));
            file.add(&login)?;
        }
        Ok(Some(number))
    }

    fn read_identity<'a>(&self, row: &mut InputRow<'a>, cells: &Cells<'a>) {
        let text = |part| self.part(part).map(|position| cells.name(position));
        row.id = text(Part::Id).unwrap_or_default();
        row.name = text(Part::Name).unwrap_or_default();
        row.namespace = text(Part::Namespace)
            .filter(|namespace| !namespace.is_empty() || !row.name.contains("__"));
        if let Some(text) = text(Part::IdOrName) {
            // Inspector writes the parent's type there, in brackets.
            let is_type = text.starts_with('[') && text.ends_with(']');
            let is_id = Id::salesforce(text).is_some_and(|id| id.kind().is_some());
            if is_id && row.id.is_empty() {
                row.id = text;
            } else if !is_type && row.name.is_empty() && row.id != text {
                row.name = text;
            }
        }
        // Salesforce gives every object and field the same id, all zeros.
        if matches!(self.kind, Kind::EntityDefinition | Kind::EntityParticle)
            && Id::new(row.id).has_prefix("000")
        {
            row.id = "";
        }
    }

    fn read_values<'a>(&self, row: &mut InputRow<'a>, cells: &Cells<'a>) -> Result<()> {
        for &(position, part) in &self.parts {
            let Part::Column(column) = part else {
                continue;
            };
            let value = match column.ty {
                Type::Bool => match cells.flag(position)? {
                    Some(flag) => InputValue::Bool(flag),
                    None if column == user::IS_ACTIVE => InputValue::Bool(false),
                    None if column == group::IS_MUTING_LOST => continue,
                    None => InputValue::Null,
                },
                Type::DateTime => cells
                    .time(position)?
                    .map_or(InputValue::Null, InputValue::Time),
                _ => InputValue::Text(cells.text(position)),
            };
            row.set(column, value);
        }
        for part in [Part::Calculated, Part::AutoNumber] {
            if let Some(position) = self.part(part)
                && cells.flag(position)? == Some(true)
            {
                row.set(entity_particle::IS_CREATABLE, InputValue::Bool(false));
                row.set(entity_particle::IS_UPDATABLE, InputValue::Bool(false));
            }
        }
        Ok(())
    }

    fn field_name(&self, field: &str, cells: &Cells<'_>) -> Result<String> {
        // EntityDefinitionId holds a standard object's name, but a custom object's id.
        let object = self
            .parts
            .iter()
            .filter(|(_, part)| *part == Part::Object)
            .map(|(position, _)| cells.name(*position))
            .find(|object| !object.is_empty() && !object.starts_with("01I"));
        match object {
            Some(object) if !field.contains('.') => field_name(&format!("{object}.{field}")),
            _ => field_name(field),
        }
    }

    fn read_switches(&self, cells: &Cells<'_>) -> Result<Vec<(RowNumber, bool)>> {
        let mut switches = Vec::with_capacity(self.switches.len());
        for &(position, permission) in &self.switches {
            if let Some(is_on) = cells.flag(position)?.or(self.kind.unstated_switch()) {
                switches.push((permission, is_on));
            }
        }
        Ok(switches)
    }
}

fn switch_column(kind: Kind) -> Option<&'static Column> {
    kind.columns()
        .iter()
        .find(|column| column.ty == Type::Switches)
}
