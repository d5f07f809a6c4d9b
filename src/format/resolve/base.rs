//! Turns the records that an import is merged into back into rows, as if they were its first file.

use foldhash::HashMap;

use crate::format::error::Result;
use crate::format::rows::{
    Assignment, BulkRows, FileRows, Grant, InputRow, InputValue, Role, RowNumber, Validity,
};
use crate::model::schema::{GrantType, assignment, user_permission};
use crate::model::{Column, Kind, Switches, Type};
use crate::tables::{Handle, Row, Tables};

struct Base<'a> {
    tables: &'a Tables,
    file: FileRows,
    numbers: HashMap<Handle, RowNumber>,
}

pub fn rows_of(tables: &Tables) -> Result<FileRows> {
    // Every record is numbered first, since it may refer to one that is added after it.
    let mut numbers = HashMap::default();
    for &kind in Kind::ALL.iter().filter(|kind| !BulkRows::holds(**kind)) {
        for row in tables.rows(kind) {
            numbers.insert(row.handle(), RowNumber::new(numbers.len())?);
        }
    }
    let mut base = Base {
        tables,
        file: FileRows::new("the org"),
        numbers,
    };
    for &kind in Kind::ALL {
        for row in tables.rows(kind) {
            base.add(row)?;
        }
    }
    base.file.is_base = true;
    if tables.len(Kind::User) > 0 {
        base.file.holds_table(Kind::User);
    }
    Ok(base.file)
}

/// The records of one type, as rows that refer to other records by their ids and names.
pub fn copy_of(tables: &Tables, kind: Kind) -> Result<FileRows> {
    let mut base = Base {
        tables,
        file: FileRows::new(&format!("the previous {kind}")),
        numbers: HashMap::default(),
    };
    for permission in tables.rows(Kind::UserPermission) {
        base.mention(permission)?;
    }
    for row in tables.rows(kind) {
        let links = kind
            .columns()
            .iter()
            .filter(|column| !column.targets().is_empty());
        for target in links.filter_map(|column| row.parent(column)) {
            base.mention(target)?;
        }
        base.add_record(row)?;
    }
    base.file.holds_table(kind);
    Ok(base.file)
}

impl Base<'_> {
    fn add(&mut self, row: Row<'_>) -> Result<()> {
        if let Some(grant_type) = row.kind().grant_type() {
            self.add_grant(row, grant_type)
        } else if row.kind() == Kind::PermissionSetAssignment {
            self.add_assignment(row)
        } else {
            self.add_record(row)
        }
    }

    fn mention(&mut self, stored: Row<'_>) -> Result<()> {
        if !self.numbers.contains_key(&stored.handle()) {
            let id = stored.id().to_string();
            let mut row = InputRow::new(stored.kind(), Role::Mention, 0).named(stored.name());
            row.id = &id;
            self.numbers
                .insert(stored.handle(), self.file.add_stored(&row)?);
        }
        Ok(())
    }

    fn number(&self, row: Row<'_>, column: &Column) -> Option<RowNumber> {
        self.numbers.get(&row.link(column)?).copied()
    }

    fn add_grant(&mut self, row: Row<'_>, grant_type: &GrantType) -> Result<()> {
        let id = row.id().with_text(|id| self.file.row_id(id))?;
        if let Some(parent) = self.number(row, grant_type.parent)
            && let Some(target) = self.number(row, grant_type.target)
        {
            let grant = Grant::new(parent, target, row.grant_bits(grant_type), 0);
            self.file
                .bulk
                .grants(row.kind())
                .push(Grant { id, ..grant });
        }
        Ok(())
    }

    fn add_assignment(&mut self, row: Row<'_>) -> Result<()> {
        let assignment = Assignment {
            id: row.id().with_text(|id| self.file.row_id(id))?,
            line: 0,
            user: self.number(row, assignment::ASSIGNEE),
            set: self.number(row, assignment::SET),
            group: self.number(row, assignment::GROUP),
            validity: Validity::new(
                row.time(assignment::EXPIRATION_DATE),
                row.fact(assignment::IS_ACTIVE),
                row.fact(assignment::IS_REVOKED),
            ),
        };
        self.file.bulk.assignments.push(assignment);
        Ok(())
    }

    fn add_record(&mut self, stored: Row<'_>) -> Result<()> {
        let kind = stored.kind();
        let id = stored.id().to_string();
        let switches = self.switches(stored);
        let namespace_column = kind.namespace_column();
        let mut row = InputRow::new(kind, Role::Row, 0).named(stored.name());
        row.id = &id;
        row.namespace = namespace_column.map(|column| stored.text(column));
        for column in kind.columns() {
            if column.is_name || Some(column) == namespace_column {
                continue;
            }
            let value = match column.ty {
                Type::Id => None,
                Type::Bool => stored.fact(column).map(InputValue::Bool),
                Type::DateTime => stored.time(column).map(InputValue::Time),
                Type::Text | Type::List => Some(InputValue::Text(stored.text(column))),
                Type::Reference(_) | Type::Picklist(_) => {
                    self.number(stored, column).map(InputValue::Row)
                }
                Type::Switches => Some(InputValue::Switches(&switches)),
            };
            if let Some(value) = value {
                row.values.push((column, value));
            }
        }
        self.file.add_stored(&row)?;
        Ok(())
    }

    fn switches(&self, row: Row<'_>) -> Vec<(RowNumber, bool)> {
        let mut switches = Vec::new();
        let columns = row.kind().columns().iter();
        for column in columns.filter(|column| column.ty == Type::Switches) {
            for (name, is_on) in Switches::read(row.text(column)) {
                if let Some(permission) = self.tables.with_text(user_permission::NAME, name).next()
                    && let Some(number) = self.numbers.get(&permission.handle())
                {
                    switches.push((*number, is_on));
                }
            }
        }
        switches
    }
}
