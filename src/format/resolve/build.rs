//! Packs the resolved records into tables.

use super::Resolver;
use super::records::{Record, Records};
use crate::format::rows::InputValue;
use crate::model::{Kind, Switches, Type};
use crate::tables::{Cell, Handle, TableBuilder};

/// Maps a record's handle to its handle in the tables, where dropped records take no slot.
pub struct Slots {
    /// For each type, the new slot of each record. `None` for a type that has dropped none.
    by_kind: Vec<Option<Vec<Option<u32>>>>,
}

impl Slots {
    pub fn new(records: &Records<'_>) -> Self {
        let mut by_kind = Vec::new();
        for &kind in Kind::ALL {
            let mut slots = Vec::new();
            let mut next_slot = 0;
            for handle in records.handles(kind) {
                if records[handle].is_dropped {
                    slots.push(None);
                } else {
                    slots.push(Some(next_slot));
                    next_slot += 1;
                }
            }
            by_kind.push(slots.contains(&None).then_some(slots));
        }
        Self { by_kind }
    }

    /// A link to the record, or null if it was dropped.
    #[inline]
    pub fn link(&self, handle: Handle) -> Cell<'static> {
        let Some(Some(slots)) = self.by_kind.get(handle.kind as usize) else {
            return Cell::Link(handle);
        };
        match slots.get(handle.slot as usize) {
            Some(&Some(slot)) => Cell::Link(Handle { slot, ..handle }),
            _ => Cell::Null,
        }
    }
}

impl Resolver<'_> {
    pub(super) fn build_records(&self) -> Vec<TableBuilder> {
        let slots = Slots::new(&self.records);
        Kind::ALL
            .iter()
            .filter(|kind| self.records.has_any(**kind))
            .map(|kind| self.build_table(*kind, &slots))
            .collect()
    }

    fn build_table(&self, kind: Kind, slots: &Slots) -> TableBuilder {
        let mut builder = TableBuilder::new(kind);
        let namespace_column = kind.namespace_column();
        for (_, record) in self.records.live(kind) {
            let switches = self.switches(kind, record);
            let mut cells = Vec::with_capacity(kind.columns().len());
            for column in kind.columns() {
                cells.push(match column.ty {
                    Type::Id => record.id.as_ref().map_or(Cell::Null, Cell::Id),
                    Type::Switches => Cell::Text(&switches),
                    _ if column.is_name => Cell::Text(record.name()),
                    _ if Some(column) == namespace_column => Cell::Text(record.namespace),
                    _ => cell(record.get(column), slots),
                });
            }
            builder.push(&cells);
        }
        builder
    }

    /// Only a licence keeps the switches that are off.
    fn switches(&self, kind: Kind, record: &Record<'_>) -> String {
        let mut switches = Switches::default();
        let permissions = self.records.handles(Kind::UserPermission);
        for (permission, state) in permissions.zip(&record.contents().switches) {
            if state.is_some() && *state != kind.unstated_switch() {
                switches.set(self.records[permission].name(), *state);
            }
        }
        switches.to_string()
    }
}

fn cell<'a>(value: Option<InputValue<'a>>, slots: &Slots) -> Cell<'a> {
    match value {
        Some(InputValue::Bool(flag)) => Cell::Bool(flag),
        Some(InputValue::Time(time)) => Cell::Time(time),
        Some(InputValue::Text(text)) => Cell::Text(text),
        Some(InputValue::Record(handle)) => slots.link(handle),
        // A reference that is still a row points at a record that is not in the input.
        None | Some(InputValue::Null | InputValue::Row(_) | InputValue::Switches(_)) => Cell::Null,
    }
}
