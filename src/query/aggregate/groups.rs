//! Sorts rows into groups in one pass, and works out each group's aggregates.

use foldhash::{HashMap, HashSet};

use super::Function;
use crate::query::context::Context;
use crate::query::error::{ErrorCode, QueryError, Result};
use crate::query::field::Field;
use crate::query::limits::Reservation;
use crate::query::order::{Dictionary, map_bytes};
use crate::query::parse::Subtotals;
use crate::query::scalar::Scalar;
use crate::query::scope::Term;
use crate::tables::Row;

/// Groups times their columns, and the values that COUNT_DISTINCT remembers. A million users fit, five cells each.
const MAX_CELLS: usize = 5_000_000;
/// Stands in a subtotal's key for a column that it sums over.
const SUMMED: u32 = u32::MAX;

/// The groups that pass, each as its keys followed by its aggregates, in order of first appearance.
pub fn collect<'a>(
    cx: &Context<'_>,
    rows: impl Iterator<Item = Row<'a>>,
    keys: &[Term],
    subtotals: Option<Subtotals>,
    aggregates: &[(Function, Field)],
    passes: impl Fn(&[Scalar<'a>]) -> bool,
    memory: &mut Reservation,
) -> Result<Vec<Vec<Scalar<'a>>>> {
    let levels = levels(keys.len(), subtotals);
    let mut groups = Groups {
        aggregates,
        keys: keys.iter().map(|key| Dictionary::new(&key.field)).collect(),
        values: aggregates
            .iter()
            .map(|(_, field)| Dictionary::new(field))
            .collect(),
        places: HashMap::default(),
        seen: HashSet::default(),
        cells: Vec::new(),
    };
    let (mut numbers, mut key) = (Vec::new(), Vec::new());
    for row in rows {
        cx.step()?;
        numbers.clear();
        numbers.extend(
            groups
                .keys
                .iter_mut()
                .map(|dictionary| dictionary.number(row)),
        );
        for summed in &levels {
            key.clear();
            key.extend(numbers.iter().enumerate().map(|(at, number)| {
                if summed >> at & 1 == 1 {
                    SUMMED
                } else {
                    *number
                }
            }));
            let start = groups.place(&key);
            groups.add(start + key.len(), row);
        }
        memory.resize(groups.bytes())?;
        if groups.cells.len() + groups.seen.len() > MAX_CELLS {
            return Err(QueryError::new(
                ErrorCode::TooLarge,
                format!("the groups hold more than {MAX_CELLS} values"),
            )
            .help("filter the rows first, or group by fewer columns"));
        }
    }
    // A total over everything exists even when there are no rows.
    if keys.is_empty() || subtotals.is_some() {
        groups.place(&vec![SUMMED; keys.len()]);
    }
    let width = (keys.len() + aggregates.len()).max(1);
    let mut kept = Vec::new();
    for group in groups.cells.chunks(width) {
        cx.step()?;
        kept.extend(passes(group).then(|| group.to_vec()));
    }
    Ok(kept)
}

/// For each level of totals, a bit for each key that it sums over.
fn levels(keys: usize, subtotals: Option<Subtotals>) -> Vec<u64> {
    match subtotals {
        None => vec![0],
        Some(Subtotals::Rollup) => (0..=keys).map(|kept| u64::MAX << kept).collect(),
        Some(Subtotals::Cube) => (0..1 << keys).collect(),
    }
}

struct Groups<'a, 'f> {
    aggregates: &'f [(Function, Field)],
    keys: Vec<Dictionary<'a, 'f>>,
    /// One for each aggregate. Only COUNT_DISTINCT fills its own.
    values: Vec<Dictionary<'a, 'f>>,
    /// Where each group's cells start.
    places: HashMap<Box<[u32]>, usize>,
    /// Each cell of a COUNT_DISTINCT, with each value that it has counted.
    seen: HashSet<(u32, u32)>,
    cells: Vec<Scalar<'a>>,
}

impl<'a> Groups<'a, '_> {
    /// Roughly the memory that the groups hold, and that their copies in the result will.
    fn bytes(&self) -> usize {
        let dictionaries: usize = self
            .keys
            .iter()
            .chain(&self.values)
            .map(Dictionary::bytes)
            .sum();
        let cells = (self.cells.capacity() + 2 * self.cells.len()) * size_of::<Scalar<'_>>();
        dictionaries
            + cells
            + map_bytes(&self.places)
            + self.places.len() * 80
            + self.seen.capacity() * 16
    }

    fn place(&mut self, key: &[u32]) -> usize {
        if let Some(start) = self.places.get(key) {
            return *start;
        }
        let start = self.cells.len();
        self.places.insert(key.into(), start);
        let values = self
            .keys
            .iter()
            .zip(key)
            .map(|(dictionary, number)| dictionary.values.get(*number as usize));
        self.cells
            .extend(values.map(|value| value.cloned().unwrap_or(Scalar::Null)));
        self.cells
            .extend(self.aggregates.iter().map(|(function, _)| match function {
                Function::Count | Function::CountDistinct => Scalar::Number(0),
                Function::Min | Function::Max => Scalar::Null,
                Function::Grouping(position) => {
                    Scalar::Number((key.get(*position) == Some(&SUMMED)).into())
                }
            }));
        start
    }

    /// Every aggregate skips nulls.
    fn add(&mut self, start: usize, row: Row<'a>) {
        let cells = (start as u32..).zip(self.cells.get_mut(start..).unwrap_or_default());
        for (((function, field), values), (place, cell)) in
            self.aggregates.iter().zip(&mut self.values).zip(cells)
        {
            let value = field.read(row);
            match (function, cell) {
                _ if value.is_null() => {}
                (Function::Count, Scalar::Number(count)) => *count += 1,
                (Function::CountDistinct, Scalar::Number(count)) => {
                    *count += i64::from(self.seen.insert((place, values.number(row))));
                }
                (Function::Min, least) if least.is_null() || value < *least => *least = value,
                (Function::Max, greatest) if value > *greatest => *greatest = value,
                _ => {}
            }
        }
    }
}
