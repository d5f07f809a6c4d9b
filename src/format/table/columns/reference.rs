//! The columns of a row that refer to another record.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::RecordColumns;
use crate::format::error::Result;
use crate::format::rows::{FileRows, Role, RowNumber};
use crate::format::table::cells::Cells;
use crate::format::table::header::parent_kind;
use crate::model::Column;

/// A reference's cells. Each distinct combination of them becomes one mention.
pub struct Reference {
    pub column: &'static Column,
    pub columns: RecordColumns,
    pub positions: Vec<usize>,
    known: Known,
    key: Vec<u8>,
    /// Exports tend to repeat one parent for many rows.
    last_key: Vec<u8>,
    last: Option<RowNumber>,
}

impl Reference {
    pub fn new(column: &'static Column) -> Option<Self> {
        let mut columns = RecordColumns::new(parent_kind(column)?, Role::mention_in(column));
        columns.entity_type = column.entity_type();
        Some(Self {
            column,
            columns,
            positions: Vec::new(),
            known: Known::default(),
            key: Vec::new(),
            last_key: Vec::new(),
            last: None,
        })
    }

    /// The row that the cells point at. `None` where they are blank.
    #[inline]
    pub fn mention(&mut self, cells: &Cells<'_>, file: &mut FileRows) -> Result<Option<RowNumber>> {
        self.key.clear();
        for position in &self.positions {
            self.key.extend_from_slice(cells.raw(*position).as_bytes());
            // No text holds this byte.
            self.key.push(0xff);
        }
        if self.key != self.last_key {
            self.last = match self.known.get(&self.key) {
                Some(number) => number,
                None => {
                    let number = self.columns.add_row(cells, None, file)?;
                    self.known.insert(&self.key, number);
                    number
                }
            };
            std::mem::swap(&mut self.key, &mut self.last_key);
        }
        Ok(self.last)
    }
}

/// The mention for each combination of cells seen so far. A lookup mostly waits for memory, so the
/// hash table holds only indexes, and the keys lie in the order of the file.
#[derive(Default)]
struct Known {
    places: HashTable<u32>,
    entries: Vec<(Range<usize>, Option<RowNumber>)>,
    keys: Vec<u8>,
    hasher: RandomState,
}

impl Known {
    #[inline]
    fn key(&self, place: u32) -> &[u8] {
        self.entries
            .get(place as usize)
            .and_then(|(range, _)| self.keys.get(range.clone()))
            .unwrap_or_default()
    }

    #[inline]
    fn get(&self, key: &[u8]) -> Option<Option<RowNumber>> {
        let place = self
            .places
            .find(self.hasher.hash_one(key), |place| self.key(*place) == key)?;
        self.entries.get(*place as usize).map(|(_, number)| *number)
    }

    fn insert(&mut self, key: &[u8], number: Option<RowNumber>) {
        let Ok(place) = u32::try_from(self.entries.len()) else {
            return;
        };
        let mut places = std::mem::take(&mut self.places);
        places.insert_unique(self.hasher.hash_one(key), place, |place| {
            self.hasher.hash_one(self.key(*place))
        });
        self.places = places;
        self.entries
            .push((self.keys.len()..self.keys.len() + key.len(), number));
        self.keys.extend_from_slice(key);
    }
}
