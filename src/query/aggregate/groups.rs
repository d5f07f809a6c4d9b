//! Sorts rows into groups in one pass, and works out each group's aggregates.

use foldhash::{HashMap, HashSet};

use super::cells::Function;
use crate::query::error::{ErrorCode, QueryError, Result};
use crate::query::field::Field;
use crate::query::order::{Dictionary, map_bytes};
use crate::query::parse::Subtotals;
use crate::query::scalar::Scalar;
use crate::query::term::Term;
use crate::query::view::Row;

/// Groups times their columns, and the values that COUNT_DISTINCT remembers. A million users fit, five cells each.
const MAX_CELLS: usize = 5_000_000;
/// Stands in a subtotal's key for a column that it sums over.
const SUMMED: u32 = u32::MAX;
/// What a group takes beside its cells: its key, and its place in the list that is sorted.
const GROUP_BYTES: usize = 64;

pub struct Groups<'a, 'f> {
    aggregates: &'f [(Function, Field)],
    /// For each level of totals, a bit for each key that it sums over.
    levels: Vec<u64>,
    keys: Vec<Dictionary<'a, 'f>>,
    /// One for each aggregate. Only COUNT_DISTINCT fills its own.
    values: Vec<Dictionary<'a, 'f>>,
    /// Where each group's cells start, by the numbers of its key's values.
    starts: HashMap<Box<[u32]>, usize>,
    /// Each cell of a COUNT_DISTINCT, with each value that it has counted.
    seen: HashSet<(u32, u32)>,
    /// For each group in order of first appearance, its keys and then its aggregates.
    cells: Vec<Scalar<'a>>,
    /// The current row's key, and that key at the current level. They are fields only to spare allocations.
    row_key: Vec<u32>,
    level_key: Vec<u32>,
}

impl<'a, 'f> Groups<'a, 'f> {
    pub fn new(
        keys: &'f [Term],
        subtotals: Option<Subtotals>,
        aggregates: &'f [(Function, Field)],
    ) -> Self {
        let levels = match subtotals {
            None => vec![0],
            Some(Subtotals::Rollup) => (0..=keys.len()).map(|kept| u64::MAX << kept).collect(),
            Some(Subtotals::Cube) => (0..1 << keys.len()).collect(),
        };
        Self {
            aggregates,
            levels,
            keys: keys.iter().map(|key| Dictionary::new(&key.field)).collect(),
            values: aggregates
                .iter()
                .map(|(_, field)| Dictionary::new(field))
                .collect(),
            starts: HashMap::default(),
            seen: HashSet::default(),
            cells: Vec::new(),
            row_key: Vec::new(),
            level_key: Vec::new(),
        }
    }

    /// Counts a row in its group and its subtotals. Returns whether the groups have grown.
    pub fn add(&mut self, row: Row<'a>) -> Result<bool> {
        let size_before = self.size();
        self.row_key.clear();
        for dictionary in &mut self.keys {
            self.row_key.push(dictionary.number(row));
        }
        for level in 0..self.levels.len() {
            let summed = self.levels.get(level).copied().unwrap_or_default();
            self.level_key.clear();
            for (position, number) in self.row_key.iter().enumerate() {
                let is_summed = summed >> position & 1 == 1;
                self.level_key
                    .push(if is_summed { SUMMED } else { *number });
            }
            let start = self.find_or_create();
            self.accumulate(start + self.keys.len(), row);
        }
        if self.size() > MAX_CELLS {
            let message = format!("the groups hold more than {MAX_CELLS} values");
            let error = QueryError::new(ErrorCode::TooLarge, message);
            return Err(error.help("filter the rows first, or group by fewer columns"));
        }
        Ok(self.size() > size_before)
    }

    /// Each group's cells.
    pub fn finish(&mut self) -> impl Iterator<Item = &[Scalar<'a>]> {
        // A total over everything exists even when there are no rows.
        if self.keys.is_empty() || self.levels.len() > 1 {
            self.level_key = vec![SUMMED; self.keys.len()];
            self.find_or_create();
        }
        let width = self.keys.len() + self.aggregates.len();
        self.cells.chunks(width.max(1))
    }

    fn size(&self) -> usize {
        self.cells.len() + self.seen.len()
    }

    /// Roughly the memory that the groups hold. A vector that grows holds its old half too, for a moment.
    pub fn bytes(&self) -> usize {
        let dictionaries: usize = self
            .keys
            .iter()
            .chain(&self.values)
            .map(Dictionary::bytes)
            .sum();
        let cells = self.cells.capacity() * size_of::<Scalar<'_>>() * 3 / 2;
        let seen = self.seen.capacity() * size_of::<(u32, u32)>() * 2;
        dictionaries + cells + seen + map_bytes(&self.starts) + self.starts.len() * GROUP_BYTES
    }

    /// Where the cells of the group with `level_key` start.
    fn find_or_create(&mut self) -> usize {
        let key = self.level_key.as_slice();
        if let Some(start) = self.starts.get(key) {
            return *start;
        }
        let start = self.cells.len();
        self.starts.insert(key.into(), start);
        for (dictionary, number) in self.keys.iter().zip(key) {
            let value = dictionary.values.get(*number as usize);
            self.cells.push(value.cloned().unwrap_or(Scalar::Null));
        }
        for (function, _) in self.aggregates {
            self.cells.push(match function {
                Function::Count | Function::CountDistinct => Scalar::Number(0),
                Function::Min | Function::Max | Function::Sum => Scalar::Null,
                Function::Grouping(position) => {
                    Scalar::Number((key.get(*position) == Some(&SUMMED)).into())
                }
            });
        }
        start
    }

    /// Adds a row to the aggregates whose cells begin at `start`. Every aggregate skips nulls.
    fn accumulate(&mut self, start: usize, row: Row<'a>) {
        let aggregates = self.aggregates.iter().zip(&mut self.values);
        for (position, ((function, field), values)) in (start..).zip(aggregates) {
            let Some(cell) = self.cells.get_mut(position) else {
                return;
            };
            // No row lacks its id, and a derived row's id takes some work.
            if let (Function::Count, true, Scalar::Number(count)) =
                (function, field.is_own_id(), &mut *cell)
            {
                *count += 1;
                continue;
            }
            match (function, cell, field.read(row)) {
                (_, _, Scalar::Null) => {}
                (Function::Count, Scalar::Number(count), _) => *count += 1,
                (Function::CountDistinct, Scalar::Number(count), _) => {
                    let is_new = self.seen.insert((position as u32, values.number(row)));
                    *count += i64::from(is_new);
                }
                (Function::Sum, Scalar::Number(sum), Scalar::Number(number)) => {
                    *sum = sum.saturating_add(number)
                }
                (Function::Min | Function::Sum, cell, value) if cell.is_null() => *cell = value,
                (Function::Min, least, value) if value < *least => *least = value,
                (Function::Max, greatest, value) if value > *greatest => *greatest = value,
                _ => {}
            }
        }
    }
}
