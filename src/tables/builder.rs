//! Fills a table in one pass, as an import does.

use super::Handle;
use super::chunk::{Cell, Chunk, Packed, ROWS, holds_text};
use super::numbers::Numbers;
use super::table::Table;
use crate::model::Kind;

/// Checks nothing. The caller sees to it that ids and natural keys are unique, that links lead to
/// rows, and that each user permission that a set names has its UserPermission record.
pub struct TableBuilder {
    table: Table,
    id_high: Vec<u64>,
    id_low: Vec<u64>,
    columns: Vec<(Vec<u64>, String)>,
}

impl TableBuilder {
    pub fn new(kind: Kind) -> Self {
        let columns = vec![Default::default(); kind.columns().len()];
        Self {
            table: Table::new(kind),
            id_high: Vec::new(),
            id_low: Vec::new(),
            columns,
        }
    }

    /// Appends a row, given in the schema's order with its id first. Slots count up from zero.
    /// A cell that is null or left off the end gets its column's default.
    #[inline]
    pub fn push(&mut self, cells: &[Cell<'_>]) -> Handle {
        let kind = self.table.kind();
        let slot = (self.table.len() + self.id_high.len()) as u32;
        let (high, low) = cells.first().copied().unwrap_or_default().id_numbers();
        self.id_high.push(high);
        self.id_low.push(low);
        for (column, (numbers, text)) in kind.columns().iter().zip(&mut self.columns) {
            let cell = cells.get(column.index).copied().unwrap_or_default();
            if holds_text(column) {
                text.push_str(cell.text());
                numbers.push(text.len() as u64);
            } else {
                numbers.push(cell.number(column));
            }
        }
        if self.id_high.len() == ROWS {
            self.pack();
        }
        Handle { kind, slot }
    }

    fn pack(&mut self) {
        let take = |values: &mut Vec<u64>| {
            let numbers = Numbers::new(values);
            values.clear();
            numbers
        };
        let columns = self.columns.iter_mut().map(|(numbers, text)| {
            let packed = Packed {
                numbers: take(numbers),
                text: text.as_str().into(),
            };
            text.clear();
            packed
        });
        self.table.push_chunk(Chunk {
            live: Numbers::new(&vec![1; self.id_high.len()]),
            id_high: take(&mut self.id_high),
            id_low: take(&mut self.id_low),
            columns: columns.collect(),
        });
    }

    pub(super) fn finish(mut self) -> Table {
        if !self.id_high.is_empty() {
            self.pack();
        }
        self.table
    }
}
