//! What each grantor says about one object and its fields.

use super::grantors::{GrantorId, Parts};
use super::prefetch::prefetch;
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
        (
            AccessSet::from_bits_retain(granted),
            AccessSet::from_bits_retain(muted),
        )
    }

    /// The granted and the muted flags.
    #[inline]
    pub fn field(self, cell: u32) -> (FieldGrant, FieldGrant) {
        let bits = self
            .0
            .get(OBJECT_BYTES + cell as usize / 2)
            .map_or(0, |byte| byte >> (cell % 2 * 4));
        (
            FieldGrant::from_bits_truncate(bits),
            FieldGrant::from_bits_truncate(bits >> 2),
        )
    }
}

/// Which of 32 grantors have a row, and how many rows come before theirs.
#[derive(Clone, Copy, Default)]
struct Presence {
    bits: u32,
    rows_before: u32,
}

impl Presence {
    /// Which word the grantor is in, and its bit there.
    #[inline(always)]
    fn place_of(grantor: GrantorId) -> (usize, u32) {
        (grantor.index() / 32, 1 << (grantor.index() % 32))
    }

    #[inline(always)]
    fn position(self, bit: u32) -> usize {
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

/// [`GrantRows`], borrowed so that a loop keeps it in registers.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    presence: &'a [Presence],
    row_size: usize,
    bytes: &'a [u8],
}

impl<'a> Rows<'a> {
    #[inline(always)]
    pub fn get(&self, grantor: GrantorId) -> Option<GrantRow<'a>> {
        let (word, bit) = Presence::place_of(grantor);
        let presence = self
            .presence
            .get(word)
            .filter(|presence| presence.bits & bit != 0)?;
        self.bytes
            .get(presence.position(bit) * self.row_size..)?
            .get(..self.row_size)
            .map(GrantRow)
    }

    pub fn len(&self) -> usize {
        self.bytes.len().checked_div(self.row_size).unwrap_or(0)
    }

    /// The grantors that have a row, in order. It searches for the words that are not empty, which may be few.
    pub fn grantors(self) -> impl Iterator<Item = GrantorId> {
        let mut word = 0;
        let mut bits = 0u32;
        (0..self.len() as u32).map_while(move |row| {
            if bits == 0 {
                word = self
                    .presence
                    .partition_point(|presence| presence.rows_before <= row)
                    .checked_sub(1)?;
                bits = self.presence.get(word)?.bits;
            }
            let place = bits.trailing_zeros();
            bits &= bits.wrapping_sub(1);
            Some(GrantorId(word as u32 * 32 + place))
        })
    }

    #[inline(always)]
    pub fn prefetch_presence(&self, grantor: GrantorId) {
        prefetch(self.presence.get(Presence::place_of(grantor).0));
    }

    /// The first row nearly always settles a check.
    #[inline(always)]
    pub fn prefetch_first_row(&self, mut grantors: impl Iterator<Item = GrantorId>, cell: u32) {
        if let Some(row) = grantors.find_map(
            #[inline(always)]
            |grantor| self.get(grantor),
        ) {
            prefetch(row.0.first());
            prefetch(row.0.get(OBJECT_BYTES + cell as usize / 2));
        }
    }
}

impl GrantRows {
    #[inline(always)]
    pub fn borrowed(&self) -> Rows<'_> {
        Rows {
            presence: &self.presence,
            row_size: self.row_size,
            bytes: &self.bytes,
        }
    }

    /// Most of what [`Self::borrowed`] reads.
    #[inline(always)]
    pub fn prefetch(&self) {
        prefetch(Some(&self.row_size));
    }

    pub fn shrink(&mut self) {
        // A copy, since an allocator may leave a block that shrinks by less than half as it is.
        *self = self.clone();
    }

    /// Makes room for this many fields.
    pub fn widen(&mut self, fields: usize) {
        let old = self.row_size;
        let new = OBJECT_BYTES + fields.div_ceil(2);
        if new > old {
            let padded = |row: &[u8]| {
                row.iter()
                    .copied()
                    .chain(std::iter::repeat_n(0, new - old))
                    .collect::<Vec<_>>()
            };
            self.bytes = self.bytes.chunks(old.max(1)).flat_map(padded).collect();
            self.row_size = new;
        }
    }

    #[inline]
    fn row_mut(&mut self, grantor: GrantorId) -> Option<&mut [u8]> {
        let (word, bit) = Presence::place_of(grantor);
        if self.presence.len() <= word {
            let rows_before = self.bytes.len().checked_div(self.row_size)? as u32;
            self.presence.resize(
                word + 1,
                Presence {
                    bits: 0,
                    rows_before,
                },
            );
        }
        let (presence, later) = self.presence.get_mut(word..)?.split_first_mut()?;
        let start = presence.position(bit) * self.row_size;
        if presence.bits & bit == 0 {
            presence.bits |= bit;
            for presence in later {
                presence.rows_before += 1;
            }
            self.bytes
                .splice(start..start, std::iter::repeat_n(0, self.row_size));
        }
        self.bytes.get_mut(start..start + self.row_size)
    }

    pub fn set_object(&mut self, set: GrantorId, access: AccessSet) {
        if let Some(byte) = self
            .row_mut(set)
            .and_then(|row| row.get_mut(usize::from(set.mutes())))
        {
            *byte = access.bits();
        }
    }

    #[inline]
    pub fn set_field(&mut self, set: GrantorId, cell: u32, flags: FieldGrant) {
        if let Some(byte) = self
            .row_mut(set)
            .and_then(|row| row.get_mut(OBJECT_BYTES + cell as usize / 2))
        {
            let shift = cell % 2 * 4;
            let bits = flags.bits() << if set.mutes() { 2 } else { 0 };
            *byte = *byte & !(0xf << shift) | bits << shift;
        }
    }

    /// The row that `group` should have, if it has another.
    pub fn merged(&self, group: GrantorId, parts: &Parts) -> Option<Vec<u8>> {
        let all = self.borrowed();
        let mut rows = parts
            .sets
            .iter()
            .filter_map(|part| all.get(*part))
            .peekable();
        let current = all.get(group);
        if current.is_none() && rows.peek().is_none() {
            return None;
        }
        let mut merged = vec![0; self.row_size];
        for row in rows {
            for (merged, byte) in merged.iter_mut().zip(row.0) {
                *merged |= byte;
            }
        }
        if let Some(within) = parts.within {
            let bound = all.get(within).unwrap_or_default();
            for (place, merged) in merged.iter_mut().enumerate() {
                *merged &= bound.0.get(place).copied().unwrap_or(0) | muting_bits(place);
            }
        }
        current.is_none_or(|row| row.0 != merged).then_some(merged)
    }

    /// `row` comes from [`Self::merged`].
    pub fn set_row(&mut self, group: GrantorId, row: &[u8]) {
        if let Some(stored) = self.row_mut(group) {
            for (stored, byte) in stored.iter_mut().zip(row) {
                *stored = *byte;
            }
        }
    }
}

/// The bits of a row's byte that mute, rather than grant.
fn muting_bits(place: usize) -> u8 {
    match place {
        0 => 0,
        1 => u8::MAX,
        _ => 0b1100_1100,
    }
}
