//! The place of a record in its table.

use crate::model::{Column, Kind};

/// Where a record is. It stays there while it exists, but only in this process: never send or store a handle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Handle {
    pub kind: Kind,
    pub slot: u32,
}

impl Handle {
    /// A small number for it among the targets of `column`. Zero where it cannot be one.
    #[inline]
    pub fn pack(self, column: &Column) -> u64 {
        let targets = column.targets();
        let position = targets.iter().position(|kind| *kind == self.kind);
        position.map_or(0, |position| {
            u64::from(self.slot) * targets.len() as u64 + position as u64 + 1
        })
    }

    #[inline]
    pub fn unpack(number: u64, column: &Column) -> Option<Self> {
        let number = u32::try_from(number.checked_sub(1)?).ok()?;
        let targets = column.targets();
        let (slot, position) = match targets.len() as u32 {
            0 => return None,
            1 => (number, 0),
            2 => (number / 2, number % 2),
            count => (number / count, number % count),
        };
        Some(Self {
            kind: *targets.get(position as usize)?,
            slot,
        })
    }
}
