//! Rows under named columns, as CSV and query JSON both have them. The schema says what the names mean.

mod cells;
mod detect;
mod header;
mod reference;
mod shape;
mod strays;
mod vet;

use std::collections::hash_map::Entry;

pub use cells::{Cells, Dialect};
pub use detect::{NameHint, detect, name_hint};
use foldhash::HashMap;
pub use header::is_known;
use header::{Meaning, meaning};
use shape::Shape;
use strays::Strays;

use super::error::{LoadError, Result};
use super::stage::{Assignment, Given, Grant, Number, Role, Sketch, Stage, Terms};
use super::words::squeezed;
use crate::model::schema::{
    OBJECT_ACCESS_COLUMNS, assignment, entity_access, field_permissions, object_permissions,
    permission_set,
};
use crate::model::{AccessSet, Column, FieldGrant, Kind};

/// The record that a child list hangs under, and the children's column that points at it.
#[derive(Clone, Copy)]
pub struct Under {
    pub column: &'static Column,
    pub parent: Number,
}

impl Under {
    /// The type of the records in a child list such as `ObjectPerms`.
    pub fn child_kind(parent: Kind, relationship: &str) -> Option<Kind> {
        let parent = if parent == Kind::MutingPermissionSet {
            Kind::PermissionSet
        } else {
            parent
        };
        let is_it = |column: &&Column| {
            column
                .reference()
                .is_some_and(|to| to.children.eq_ignore_ascii_case(relationship))
        };
        let through_set = Kind::PermissionSet
            .referrers()
            .filter(|_| parent == Kind::Profile);
        parent
            .referrers()
            .chain(through_set)
            .find(is_it)
            .map(|column| column.kind)
    }

    pub fn new(kind: Kind, parent: Number, child: Kind, stage: &mut Stage) -> Result<Option<Self>> {
        let pointing_at = |kind: Kind| {
            kind.referrers()
                .find(|column| column.kind == child && column.reference().is_some())
        };
        match (pointing_at(kind), pointing_at(Kind::PermissionSet)) {
            (Some(column), _) => Ok(Some(Self { column, parent })),
            (None, Some(column)) if kind == Kind::Profile => {
                let set = Sketch::new(Kind::PermissionSet, Role::Mention, stage.draft(parent).line);
                Ok(Some(Self {
                    column,
                    parent: stage.add(&set.with(permission_set::PROFILE, Given::Link(parent)))?,
                }))
            }
            _ => Ok(None),
        }
    }
}

/// How the rows under one header become records.
pub struct Layout {
    shape: Shape,
    strays: Strays,
    deleted: Option<usize>,
    /// For permission rows: each flag's position and bit.
    flags: Vec<(usize, u8)>,
}

impl Layout {
    /// `given` is the column that the enclosing record fills.
    pub fn new(
        kind: Kind,
        headers: &[&str],
        given: Option<&Column>,
        line: u32,
        stage: &mut Stage,
    ) -> Result<Self> {
        stage.holds_table(kind);
        if given.is_some() && !stage.nested.contains(&kind) {
            stage.nested.push(kind);
        }
        let meanings: Vec<Option<Meaning>> =
            headers.iter().map(|header| meaning(kind, header)).collect();
        let mut shape = Shape::new(kind, Role::Row);
        for (position, meaning) in meanings.iter().enumerate() {
            meaning
                .iter()
                .try_for_each(|meaning| shape.add(position, meaning, line, stage))?;
        }
        shape.finish();
        let columns = headers.iter().copied().enumerate().zip(&meanings);
        let unknown: Vec<_> = columns
            .filter(|(_, meaning)| meaning.is_none())
            .map(|(column, _)| column)
            .collect();
        vet::vet(
            &shape,
            unknown.iter().map(|(_, header)| *header),
            given,
            line,
            stage,
        )
        .map_err(|error| error.on_line(line))?;
        let strays = Strays::new(&shape, &unknown);
        let object_bits =
            OBJECT_ACCESS_COLUMNS.map(|(access, column)| (column, AccessSet::from(access).bits()));
        let field_bits = [
            (field_permissions::READ, FieldGrant::READ),
            (field_permissions::EDIT, FieldGrant::EDIT),
        ];
        let bits = object_bits
            .into_iter()
            .chain(field_bits.map(|(column, grant)| (column, grant.bits())));
        let flags = bits
            .filter_map(|(column, bit)| Some((shape.position(column)?, bit)))
            .collect();
        Ok(Self {
            shape,
            strays,
            flags,
            deleted: headers
                .iter()
                .position(|header| squeezed(header) == "isdeleted"),
        })
    }

    /// Stages one row, and gives its draft where it can have children.
    #[inline]
    pub fn add(
        &mut self,
        cells: &Cells<'_>,
        under: Option<Under>,
        stage: &mut Stage,
    ) -> Result<Option<Number>> {
        let mut add = || {
            if self
                .deleted
                .map(|position| cells.flag(position))
                .transpose()?
                == Some(Some(true))
            {
                return Ok(None);
            }
            self.shape.check_repeats(cells)?;
            self.strays.check(cells)?;
            match self.shape.kind {
                Kind::ObjectPermissions | Kind::FieldPermissions | Kind::SetupEntityAccess => {
                    self.add_grant(cells, under, stage).map(|()| None)
                }
                Kind::PermissionSetAssignment => {
                    self.add_assignment(cells, under, stage).map(|()| None)
                }
                _ => self.shape.stage(cells, under, stage),
            }
        };
        add().map_err(|error| error.on_line(cells.line))
    }

    #[inline]
    fn add_grant(
        &mut self,
        cells: &Cells<'_>,
        under: Option<Under>,
        stage: &mut Stage,
    ) -> Result<()> {
        let kind = self.shape.kind;
        let (parent, target) = match kind {
            Kind::FieldPermissions => (field_permissions::PARENT, field_permissions::FIELD),
            Kind::SetupEntityAccess => (entity_access::PARENT, entity_access::ENTITY),
            _ => (object_permissions::PARENT, object_permissions::OBJECT),
        };
        let (mut flags, mut stated) = if kind == Kind::SetupEntityAccess {
            (Grant::ENTITY, u8::MAX)
        } else {
            (0, 0)
        };
        for (position, bit) in &self.flags {
            flags |= if cells.flag(*position)? == Some(true) {
                *bit
            } else {
                0
            };
            stated |= bit;
        }
        let id = stage.row_id(self.shape.id(cells))?;
        let parent = self.shape.reference(parent, cells, under, stage)?;
        let blank = || {
            LoadError::new(format!("{} is blank", target.name))
                .help("fill it in, or remove the row")
        };
        let target = self
            .shape
            .reference(target, cells, under, stage)?
            .ok_or_else(blank)?;
        let rows = match kind {
            Kind::FieldPermissions => &mut stage.rows.fields,
            Kind::SetupEntityAccess => &mut stage.rows.entities,
            _ => &mut stage.rows.objects,
        };
        rows.push(Grant {
            id,
            line: cells.line,
            parent,
            target,
            flags,
            stated,
        });
        Ok(())
    }

    fn add_assignment(
        &mut self,
        cells: &Cells<'_>,
        under: Option<Under>,
        stage: &mut Stage,
    ) -> Result<()> {
        let flag = |column: &'static Column| {
            let cell = self
                .shape
                .position(column)
                .map(|position| cells.flag(position))
                .transpose()?;
            Ok::<_, LoadError>(cell.and_then(|flag| flag.or(column.default)))
        };
        let expires = self
            .shape
            .position(assignment::EXPIRATION_DATE)
            .map(|position| cells.time(position))
            .transpose()?;
        let expires = expires.map(|moment| moment.unwrap_or(Terms::NEVER));
        let row = Assignment {
            terms: Terms::new(
                expires,
                flag(assignment::IS_ACTIVE)?,
                flag(assignment::IS_REVOKED)?,
            ),
            id: stage.row_id(self.shape.id(cells))?,
            line: cells.line,
            user: self
                .shape
                .reference(assignment::ASSIGNEE, cells, under, stage)?,
            set: self.shape.reference(assignment::SET, cells, under, stage)?,
            group: self
                .shape
                .reference(assignment::GROUP, cells, under, stage)?,
        };
        stage.rows.assignments.push(row);
        Ok(())
    }
}

/// The layouts of a file whose records each bring their own headers.
#[derive(Default)]
pub struct Layouts(HashMap<String, Layout>);

impl Layouts {
    pub fn add(
        &mut self,
        kind: Kind,
        cells: &Cells<'_>,
        under: Option<Under>,
        stage: &mut Stage,
    ) -> Result<Option<Number>> {
        let given = under.map(|under| under.column);
        let mut key = String::with_capacity(cells.headers.as_slice().len() + 128);
        for part in [kind.name(), given.map_or("", |column| column.name)]
            .into_iter()
            .chain(cells.headers)
        {
            key.extend([part, "\0"]);
        }
        let layout = match self.0.entry(key) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(Layout::new(
                kind,
                &cells.headers.iter().collect::<Vec<_>>(),
                given,
                cells.line,
                stage,
            )?),
        };
        layout.add(cells, under, stage)
    }
}
