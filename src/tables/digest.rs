//! A checksum of the records that does not depend on where they are stored, or on how they came to be.
//!
//! It is a sum over the records, so an edit changes it by what it touches. Caches hold it and hubs send it:
//! the derivation must never change. A column at its default adds nothing, so a later version can add some.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::{Handle, Row, Tables};
use crate::model::{Column, Id, Kind, Type};

impl Tables {
    /// It reads every record.
    pub fn digest(&self) -> u64 {
        let of_table = |kind: &Kind| self.digest_of(*kind);
        Kind::ALL.iter().map(of_table).fold(0, u64::wrapping_add)
    }

    /// What the records of one type add to the digest.
    pub fn digest_of(&self, kind: Kind) -> u64 {
        let seeds = Seeds::of(kind);
        self.rows(kind)
            .map(|row| seeds.hash(row))
            .fold(0, u64::wrapping_add)
    }

    /// What the edits that `touched` these records, on their way from `before`, have added to the digest.
    pub fn digest_change(&self, before: &Self, touched: &[Handle]) -> u64 {
        let mut touched = touched.to_vec();
        touched.sort_unstable();
        touched.dedup();
        let of_record = |handle: &Handle| {
            let seeds = Seeds::of(handle.kind);
            let hash = |tables: &Self| tables.row(*handle).map_or(0, |row| seeds.hash(row));
            hash(self).wrapping_sub(hash(before))
        };
        touched.iter().map(of_record).fold(0, u64::wrapping_add)
    }
}

/// The hashes of the names of a record type and of its columns.
struct Seeds {
    kind: u64,
    columns: Vec<(&'static Column, u64)>,
}

impl Seeds {
    fn of(kind: Kind) -> Self {
        let columns = kind
            .columns()
            .iter()
            .map(|column| (column, xxh3_64(column.name.as_bytes())))
            .collect();
        Self {
            kind: xxh3_64(kind.name().as_bytes()),
            columns,
        }
    }

    fn hash(&self, row: Row<'_>) -> u64 {
        let cells = self
            .columns
            .iter()
            .filter_map(|(column, seed)| hash_cell(row, column, *seed));
        hash_number(cells.fold(0, u64::wrapping_add), self.kind)
    }
}

fn hash_cell(row: Row<'_>, column: &Column, seed: u64) -> Option<u64> {
    match column.ty {
        Type::Id => Some(hash_id(&row.id(), seed)),
        Type::Bool => row
            .fact(column)
            .filter(|flag| Some(*flag) != column.default)
            .map(|flag| hash_number(flag.into(), seed)),
        Type::DateTime => row
            .time(column)
            .map(|time| hash_number(time.cast_unsigned(), seed)),
        // By id, which is the one thing about a record that no edit changes.
        Type::Reference(_) | Type::Picklist(_) => {
            row.parent(column).map(|parent| hash_id(&parent.id(), seed))
        }
        Type::Text | Type::Switches | Type::List => Some(row.text(column))
            .filter(|text| !text.is_empty())
            .map(|text| xxh3_64_with_seed(text.as_bytes(), seed)),
    }
}

fn hash_id(id: &Id, seed: u64) -> u64 {
    match id {
        Id::Salesforce { high, low, .. } => xxh3_64_with_seed(
            &(u128::from(*high) << 64 | u128::from(*low)).to_le_bytes(),
            seed,
        ),
        Id::Other(text) => xxh3_64_with_seed(text.as_bytes(), seed),
    }
}

fn hash_number(number: u64, seed: u64) -> u64 {
    xxh3_64_with_seed(&number.to_le_bytes(), seed)
}
