//! Packs the merged records into tables.

use super::Org;
use super::registry::{Entry, Held, Records};
use crate::model::{Column, Kind, Switches, Type};
use crate::tables::{Cell, Handle, TableBuilder};

/// Where each record lands, now that the dropped ones take no place.
pub struct Slots(Vec<Option<Vec<Option<u32>>>>);

impl Slots {
    pub fn new(records: &Records<'_>) -> Self {
        let of_kind = |kind: &Kind| {
            let mut next = 0..;
            let slots = records.handles(*kind).map(|handle| {
                if records[handle].is_dropped {
                    None
                } else {
                    next.next()
                }
            });
            Some(slots.collect::<Vec<_>>()).filter(|slots| slots.contains(&None))
        };
        Self(Kind::ALL.iter().map(of_kind).collect())
    }

    #[inline]
    pub fn of(&self, handle: Handle) -> Option<Handle> {
        match self.0.get(handle.kind as usize)? {
            Some(slots) => Some(Handle {
                slot: (*slots.get(handle.slot as usize)?)?,
                ..handle
            }),
            None => Some(handle),
        }
    }
}

impl Org<'_> {
    pub(super) fn build_records(&self) -> impl Iterator<Item = TableBuilder> {
        let slots = Slots::new(&self.records);
        Kind::ALL
            .iter()
            .copied()
            .filter(|kind| self.records.handles(*kind).next().is_some())
            .map(move |kind| {
                let mut builder = TableBuilder::new(kind);
                let (name, namespace) = (kind.name_column(), kind.namespace_column());
                for (_, entry) in self.records.live(kind) {
                    let switches = self.switches(kind, entry);
                    let cell = |column: &'static Column| match (column.ty, entry.get(column)) {
                        (Type::Id, _) => entry.id.as_ref().map_or(Cell::Null, Cell::Id),
                        (Type::Switches, _) => Cell::Text(&switches),
                        _ if Some(column) == name => Cell::Text(entry.name()),
                        _ if Some(column) == namespace => Cell::Text(entry.namespace),
                        (_, Some(Held::Bool(flag))) => Cell::Bool(flag),
                        (_, Some(Held::Text(text))) => Cell::Text(text),
                        (_, Some(Held::Link(handle))) => {
                            slots.of(handle).map_or(Cell::Null, Cell::Link)
                        }
                        _ => Cell::Null,
                    };
                    builder.push(&kind.columns().iter().map(cell).collect::<Vec<_>>());
                }
                builder
            })
    }

    /// Only a licence keeps the switches that are off.
    fn switches(&self, kind: Kind, entry: &Entry<'_>) -> String {
        let mut switches = Switches::default();
        for (permission, state) in self
            .records
            .handles(Kind::UserPermission)
            .zip(&entry.contents().switches)
        {
            if state.is_some() && *state != kind.unstated_switch() {
                switches.set(self.records[permission].name(), *state);
            }
        }
        switches.to_string()
    }
}
