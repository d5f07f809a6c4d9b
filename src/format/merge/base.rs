//! Stages the records that an import is merged into, as if they were its first file.

use foldhash::HashMap;

use crate::format::error::Result;
use crate::format::stage::{Assignment, Given, Grant, Number, Role, Sketch, Stage, Terms};
use crate::model::schema::{
    assignment, entity_access, field_permissions, object_permissions, user_permission,
};
use crate::model::{Column, Kind, Switches, Type};
use crate::tables::{Handle, Row, Tables};

struct Base<'a> {
    tables: &'a Tables,
    stage: Stage,
    numbers: HashMap<Handle, Number>,
}

pub fn stage(tables: &Tables) -> Result<Stage> {
    let mut base = Base {
        tables,
        stage: Stage::new("the org"),
        numbers: HashMap::default(),
    };
    Kind::ALL
        .iter()
        .flat_map(|kind| tables.rows(*kind))
        .try_for_each(|row| base.add(row))?;
    base.stage.is_base = true;
    if tables.len(Kind::User) > 0 {
        base.stage.holds_table(Kind::User);
    }
    Ok(base.stage)
}

impl Base<'_> {
    fn add(&mut self, row: Row<'_>) -> Result<()> {
        match row.kind() {
            Kind::ObjectPermissions => {
                let grant =
                    self.grant(row, object_permissions::OBJECT, row.object_access().bits())?;
                self.stage.rows.objects.extend(grant);
            }
            Kind::FieldPermissions => {
                let grant = self.grant(row, field_permissions::FIELD, row.field_grant().bits())?;
                self.stage.rows.fields.extend(grant);
            }
            Kind::SetupEntityAccess => {
                let grant = self.grant(row, entity_access::ENTITY, Grant::ENTITY)?;
                self.stage.rows.entities.extend(grant);
            }
            Kind::PermissionSetAssignment => {
                let id = row.id().with_text(|id| self.stage.row_id(id))?;
                let [user, set, group] = [assignment::ASSIGNEE, assignment::SET, assignment::GROUP]
                    .map(|column| self.number(row, column));
                let expires = row.time(assignment::EXPIRATION_DATE);
                let terms = Terms::new(
                    expires,
                    row.fact(assignment::IS_ACTIVE),
                    row.fact(assignment::IS_REVOKED),
                );
                self.stage.rows.assignments.push(Assignment {
                    id,
                    line: 0,
                    user,
                    set,
                    group,
                    terms,
                });
            }
            _ => self.record(row)?,
        }
        Ok(())
    }

    fn number(&self, row: Row<'_>, column: &Column) -> Option<Number> {
        self.numbers.get(&row.link(column)?).copied()
    }

    fn grant(&mut self, row: Row<'_>, target: &Column, flags: u8) -> Result<Option<Grant>> {
        let id = row.id().with_text(|id| self.stage.row_id(id))?;
        let parent = row
            .kind()
            .natural_key()
            .next()
            .and_then(|parent| self.number(row, parent));
        Ok(parent
            .zip(self.number(row, target))
            .map(|(parent, target)| Grant {
                id,
                ..Grant::new(parent, target, flags, 0)
            }))
    }

    fn record(&mut self, row: Row<'_>) -> Result<()> {
        let (kind, id) = (row.kind(), row.id().to_string());
        let switch_text = kind
            .columns()
            .iter()
            .find(|column| column.ty == Type::Switches)
            .map(|column| row.text(column));
        let permission = |name: &str| self.tables.with_text(user_permission::NAME, name).next();
        let switches: Vec<(Number, bool)> = Switches::read(switch_text.unwrap_or_default())
            .filter_map(|(name, is_on)| {
                Some((*self.numbers.get(&permission(name)?.handle())?, is_on))
            })
            .collect();
        let mut sketch = Sketch {
            id: &id,
            ..Sketch::new(kind, Role::Row, 0).named(row.name())
        };
        sketch.namespace = kind.namespace_column().map(|column| row.text(column));
        for column in kind
            .columns()
            .iter()
            .filter(|column| !column.is_name && Some(*column) != kind.namespace_column())
        {
            let given = match column.ty {
                Type::Bool => row.fact(column).map(Given::Bool),
                Type::Text | Type::List => Some(Given::Text(row.text(column))),
                Type::Reference(_) => self.number(row, column).map(Given::Link),
                Type::Switches => Some(Given::Switches(&switches)),
                Type::Id | Type::DateTime | Type::Picklist(_) => None,
            };
            sketch.facts.extend(given.map(|given| (column, given)));
        }
        self.numbers
            .insert(row.handle(), self.stage.add_stored(&sketch)?);
        Ok(())
    }
}
