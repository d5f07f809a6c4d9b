//! Sorting. Each distinct value is compared as text only while it is given its rank; rows sort by integers.

use std::cmp::Ordering;

use foldhash::HashMap;
use roaring::RoaringTreemap;

use super::context::Context;
use super::error::Result;
use super::field::Field;
use super::parse::Direction;
use super::scalar::Scalar;
use super::view::{Place, Row, Slot};
use crate::model::Kind;

/// A row's slot, its slot again with its rank, and the room that sorting those takes.
const SORT_BYTES_PER_ROW: usize = 32;

/// Roughly the memory that a hash map holds, with room for its old table while it grows.
pub fn map_bytes<K, V>(map: &HashMap<K, V>) -> usize {
    map.capacity() * (size_of::<(K, V)>() + 1) * 7 / 4
}

impl Direction {
    pub fn compare<'a>(self, a: &Scalar<'a>, b: &Scalar<'a>) -> Ordering {
        match (a.is_null(), b.is_null()) {
            (false, false) if self.descending => b.cmp(a),
            (false, false) => a.cmp(b),
            (a_is_null, b_is_null) if self.nulls_last => a_is_null.cmp(&b_is_null),
            (a_is_null, b_is_null) => b_is_null.cmp(&a_is_null),
        }
    }
}

/// Numbers the distinct values of a field.
pub struct Dictionary<'a, 'f> {
    field: &'f Field,
    pub values: Vec<Scalar<'a>>,
    by_value: HashMap<Scalar<'a>, u32>,
    /// Spares reading a parent's value again for each of its children.
    by_link: HashMap<Option<Place>, u32>,
}

impl<'a, 'f> Dictionary<'a, 'f> {
    pub fn new(field: &'f Field) -> Self {
        Self {
            field,
            values: Vec::new(),
            by_value: HashMap::default(),
            by_link: HashMap::default(),
        }
    }

    pub fn number(&mut self, row: Row<'a>) -> u32 {
        let Some(column) = self.field.link() else {
            return self.number_by_value(row);
        };
        let link = row.link(column);
        if let Some(number) = self.by_link.get(&link) {
            return *number;
        }
        let number = self.number_by_value(row);
        self.by_link.insert(link, number);
        number
    }

    fn number_by_value(&mut self, row: Row<'a>) -> u32 {
        let value = self.field.read(row);
        let next = self.values.len() as u32;
        let never_repeats = matches!((self.field, &value), (Field::Column(_), Scalar::Id(_)));
        let number = if never_repeats {
            next
        } else {
            *self.by_value.entry(value.clone()).or_insert(next)
        };
        if number == next {
            self.values.push(value);
        }
        number
    }

    /// Roughly the memory that it holds.
    pub fn bytes(&self) -> usize {
        self.values.capacity() * size_of::<Scalar<'_>>()
            + map_bytes(&self.by_value)
            + map_bytes(&self.by_link)
    }

    /// The place of each numbered value in sorted order.
    fn ranks(self, direction: Direction) -> Vec<u32> {
        let mut numbers: Vec<u32> = (0..self.values.len() as u32).collect();
        let value = |number: &u32| self.values.get(*number as usize).unwrap_or(&Scalar::Null);
        numbers.sort_unstable_by(|a, b| direction.compare(value(a), value(b)));
        let mut ranks = vec![0; numbers.len()];
        for (rank, number) in (0..).zip(numbers) {
            if let Some(place) = ranks.get_mut(number as usize) {
                *place = rank;
            }
        }
        ranks
    }
}

/// Sorts once for each key, from the last to the first. Rows that tie on every key stay in order of slot.
pub fn sort(
    cx: &Context<'_>,
    kind: Kind,
    slots: &RoaringTreemap,
    keys: &[(Field, Direction)],
) -> Result<Vec<Slot>> {
    let row_bytes = slots.len() as usize * SORT_BYTES_PER_ROW;
    let mut memory = cx.limits.reservation();
    memory.resize(row_bytes)?;
    let mut slots: Vec<Slot> = slots.iter().collect();
    for (field, direction) in keys.iter().rev() {
        let mut dictionary = Dictionary::new(field);
        let mut keyed = Vec::with_capacity(slots.len());
        for row in cx.rows(kind, slots) {
            cx.step()?;
            keyed.push((dictionary.number(row), row.slot()));
            memory.resize(row_bytes + dictionary.bytes())?;
        }
        let ranks = dictionary.ranks(*direction);
        for (key, _) in &mut keyed {
            *key = ranks.get(*key as usize).copied().unwrap_or_default();
        }
        keyed.sort_by_key(|(rank, _)| *rank);
        slots = keyed.iter().map(|(_, slot)| *slot).collect();
    }
    Ok(slots)
}
