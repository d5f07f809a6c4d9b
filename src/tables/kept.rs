//! Reads and rewrites the kept columns of records.

use super::{Edit, Handle, Row, Tables};
use crate::model::kept::{self, KeptColumns, VOLATILE};
use crate::model::schema::kept_columns;
use crate::model::{Id, Kind, Record};

impl Tables {
    /// The columns beyond the schema's that records of this type were given.
    pub fn kept_columns(&self, kind: Kind) -> KeptColumns {
        match self.with_text(kept_columns::NAME, kind.name()).next() {
            Some(list) => KeptColumns::parse(list.text(kept_columns::COLUMNS_LIST)),
            None => KeptColumns::default(),
        }
    }

    /// The edit that makes these the kept columns of a record type. The records' cells must agree with them.
    pub fn list_kept_columns(&self, kind: Kind, columns: &KeptColumns) -> Edit {
        let id = match self.with_text(kept_columns::NAME, kind.name()).next() {
            Some(list) => list.id(),
            None => Id::stable(Kind::KeptColumns, &[kind.name()]),
        };
        let list = Record::new(Kind::KeptColumns)
            .with(kept_columns::ID, id)
            .with(kept_columns::NAME, kind.name())
            .with(kept_columns::COLUMNS_LIST, columns.to_string());
        Edit::Put(list)
    }

    /// Gives every record of a type new cells, in one pass.
    pub fn rewrite_kept(&mut self, kind: Kind, mut packed: impl FnMut(Row<'_>) -> String) {
        let before = self.clone();
        self.table_mut(kind)
            .rewrite_text(kind.kept_column(), |slot| {
                before
                    .row(Handle { kind, slot })
                    .map(&mut packed)
                    .unwrap_or_default()
            });
    }

    /// Whether `new` has the same records, but for the columns of users that change at every login.
    /// False also where the users have no such column.
    pub fn differ_only_in_logins(&self, new: &Self) -> bool {
        let columns = self.kept_columns(Kind::User);
        let volatile = VOLATILE.iter().filter_map(|name| columns.find(name));
        let volatile: Vec<_> = volatile.map(|column| column.position).collect();
        if volatile.is_empty() || self.total() != new.total() {
            return false;
        }
        let without_logins = |tables: &Self| {
            let mut tables = tables.clone();
            tables.rewrite_kept(Kind::User, |user| {
                let cells = kept::cells(user.packed_kept())
                    .take(columns.all().len())
                    .enumerate();
                kept::pack(cells.map(|(position, cell)| {
                    if volatile.contains(&position) {
                        ""
                    } else {
                        cell
                    }
                }))
            });
            tables
        };
        without_logins(self)
            .edits_to(&without_logins(new), 0)
            .is_some()
    }
}

impl<'a> Row<'a> {
    /// The text that holds the record's kept cells.
    #[inline]
    pub fn packed_kept(&self) -> &'a str {
        self.text(self.kind().kept_column())
    }
}
