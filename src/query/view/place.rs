//! How stored and derived rows are numbered.

use crate::model::Kind;
use crate::tables::Handle;

/// A row's number within its type. The low half is the slot of a stored record: the row itself, or the one
/// that it is derived from. The high half is zero for a stored row.
pub type Slot = u64;

/// The high half of the slot of an aggregate or an implicit login.
pub const DERIVED: u32 = 1;

/// Where a row is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub kind: Kind,
    pub slot: Slot,
}

impl Place {
    pub(super) fn new(kind: Kind, high: u32, low: u32) -> Self {
        let slot = u64::from(high) << 32 | u64::from(low);
        Self { kind, slot }
    }

    pub(super) fn high(self) -> u32 {
        (self.slot >> 32) as u32
    }

    pub(super) fn low(self) -> u32 {
        self.slot as u32
    }

    /// `None` for a derived row.
    pub(super) fn stored(self) -> Option<Handle> {
        let handle = Handle {
            kind: self.kind,
            slot: self.low(),
        };
        (self.high() == 0).then_some(handle)
    }
}

impl From<Handle> for Place {
    #[inline]
    fn from(handle: Handle) -> Self {
        Self::new(handle.kind, 0, handle.slot)
    }
}

/// Set in the high half of an implied row's slot. The rest of that half names the row's set.
pub const IMPLIED: u32 = 1 << 31;

pub fn merged_high(group: u32) -> u32 {
    group + 1
}

/// A set's slot has 28 bits in its low half and one in its high half, so both fit.
pub fn implied_high(set: Slot) -> u32 {
    IMPLIED | ((set >> 32) as u32) << 30 | set as u32
}

pub fn set_of_implied(high: u32) -> Place {
    Place::new(Kind::PermissionSet, high >> 30 & 1, high & ((1 << 30) - 1))
}
