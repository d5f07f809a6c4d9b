//! The head of a checkpoint: the tables and columns that its writer had, matched by name with ours.

use super::{CodecError, Reader, Result, Writer, ensure};
use crate::model::{Column, Kind, Type};
use crate::tables::chunk::{Cell, holds_text};

/// How a column's cells are packed. These numbers are stored.
fn packing(column: &Column) -> u64 {
    match column.ty {
        Type::Id | Type::Text | Type::Switches | Type::List => 0,
        Type::Bool => 1,
        Type::DateTime => 2,
        Type::Reference(_) | Type::Picklist(_) => 3,
    }
}

/// The number in a cell that says nothing.
pub fn blank(column: &Column) -> u64 {
    if holds_text(column) {
        0
    } else {
        Cell::Null.number(column)
    }
}

pub struct StoredColumn {
    pub name: String,
    /// `None` for a column that this version does not have.
    pub ours: Option<&'static Column>,
    pub blank: u64,
    /// What its links count among.
    pub targets: Vec<Option<Kind>>,
}

pub struct StoredTable {
    pub kind: Kind,
    pub columns: Vec<StoredColumn>,
    pub chunks: u64,
}

pub fn write_table(writer: &mut Writer, kind: Kind, chunks: usize) {
    writer.text(kind.name());
    writer.number(chunks as u64);
    writer.list(kind.columns(), |writer, column| {
        writer.text(column.name);
        writer.number(packing(column));
        writer.number(blank(column));
        writer.list(column.targets(), |writer, target| {
            writer.text(target.name())
        });
    });
}

pub fn read_table(reader: &mut Reader<'_>) -> Result<StoredTable> {
    let name = reader.text()?;
    let kind =
        Kind::parse(name).ok_or_else(|| CodecError::Newer(format!("the record type {name:?}")))?;
    let chunks = reader.number()?;
    let columns = reader.list(|reader| read_column(reader, kind))?;
    let count = |column| {
        columns
            .iter()
            .filter(|stored| stored.ours == Some(column))
            .count()
    };
    ensure(
        kind.columns().iter().all(|column| count(column) <= 1),
        "a column that comes twice",
    )?;
    ensure(
        count(kind.id_column()) == 1 && chunks > 0,
        "a table without ids",
    )?;
    Ok(StoredTable {
        kind,
        columns,
        chunks,
    })
}

fn read_column(reader: &mut Reader<'_>, kind: Kind) -> Result<StoredColumn> {
    let name = reader.text()?;
    let packed_as = reader.number()?;
    let blank = reader.number()?;
    let targets = reader.list(|reader| reader.text().map(Kind::parse))?;
    let ours = kind.columns().iter().find(|column| column.name == name);
    ensure(
        ours.is_none_or(|column| packing(column) == packed_as),
        "a column of the wrong type",
    )?;
    Ok(StoredColumn {
        name: name.to_owned(),
        ours,
        blank,
        targets,
    })
}
