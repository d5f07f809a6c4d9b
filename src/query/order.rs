//! Sorting. Each distinct value is compared as text only while it is given its rank; rows sort by integers.

use std::cmp::Ordering;

use foldhash::HashMap;

use super::context::Context;
use super::error::Result;
use super::field::Field;
use super::parse::Direction;
use super::scalar::Scalar;
use crate::model::Kind;
use crate::tables::{Handle, Row};

/// A row's slot, its slot again with its rank, and the room that sorting those takes.
const SORT_BYTES_PER_ROW: usize = 20;

/// Roughly the memory that a hash map holds, with room for its old table while it grows.
pub fn map_bytes<K, V>(map: &HashMap<K, V>) -> usize {
    map.capacity() * (size_of::<(K, V)>() + 1) * 7 / 4
}

impl Direction {
    pub fn compare<'a>(self, a: &Scalar<'a>, b: &Scalar<'a>) -> Ordering {
        match (a.is_null(), b.is_null()) {
            (false, false) if self.descending => b.cmp(a),
            (false, false) => a.cmp(b),
            (a, b) if self.nulls_last => a.cmp(&b),
            (a, b) => b.cmp(&a),
        }
    }
}

/// Numbers the distinct values of a field.
pub struct Dictionary<'a, 'f> {
    field: &'f Field,
    pub values: Vec<Scalar<'a>>,
    by_value: HashMap<Scalar<'a>, u32>,
    /// Spares reading a parent's value again for each of its children.
    by_link: HashMap<Option<Handle>, u32>,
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
        let link = self.field.link().map(|column| row.link(column));
        if let Some(number) = link.and_then(|link| self.by_link.get(&link)) {
            return *number;
        }
        let (value, next) = (self.field.read(row), self.values.len() as u32);
        let never_repeats = matches!((self.field, &value), (Field::Column(_), Scalar::Id(_)));
        let number = if never_repeats {
            next
        } else {
            *self.by_value.entry(value.clone()).or_insert(next)
        };
        if number == next {
            self.values.push(value);
        }
        self.by_link.extend(link.map(|link| (link, number)));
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

/// Rows that tie on every key keep their order, so the order is total.
pub fn sort(
    cx: &Context<'_>,
    kind: Kind,
    mut slots: Vec<u32>,
    keys: &[(Field, Direction)],
) -> Result<Vec<u32>> {
    let mut memory = cx.limits.reservation();
    let row_bytes = slots.len() * SORT_BYTES_PER_ROW;
    memory.resize(row_bytes)?;
    for (field, direction) in keys.iter().rev() {
        let mut dictionary = Dictionary::new(field);
        let mut keyed = Vec::with_capacity(slots.len());
        for row in cx.rows(kind, slots) {
            cx.step()?;
            keyed.push((dictionary.number(row), row.handle().slot));
            memory.resize(row_bytes + dictionary.bytes())?;
        }
        let ranks = dictionary.ranks(*direction);
        keyed
            .iter_mut()
            .for_each(|(key, _)| *key = ranks.get(*key as usize).copied().unwrap_or_default());
        keyed.sort_by_key(|(rank, _)| *rank);
        slots = keyed.iter().map(|(_, slot)| *slot).collect();
    }
    Ok(slots)
}
