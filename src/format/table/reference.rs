//! The columns of a row that refer to another record.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::Cells;
use super::header::parent_kind;
use super::shape::Shape;
use crate::format::error::Result;
use crate::format::stage::{Number, Role, Stage};
use crate::model::Column;

/// A reference's cells. Each distinct combination of them is staged once.
pub struct Reference {
    pub column: &'static Column,
    pub shape: Shape,
    pub positions: Vec<usize>,
    known: Known,
    key: Vec<u8>,
    /// Exports tend to repeat one parent for many rows.
    last_key: Vec<u8>,
    last: Option<Number>,
}

impl Reference {
    pub fn new(column: &'static Column) -> Option<Self> {
        let role = if column.targets().len() > 1 {
            Role::OpenMention
        } else {
            Role::Mention
        };
        let shape = Shape::new(parent_kind(column)?, role);
        let (positions, key, last_key) = Default::default();
        Some(Self {
            column,
            shape,
            positions,
            known: Known::default(),
            key,
            last_key,
            last: None,
        })
    }

    #[inline]
    pub fn stage(&mut self, cells: &Cells<'_>, stage: &mut Stage) -> Result<Option<Number>> {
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
                    let number = self.shape.stage(cells, None, stage)?;
                    self.known.insert(&self.key, number);
                    number
                }
            };
            std::mem::swap(&mut self.key, &mut self.last_key);
        }
        Ok(self.last)
    }
}

/// Looking keys up is mostly waiting for memory. So the hash table is small, and the rest lies in the order of the
/// file, in which the fields of one object are neighbours.
#[derive(Default)]
struct Known {
    places: HashTable<u32>,
    entries: Vec<(Range<usize>, Option<Number>)>,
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
    fn get(&self, key: &[u8]) -> Option<Option<Number>> {
        let place = self
            .places
            .find(self.hasher.hash_one(key), |place| self.key(*place) == key)?;
        self.entries.get(*place as usize).map(|(_, number)| *number)
    }

    fn insert(&mut self, key: &[u8], number: Option<Number>) {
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
