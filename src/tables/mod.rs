//! An org's records, packed by column and shared between revisions.
//!
//! Cloning [`Tables`] is cheap, and an edit copies only the chunks that it touches.

mod builder;
mod change;
mod chunk;
mod chunked;
pub mod codec;
mod compare;
mod digest;
mod edit;
mod given;
mod handle;
mod kept;
mod numbers;
mod row;
mod size;
mod sorted;
mod table;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use builder::TableBuilder;
pub use change::{Change, Edit, Provenance};
pub use chunk::Cell;
pub use chunked::Chunked;
pub use edit::EditError;
pub use handle::Handle;
pub use row::Row;
use table::{IndexOn, Table};

use crate::model::{Column, Id, Kind, Record, Type, Value, name};

/// Every record of one org. References always point at a record that exists.
#[derive(Clone)]
pub struct Tables {
    tables: [Arc<Table>; Kind::ALL.len()],
}

impl Default for Tables {
    fn default() -> Self {
        Self::assemble([])
    }
}

impl Tables {
    /// Joins filled builders, at most one of each type. The other tables are empty.
    pub fn assemble(builders: impl IntoIterator<Item = TableBuilder>) -> Self {
        let mut kinds = Kind::ALL.iter().copied();
        let empty =
            std::array::from_fn(|_| Arc::new(Table::new(kinds.next().unwrap_or(Kind::User))));
        let mut tables = Self { tables: empty };
        for table in builders.into_iter().map(TableBuilder::finish) {
            let kind = table.kind();
            *tables.table_mut(kind) = table;
        }
        tables
    }

    /// A copy without the records that say what the org was given. No other record refers to those.
    pub fn without_input_tables(&self) -> Self {
        let mut tables = self.clone();
        *tables.table_mut(Kind::InputTable) = Table::new(Kind::InputTable);
        tables
    }

    #[inline]
    #[expect(clippy::indexing_slicing, reason = "there is a table for each kind")]
    fn table(&self, kind: Kind) -> &Table {
        &self.tables[kind as usize]
    }

    #[expect(clippy::indexing_slicing, reason = "there is a table for each kind")]
    fn table_mut(&mut self, kind: Kind) -> &mut Table {
        Arc::make_mut(&mut self.tables[kind as usize])
    }

    pub fn len(&self, kind: Kind) -> usize {
        self.table(kind).len()
    }

    /// How many records there are, of all types.
    pub fn total(&self) -> usize {
        self.tables.iter().map(|table| table.len()).sum()
    }

    /// In order of slot, which differs between replicas.
    pub fn rows(&self, kind: Kind) -> impl Iterator<Item = Row<'_>> {
        self.table(kind)
            .live()
            .map(move |(slot, chunk)| Row::new(self, Handle { kind, slot }, chunk))
    }

    #[inline]
    pub fn row(&self, handle: Handle) -> Option<Row<'_>> {
        Some(Row::new(
            self,
            handle,
            self.table(handle.kind).chunk_of(handle.slot)?,
        ))
    }

    fn indexed(
        &self,
        kind: Kind,
        on: IndexOn,
        keys: std::ops::RangeInclusive<u64>,
    ) -> impl Iterator<Item = Row<'_>> {
        self.table(kind)
            .index(on)
            .range(keys)
            .filter_map(move |slot| self.row(Handle { kind, slot }))
    }

    pub fn by_id(&self, kind: Kind, id: &Id) -> Option<Row<'_>> {
        let key = Cell::Id(id).index_key(kind.id_column());
        self.indexed(kind, IndexOn::Column(0), key..=key)
            .find(|row| row.id() == *id)
    }

    /// The rows whose reference or picklist `column` points at `target`.
    pub fn referrers(
        &self,
        column: &'static Column,
        target: Handle,
    ) -> impl Iterator<Item = Row<'_>> {
        let cell = target.pack(column);
        let (on, keys) = match IndexOn::of(column) {
            IndexOn::NaturalKey => (
                IndexOn::NaturalKey,
                cell << 32..=cell << 32 | u64::from(u32::MAX),
            ),
            on => (on, cell..=cell),
        };
        self.indexed(column.kind, on, keys)
    }

    /// The rows whose text `column` is `text`, in any letter case. Empty text finds nothing.
    pub fn with_text<'a>(
        &'a self,
        column: &'static Column,
        text: &str,
    ) -> impl Iterator<Item = Row<'a>> {
        let key = Cell::Text(text).index_key(column);
        self.indexed(column.kind, IndexOn::of(column), key..=key)
            .filter(move |row| name::same(row.text(column), text))
    }

    /// The records called `name`: by `ns__Name`, or else by the bare name. More than one means that it is ambiguous.
    pub fn named(&self, kind: Kind, name: &str) -> Vec<Row<'_>> {
        let Some(column) = kind.name_column() else {
            return Vec::new();
        };
        let Some(namespace_column) = kind.namespace_column() else {
            return self.with_text(column, name).collect();
        };
        let in_namespace = |(namespace, bare): (&str, &str)| -> Vec<Row<'_>> {
            self.with_text(column, bare)
                .filter(|row| name::same(row.text(namespace_column), namespace))
                .collect()
        };
        let mut exact = [("", name), name::split_namespace(name)]
            .into_iter()
            .map(in_namespace);
        exact
            .find(|rows| !rows.is_empty())
            .unwrap_or_else(|| self.with_text(column, name).collect())
    }

    /// The stored record with the same natural key as `record`.
    pub fn by_natural_key(&self, record: &Record) -> Option<Row<'_>> {
        let kind = record.kind();
        let cells: Vec<Cell<'_>> = kind
            .natural_key()
            .map(|column| self.cell(column, record.get(column)))
            .collect::<Option<_>>()?;
        self.by_key(kind, &cells)
    }

    /// The record whose natural key has these cells.
    pub fn by_key(&self, kind: Kind, cells: &[Cell<'_>]) -> Option<Row<'_>> {
        let key = table::natural_key(kind, cells.iter().copied())?;
        let matches = |row: &Row<'_>| {
            kind.natural_key()
                .zip(cells)
                .all(|(column, cell)| match cell {
                    Cell::Link(handle) => row.link(column) == Some(*handle),
                    Cell::Text(text) => name::same(row.text(column), text),
                    _ => row.get(column) == Value::Null,
                })
        };
        self.indexed(kind, IndexOn::NaturalKey, key..=key)
            .find(matches)
    }

    /// The record that a value of a reference or picklist column points at.
    pub fn target(&self, column: &Column, value: &Value) -> Option<Row<'_>> {
        match (column.ty, value) {
            (Type::Reference(reference), Value::Id(id)) => {
                reference.to.iter().find_map(|kind| self.by_id(*kind, id))
            }
            (Type::Picklist([kind]), Value::Text(text)) => self.picked(column, *kind, text),
            _ => None,
        }
    }

    /// `None` where the value has the wrong type or points at nothing.
    fn cell<'v>(&self, column: &Column, value: &'v Value) -> Option<Cell<'v>> {
        match (column.ty, value) {
            (Type::Id, Value::Id(id)) => Some(Cell::Id(id)),
            (Type::Id, _) => None,
            (_, Value::Null) => Some(Cell::Null),
            (Type::Reference(_) | Type::Picklist(_), _) => {
                Some(Cell::Link(self.target(column, value)?.handle()))
            }
            (Type::Bool, Value::Bool(flag)) => Some(Cell::Bool(*flag)),
            (Type::DateTime, Value::Time(time)) => Some(Cell::Time(*time)),
            (Type::Text | Type::Switches | Type::List, Value::Text(text)) => Some(Cell::Text(text)),
            _ => None,
        }
    }

    /// Builds now the indexes that are otherwise built on first use, so that no write waits for one.
    /// Edits keep built indexes current.
    pub fn build_indexes(&self) {
        self.tables.iter().for_each(|table| table.build_indexes());
    }
}
