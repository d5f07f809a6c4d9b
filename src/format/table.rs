//! Rows under named columns, as CSV, workbooks and query JSON all have them. The schema says what
//! the names mean.

mod cells;
mod children;
mod columns;
mod detect;
mod header;
mod kept;
mod required;
mod unknown;

use std::collections::hash_map::Entry;

pub use cells::{Cells, Dialect};
pub use children::ParentRow;
use columns::RecordColumns;
pub use detect::detect;
use foldhash::HashMap;
pub use header::is_known;
use header::meaning;
use kept::KeptLayout;
use unknown::UnknownColumns;

use super::error::{LoadError, Result, quoted};
use super::rows::{Assignment, FileRows, Grant, KeptOwner, Role, RowNumber, Validity};
use super::warnings::Topic;
use super::words::squeezed;
use crate::model::schema::{Amount, GrantType, assignment};
use crate::model::{Column, Id, Kind};

const GROUP_AMONG_USERS: Topic = Topic::warning(
    "a row in a table of users has the id of a group or queue, so it is left out",
    "export users and groups as separate tables",
);

/// How the cells under one header become rows.
pub struct Layout {
    columns: RecordColumns,
    unknown: UnknownColumns,
    kept: KeptLayout,
    /// The position of IsDeleted.
    deleted: Option<usize>,
    grant_type: Option<&'static GrantType>,
    /// For permission rows: each flag's position and bit.
    flags: Vec<(usize, u8)>,
}

impl Layout {
    /// `from_parent` is the column that the enclosing record fills.
    pub fn new(
        kind: Kind,
        headers: &[&str],
        from_parent: Option<&Column>,
        line: u32,
        file: &mut FileRows,
    ) -> Result<Self> {
        file.holds_table(kind);
        if from_parent.is_some() && !file.nested.contains(&kind) {
            file.nested.push(kind);
        }
        let mut columns = RecordColumns::new(kind, Role::Row);
        let mut unknown = Vec::new();
        for (position, header) in headers.iter().enumerate() {
            match meaning(kind, header) {
                Some(meaning) => columns.add(position, &meaning, line, file)?,
                None => unknown.push((position, *header)),
            }
        }
        columns.finish();
        // The extra columns of our own export passed this check when they were imported.
        if !file.is_export {
            unknown::check_headers(&columns, &unknown).map_err(|error| error.on_line(line))?;
        }
        required::check(&columns, &unknown, from_parent, line, file)?;

        columns.record_names(file);
        if let Some(column) = from_parent {
            file.columns.insert((kind, column.name.to_owned()));
        }

        let grant_type = kind.grant_type();
        let mut flags = Vec::new();
        if let Some(Amount::Flags(flag_columns)) = grant_type.map(|grant| grant.amount) {
            for (bit, column) in flag_columns.iter().enumerate() {
                if let Some(position) = columns.position(column) {
                    flags.push((position, 1 << bit));
                }
            }
        }
        Ok(Self {
            unknown: UnknownColumns::new(&columns, &unknown),
            kept: KeptLayout::new(kind, &unknown, file),
            columns,
            deleted: headers
                .iter()
                .position(|header| squeezed(header) == "isdeleted"),
            grant_type,
            flags,
        })
    }

    /// Adds one row to `file`, and returns its number if it can have children.
    #[inline]
    pub fn add(
        &mut self,
        cells: &Cells<'_>,
        parent: Option<ParentRow>,
        file: &mut FileRows,
    ) -> Result<Option<RowNumber>> {
        self.add_unless_deleted(cells, parent, file)
            .map_err(|error| error.on_line(cells.line))
    }

    #[inline]
    fn add_unless_deleted(
        &mut self,
        cells: &Cells<'_>,
        parent: Option<ParentRow>,
        file: &mut FileRows,
    ) -> Result<Option<RowNumber>> {
        if let Some(position) = self.deleted
            && cells.flag(position)? == Some(true)
        {
            return Ok(None);
        }
        if self.columns.kind == Kind::User && !file.is_export && is_group_id(self.columns.id(cells))
        {
            file.warn(GROUP_AMONG_USERS, cells.line, || {
                self.columns.id(cells).to_owned()
            });
            return Ok(None);
        }
        self.columns.check_repeats(cells)?;
        self.unknown.check(cells)?;
        let mut number = None;
        let owner = if let Some(grant_type) = self.grant_type {
            self.add_grant(grant_type, cells, parent, file)?
        } else if self.columns.kind == Kind::PermissionSetAssignment {
            self.add_assignment(cells, parent, file)?
        } else {
            number = self.columns.add_row(cells, parent, file)?;
            number.map(KeptOwner::Row)
        };
        if !self.kept.is_empty() {
            self.kept
                .add(owner, &mut self.columns, cells, parent, file)?;
        }
        Ok(number)
    }

    #[inline]
    fn add_grant(
        &mut self,
        grant_type: &GrantType,
        cells: &Cells<'_>,
        parent: Option<ParentRow>,
        file: &mut FileRows,
    ) -> Result<Option<KeptOwner>> {
        let mut flags = 0;
        let mut stated = 0;
        match grant_type.amount {
            Amount::Presence => {
                flags = Grant::ENTITY;
                stated = u8::MAX;
            }
            Amount::Level(column, levels) => {
                let word = self
                    .columns
                    .position(column)
                    .map_or("", |position| cells.text(position));
                flags = levels.bits(word).ok_or_else(|| {
                    LoadError::new(format!("{} is {}", column.name, quoted(word)))
                        .help(format!("write one of {}", levels.choices()))
                })?;
                stated = u8::MAX;
            }
            Amount::Flags(_) => {
                for &(position, bit) in &self.flags {
                    if cells.flag(position)? == Some(true) {
                        flags |= bit;
                    }
                    stated |= bit;
                }
            }
        }
        let id = file.row_id(self.columns.id(cells))?;
        let set = self
            .columns
            .reference(grant_type.parent, cells, parent, file)?;
        let Some(target) = self
            .columns
            .reference(grant_type.target, cells, parent, file)?
        else {
            let cause = format!("{} is blank", grant_type.target.name);
            return Err(LoadError::new(cause).help("fill it in, or remove the row"));
        };
        file.bulk.grants(grant_type.kind()).push(Grant {
            id,
            line: cells.line,
            parent: set,
            target,
            flags,
            stated,
        });
        Ok(set.map(|set| KeptOwner::Pair(set, target)))
    }

    fn add_assignment(
        &mut self,
        cells: &Cells<'_>,
        parent: Option<ParentRow>,
        file: &mut FileRows,
    ) -> Result<Option<KeptOwner>> {
        let columns = &mut self.columns;
        let expires = match columns.position(assignment::EXPIRATION_DATE) {
            Some(position) => Some(cells.time(position)?.unwrap_or(Validity::NEVER)),
            None => None,
        };
        let flag = |column: &'static Column| -> Result<Option<bool>> {
            match columns.position(column) {
                Some(position) => Ok(cells.flag(position)?.or(column.default)),
                None => Ok(None),
            }
        };
        let is_active = flag(assignment::IS_ACTIVE)?;
        let is_revoked = flag(assignment::IS_REVOKED)?;
        let row = Assignment {
            validity: Validity::new(expires, is_active, is_revoked),
            id: file.row_id(columns.id(cells))?,
            line: cells.line,
            user: columns.reference(assignment::ASSIGNEE, cells, parent, file)?,
            set: columns.reference(assignment::SET, cells, parent, file)?,
            group: columns.reference(assignment::GROUP, cells, parent, file)?,
        };
        file.bulk.assignments.push(row);
        let pair = row.user.zip(row.group.or(row.set));
        Ok(pair.map(|(user, target)| KeptOwner::Pair(user, target)))
    }
}

fn is_group_id(id: &str) -> bool {
    id.starts_with(Kind::Group.prefix()) && Id::salesforce(id).is_some()
}

/// The layouts of a file whose records each bring their own headers.
#[derive(Default)]
pub struct Layouts(HashMap<String, Layout>);

impl Layouts {
    pub fn add(
        &mut self,
        kind: Kind,
        cells: &Cells<'_>,
        parent: Option<ParentRow>,
        file: &mut FileRows,
    ) -> Result<Option<RowNumber>> {
        let from_parent = parent.map(|parent| parent.column);
        let mut key = String::with_capacity(cells.headers.as_slice().len() + 128);
        key.extend([
            kind.name(),
            "\0",
            from_parent.map_or("", |column| column.name),
        ]);
        for header in cells.headers {
            key.extend(["\0", header]);
        }
        let layout = match self.0.entry(key) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let headers: Vec<&str> = cells.headers.iter().collect();
                new.insert(Layout::new(kind, &headers, from_parent, cells.line, file)?)
            }
        };
        layout.add(cells, parent, file)
    }
}
