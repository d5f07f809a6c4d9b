//! What each grantor says about one object and its fields.

use super::GrantorId;
use crate::model::{AccessSet, FieldGrant};

/// The granted object access, then the muted.
const OBJECT_BYTES: usize = 2;

/// One grantor's row: two bytes for the object, then half a byte for each field.
/// Grants and mutes have bits of their own, so a group's row is just its parts' rows, or-ed.
#[derive(Clone, Copy, Default)]
pub struct GrantRow<'a>(&'a [u8]);

impl GrantRow<'_> {
    /// The granted and the muted access.
    #[inline]
    pub fn object(self) -> (AccessSet, AccessSet) {
        let [granted, muted] = self.0.first_chunk().copied().unwrap_or_default();
        (AccessSet::from_bits_retain(granted), AccessSet::from_bits_retain(muted))
    }

    /// The granted and the muted flags.
    #[inline]
    pub fn field(self, cell: u32) -> (FieldGrant, FieldGrant) {
        let bits = self.0.get(OBJECT_BYTES + cell as usize / 2).map_or(0, |byte| byte >> (cell % 2 * 4));
        (FieldGrant::from_bits_truncate(bits), FieldGrant::from_bits_truncate(bits >> 2))
    }
}

/// Which of 64 grantors have a row, and how many rows come before theirs.
#[derive(Clone, Copy, Default)]
struct Presence {
    bits: u64,
    rows_before: u32,
}

impl Presence {
    #[inline]
    fn position(self, bit: u64) -> usize {
        (self.rows_before + (self.bits & (bit - 1)).count_ones()) as usize
    }
}

/// Rows in order of grantor. Most grantors have none, which one bit test shows.
#[derive(Clone, Default)]
pub struct GrantRows {
    presence: Vec<Presence>,
    row_size: usize,
    bytes: Vec<u8>,
}

impl GrantRows {
    #[inline]
    pub fn get(&self, grantor: GrantorId) -> Option<GrantRow<'_>> {
        let (presence, bit) = (self.presence.get(grantor.index() / 64)?, 1 << (grantor.index() % 64));
        if presence.bits & bit == 0 {
            return None;
        }
        self.bytes.get(presence.position(bit) * self.row_size..)?.get(..self.row_size).map(GrantRow)
    }

    /// What [`Self::get`] reads first.
    #[inline]
    pub fn presence_near(&self, grantor: GrantorId) -> u64 {
        self.presence.get(grantor.index() / 64).map_or(0, |presence| presence.bits)
    }

    /// Makes room for this many fields.
    pub fn widen(&mut self, fields: usize) {
        let (old, new) = (self.row_size, OBJECT_BYTES + fields.div_ceil(2));
        if new > old {
            let padded = |row: &[u8]| row.iter().copied().chain(std::iter::repeat_n(0, new - old)).collect::<Vec<_>>();
            self.bytes = self.bytes.chunks(old.max(1)).flat_map(padded).collect();
            self.row_size = new;
        }
    }

    #[inline]
    fn row_mut(&mut self, grantor: GrantorId) -> Option<&mut [u8]> {
        let (word, bit) = (grantor.index() / 64, 1 << (grantor.index() % 64));
        if self.presence.len() <= word {
            let rows_before = self.bytes.len().checked_div(self.row_size)? as u32;
            self.presence.resize(word + 1, Presence { bits: 0, rows_before });
        }
        let (presence, later) = self.presence.get_mut(word..)?.split_first_mut()?;
        let start = presence.position(bit) * self.row_size;
        if presence.bits & bit == 0 {
            presence.bits |= bit;
            later.iter_mut().for_each(|presence| presence.rows_before += 1);
            self.bytes.splice(start..start, std::iter::repeat_n(0, self.row_size));
        }
        self.bytes.get_mut(start..start + self.row_size)
    }

    pub fn set_object(&mut self, set: GrantorId, access: AccessSet) {
        if let Some(byte) = self.row_mut(set).and_then(|row| row.get_mut(usize::from(set.mutes()))) {
            *byte = access.bits();
        }
    }

    #[inline]
    pub fn set_field(&mut self, set: GrantorId, cell: u32, flags: FieldGrant) {
        if let Some(byte) = self.row_mut(set).and_then(|row| row.get_mut(OBJECT_BYTES + cell as usize / 2)) {
            let (shift, bits) = (cell % 2 * 4, flags.bits() << if set.mutes() { 2 } else { 0 });
            *byte = *byte & !(0xf << shift) | bits << shift;
        }
    }

    /// The row that `group` should have, if it has another.
    pub fn merged(&self, group: GrantorId, parts: &[GrantorId]) -> Option<Vec<u8>> {
        let mut rows = parts.iter().filter_map(|part| self.get(*part)).peekable();
        let current = self.get(group);
        if current.is_none() && rows.peek().is_none() {
            return None;
        }
        let mut merged = vec![0; self.row_size];
        rows.for_each(|row| merged.iter_mut().zip(row.0).for_each(|(merged, byte)| *merged |= byte));
        current.is_none_or(|row| row.0 != merged).then_some(merged)
    }

    /// `row` comes from [`Self::merged`].
    pub fn set_row(&mut self, group: GrantorId, row: &[u8]) {
        self.row_mut(group).into_iter().flatten().zip(row).for_each(|(stored, byte)| *stored = *byte);
    }
}
