//! Packs the kept columns into the finished tables. As with any column, a later file's cell replaces an
//! earlier one's, and a file without the column leaves it alone.

use std::borrow::Cow;

use super::Resolver;
use super::build::Slots;
use crate::format::error::{LoadError, Result};
use crate::format::rows::{KeptOwner, KeptTable, Place, RowNumber};
use crate::format::warnings::Topic;
use crate::model::kept::{self, KeptColumns, KeptType, MAX_COLUMNS};
use crate::model::schema::permission_set;
use crate::model::{Kind, name};
use crate::tables::{Cell, Edit, Handle, Tables};

const TOO_MANY: Topic = Topic::note(
    "a table has more extra columns than are kept, so the rest cannot be queried",
    "export fewer columns",
);

const MISFIT: Topic = Topic::note(
    "a column of dates, numbers or booleans has a cell that cannot be read, so queries see it as text",
    "correct the cell; a date such as 03/04/2027 needs --date-order",
);

/// One file's kept table, with the position that each of its columns has in the end.
struct Source<'a> {
    file_index: u32,
    table: &'a KeptTable,
    positions: Vec<Option<usize>>,
}

impl<'a> Resolver<'a> {
    pub(super) fn pack_kept_columns(
        &mut self,
        tables: &mut Tables,
        base: Option<&Tables>,
    ) -> Result<()> {
        let slots = Slots::new(&self.records);
        for &kind in Kind::ALL {
            // An export lists its kept columns, which keeps their order and their types.
            let mut columns = tables.kept_columns(kind);
            let inherited = base.map(|base| base.kept_columns(kind)).unwrap_or_default();
            let mut inherited_positions = Vec::new();
            for column in inherited.all() {
                inherited_positions.push(columns.add(&column.name, column.ty));
            }
            let sources = self.add_columns(kind, &mut columns);
            if columns.all().is_empty() {
                continue;
            }

            let rows = self.kept_rows(&sources, tables, &slots);
            let mut rows = rows.iter().peekable();
            let inherited_from = base.filter(|_| !inherited.all().is_empty());
            tables.rewrite_kept(kind, |record| {
                let mut cells = vec![Cow::Borrowed(""); columns.all().len()];
                if let Some(old) = inherited_from.and_then(|base| base.by_id(kind, &record.id())) {
                    let old_cells = inherited.all().iter().zip(kept::cells(old.packed_kept()));
                    for ((column, cell), position) in old_cells.zip(&inherited_positions) {
                        if let Some((place, ty)) = cell_at(&mut cells, &columns, *position) {
                            *place = column.ty.decode(cell).encode(ty);
                        }
                    }
                }
                while let Some((_, source, packed)) =
                    rows.next_if(|(slot, ..)| *slot == record.handle().slot)
                {
                    for (cell, position) in kept::cells(packed).zip(&source.positions) {
                        if let Some((place, ty)) = cell_at(&mut cells, &columns, *position) {
                            *place = source.table.value(cell, ty).encode(ty);
                        }
                    }
                }
                kept::pack(cells)
            });
            apply(tables, &tables.list_kept_columns(kind, &columns))?;
        }
        Ok(())
    }

    /// Adds the columns that the files have for one record type.
    fn add_columns(&mut self, kind: Kind, columns: &mut KeptColumns) -> Vec<Source<'a>> {
        let mut sources = Vec::new();
        for (file_index, file) in (0..).zip(self.files) {
            for table in file.kept.iter().filter(|table| table.kind == kind) {
                let positions = Vec::new();
                sources.push(Source {
                    file_index,
                    table,
                    positions,
                });
            }
        }
        let headers = sources.iter().flat_map(|source| &source.table.columns);
        // Beside `Contact.Name`, a column `Contact` only marks whether there is a contact.
        let parents: foldhash::HashSet<_> = headers
            .filter_map(|header| header.name.rsplit_once('.'))
            .map(|(parent, _)| name::folded(parent))
            .collect();
        for source in &mut sources {
            for header in &source.table.columns {
                if header.has_misfit() {
                    self.warn(MISFIT, Place::new(source.file_index, 0), |_| {
                        header.name.clone()
                    });
                }
                let mut position = None;
                if !parents.contains(&name::folded(&header.name)) {
                    position = columns.add(&header.name, header.ty());
                    if position.is_none() {
                        let detail = format!("{}, past the {MAX_COLUMNS} of {kind}", header.name);
                        self.warn(TOO_MANY, Place::new(source.file_index, 0), |_| detail);
                    }
                }
                source.positions.push(position);
            }
        }
        sources
    }

    /// The sources' rows with the slots of their records, by slot and then in the order of the input.
    fn kept_rows<'s>(
        &self,
        sources: &'s [Source<'a>],
        tables: &Tables,
        slots: &Slots,
    ) -> Vec<(u32, &'s Source<'a>, &'a str)> {
        let mut rows = Vec::new();
        for source in sources {
            let kind = source.table.kind;
            let find =
                |number: RowNumber| match slots.link(self.resolved(source.file_index, number)?) {
                    Cell::Link(handle) => Some(handle),
                    _ => None,
                };
            for (owner, packed) in source.table.rows() {
                let record = match owner {
                    KeptOwner::Row(number) => find(number).filter(|record| record.kind == kind),
                    KeptOwner::Pair(first, second) => match (find(first), find(second)) {
                        (Some(first), Some(second)) => joining(tables, kind, first, second),
                        _ => None,
                    },
                };
                if let Some(record) = record {
                    rows.push((record.slot, source, packed));
                }
            }
        }
        rows.sort_by_key(|(slot, ..)| *slot);
        rows
    }
}

/// One of a record's cells, with the type of its column.
fn cell_at<'c, T>(
    cells: &'c mut [T],
    columns: &KeptColumns,
    position: Option<usize>,
) -> Option<(&'c mut T, KeptType)> {
    Some((cells.get_mut(position?)?, columns.all().get(position?)?.ty))
}

/// The permission row or the assignment that joins two records.
fn joining(tables: &Tables, kind: Kind, first: Handle, second: Handle) -> Option<Handle> {
    if kind != Kind::PermissionSetAssignment {
        return Some(
            tables
                .by_key(kind, &[Cell::Link(first), Cell::Link(second)])?
                .handle(),
        );
    }
    let group = match second.kind {
        Kind::PermissionSetGroup => Some(second),
        Kind::PermissionSet => tables.row(second)?.link(permission_set::GROUP),
        _ => return None,
    };
    let key = match group {
        Some(group) => [Cell::Link(first), Cell::Null, Cell::Link(group)],
        None => [Cell::Link(first), Cell::Link(second), Cell::Null],
    };
    Some(tables.by_key(kind, &key)?.handle())
}

/// Removes the kept columns that came with the base or were listed by an export.
pub(super) fn drop_kept_columns(tables: &mut Tables) -> Result<()> {
    let lists: Vec<_> = tables
        .rows(Kind::KeptColumns)
        .map(|list| (Kind::parse(list.name()), list.id()))
        .collect();
    for (kind, id) in lists {
        if let Some(kind) = kind {
            tables.rewrite_kept(kind, |_| String::new());
        }
        apply(tables, &Edit::Delete(Kind::KeptColumns, id))?;
    }
    Ok(())
}

fn apply(tables: &mut Tables, edit: &Edit) -> Result<()> {
    tables
        .apply(edit, &mut Vec::new())
        .map_err(|error| LoadError::new(format!("the extra columns cannot be kept: {error}")))
}
