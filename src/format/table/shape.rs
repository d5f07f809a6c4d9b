//! The columns that describe one record of a row: the row's own, or one that it refers to.

use super::header::{Meaning, Part};
use super::reference::Reference;
use super::{Cells, Under};
use crate::format::error::{LoadError, Result, quoted};
use crate::format::stage::{Given, Number, Role, Sketch, Stage, field_name};
use crate::model::schema::{entity_particle, group, permission_set, user, user_login};
use crate::model::{Column, Id, Kind, Type, name};

pub struct Shape {
    pub kind: Kind,
    role: Role,
    parts: Vec<(usize, Part)>,
    /// Positions that repeat an earlier one's meaning, each with that one.
    repeats: Vec<(usize, usize)>,
    switches: Vec<(usize, Number)>,
    references: Vec<Reference>,
}

impl Shape {
    pub fn new(kind: Kind, role: Role) -> Self {
        Self {
            kind,
            role,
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
        stage: &mut Stage,
    ) -> Result<()> {
        match meaning {
            Meaning::Own(part) => match self.part(*part) {
                Some(first) if *part != Part::Object => self.repeats.push((position, first)),
                _ => self.parts.push((position, *part)),
            },
            Meaning::Switch(name) => self
                .switches
                .push((position, stage.mention(Kind::UserPermission, name, line)?)),
            Meaning::Parent(column, inner) => {
                if !self.has_reference(column) {
                    self.references.extend(Reference::new(column));
                }
                for reference in self
                    .references
                    .iter_mut()
                    .filter(|reference| reference.column == *column)
                {
                    reference.positions.push(position);
                    reference.shape.add(position, inner, line, stage)?;
                }
            }
        }
        Ok(())
    }

    /// Forgets the references whose columns could not identify a record.
    pub fn finish(&mut self) {
        self.references
            .iter_mut()
            .for_each(|reference| reference.shape.finish());
        self.references
            .retain(|reference| reference.shape.can_identify());
    }

    pub fn can_identify(&self) -> bool {
        [Part::Id, Part::Name, Part::IdOrName]
            .into_iter()
            .any(|part| self.part(part).is_some())
            || [permission_set::PROFILE, permission_set::GROUP]
                .into_iter()
                .any(|column| self.has_reference(column))
    }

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
    pub fn id<'a>(&self, cells: &Cells<'a>) -> &'a str {
        self.part(Part::Id)
            .map_or("", |position| cells.name(position))
    }

    /// Two columns with one meaning must agree, since either might be the one that limits access.
    #[inline]
    pub fn check_repeats(&self, cells: &Cells<'_>) -> Result<()> {
        let differ = |(a, b): &&(usize, usize)| {
            !name::same(Id::identity(cells.text(*a)), Id::identity(cells.text(*b)))
        };
        let Some((second, first)) = self.repeats.iter().find(differ) else {
            return Ok(());
        };
        let [first, second] =
            [first, second].map(|at| format!("{} {}", cells.header(*at), quoted(cells.text(*at))));
        Err(LoadError::new(format!("{first} contradicts {second}"))
            .help("remove one of the two columns"))
    }

    #[inline]
    pub fn reference(
        &mut self,
        column: &Column,
        cells: &Cells<'_>,
        under: Option<Under>,
        stage: &mut Stage,
    ) -> Result<Option<Number>> {
        if let Some(under) = under.filter(|under| under.column == column) {
            return Ok(Some(under.parent));
        }
        let reference = self
            .references
            .iter_mut()
            .find(|reference| reference.column == column);
        reference.map_or(Ok(None), |reference| reference.stage(cells, stage))
    }

    /// `None` for a blank reference.
    pub fn stage(
        &mut self,
        cells: &Cells<'_>,
        under: Option<Under>,
        stage: &mut Stage,
    ) -> Result<Option<Number>> {
        let mut sketch = Sketch::new(self.kind, self.role, cells.line);
        for reference in &mut self.references {
            sketch.set(
                reference.column,
                reference
                    .stage(cells, stage)?
                    .map_or(Given::Null, Given::Link),
            );
        }
        under
            .into_iter()
            .for_each(|under| sketch.set(under.column, Given::Link(under.parent)));
        self.identify(&mut sketch, cells);
        let has_owner = |column| matches!(sketch.get(column), Some(Given::Link(_)));
        let is_identified = !sketch.id.is_empty()
            || !sketch.name.is_empty()
            || [permission_set::PROFILE, permission_set::GROUP]
                .into_iter()
                .any(has_owner);
        if let Some(name_column) = self.kind.name_column().filter(|_| !is_identified) {
            let blank = LoadError::new(format!("{} is blank", name_column.name))
                .help("fill it in, or remove the row");
            return if self.role.defines() {
                Err(blank)
            } else {
                Ok(None)
            };
        }
        if !self.role.defines() {
            self.check_repeats(cells)?;
        }
        self.describe(&mut sketch, cells)?;
        let full_name;
        if self.kind == Kind::EntityParticle {
            full_name = self.field_name(sketch.name, cells)?;
            sketch.name = &full_name;
        }
        let switches = self.read_switches(cells)?;
        let switch_column = self
            .kind
            .columns()
            .iter()
            .find(|column| column.ty == Type::Switches);
        if let Some(column) = switch_column.filter(|_| !self.switches.is_empty()) {
            sketch.set(column, Given::Switches(&switches));
        }
        let number = stage.add(&sketch)?;
        if self.kind == Kind::Profile && !self.switches.is_empty() {
            let set = Sketch::new(Kind::PermissionSet, Role::Row, cells.line)
                .with(permission_set::PROFILE, Given::Link(number));
            stage.add(&set.with(permission_set::PERMISSIONS, Given::Switches(&switches)))?;
        }
        if let Some(is_frozen) = self
            .part(Part::Frozen)
            .map(|position| cells.flag(position))
            .transpose()?
            .flatten()
        {
            let login = Sketch::new(Kind::UserLogin, Role::Row, cells.line)
                .with(user_login::USER, Given::Link(number));
            stage.add(&login.with(user_login::IS_FROZEN, Given::Bool(is_frozen)))?;
        }
        Ok(Some(number))
    }

    fn identify<'a>(&self, sketch: &mut Sketch<'a>, cells: &Cells<'a>) {
        let text = |part| self.part(part).map(|position| cells.name(position));
        (sketch.id, sketch.name) = (
            text(Part::Id).unwrap_or_default(),
            text(Part::Name).unwrap_or_default(),
        );
        sketch.namespace = text(Part::Namespace)
            .filter(|namespace| !namespace.is_empty() || !sketch.name.contains("__"));
        // Inspector writes the parent's type there, in brackets.
        match text(Part::IdOrName).filter(|text| !(text.starts_with('[') && text.ends_with(']'))) {
            Some(text)
                if sketch.id.is_empty()
                    && Id::salesforce(text).is_some_and(|id| id.kind().is_some()) =>
            {
                sketch.id = text;
            }
            Some(text) if sketch.name.is_empty() && sketch.id != text => sketch.name = text,
            _ => {}
        }
        // Salesforce gives every object and field the same id, all zeros.
        if matches!(self.kind, Kind::EntityDefinition | Kind::EntityParticle)
            && Id::new(sketch.id).has_prefix("000")
        {
            sketch.id = "";
        }
    }

    fn describe<'a>(&self, sketch: &mut Sketch<'a>, cells: &Cells<'a>) -> Result<()> {
        for (position, part) in &self.parts {
            let Part::Column(column) = *part else {
                continue;
            };
            let given = match column.ty {
                Type::Bool => match cells.flag(*position)? {
                    Some(flag) => Given::Bool(flag),
                    None if column == user::IS_ACTIVE => Given::Bool(false),
                    None if column == group::IS_MUTING_LOST => continue,
                    None => Given::Null,
                },
                _ => Given::Text(cells.text(*position)),
            };
            sketch.set(column, given);
        }
        for position in [Part::Calculated, Part::AutoNumber]
            .into_iter()
            .filter_map(|part| self.part(part))
        {
            if cells.flag(position)? == Some(true) {
                sketch.set(entity_particle::IS_CREATABLE, Given::Bool(false));
                sketch.set(entity_particle::IS_UPDATABLE, Given::Bool(false));
            }
        }
        Ok(())
    }

    fn field_name(&self, field: &str, cells: &Cells<'_>) -> Result<String> {
        let objects = self
            .parts
            .iter()
            .filter(|(_, part)| *part == Part::Object)
            .map(|(at, _)| cells.name(*at));
        // EntityDefinitionId holds a standard object's name, and a custom object's id.
        match objects
            .filter(|object| !object.is_empty())
            .find(|object| !object.starts_with("01I"))
        {
            Some(object) if !field.contains('.') => field_name(&format!("{object}.{field}")),
            _ => field_name(field),
        }
    }

    fn read_switches(&self, cells: &Cells<'_>) -> Result<Vec<(Number, bool)>> {
        let blank = self.kind.unstated_switch();
        let mut switches = Vec::with_capacity(self.switches.len());
        for (position, permission) in &self.switches {
            switches.extend(
                cells
                    .flag(*position)?
                    .or(blank)
                    .map(|is_on| (*permission, is_on)),
            );
        }
        Ok(switches)
    }
}
