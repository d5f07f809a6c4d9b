//! Groups bulk rows by their owner without moving them, and keeps their ids unique.

use std::hash::BuildHasher;

use foldhash::HashMap;

use crate::format::rows::RowNumber;
use crate::model::Id;
use crate::tables::Handle;

/// Neighbouring rows of one file that have the same owner.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Run {
    owner: Handle,
    file_index: u32,
    start: u32,
    end: u32,
}

/// The rows of one type, by owner and then in the order of the input.
pub struct RowsByOwner<T> {
    /// For each file, its rows.
    rows: Vec<Vec<T>>,
    runs: Vec<Run>,
}

impl<T> RowsByOwner<T> {
    /// `resolve` is called once for each run of rows with the same `mention` of their owner. Rows
    /// for which it finds no owner are left out.
    pub fn new<E>(
        rows: Vec<Vec<T>>,
        mention: impl Fn(&T) -> Option<RowNumber>,
        mut resolve: impl FnMut(u32, Option<RowNumber>, &[T]) -> Result<Option<Handle>, E>,
    ) -> Result<Self, E> {
        let mut runs = Vec::new();
        for (file_index, rows) in (0..).zip(&rows) {
            let mut start = 0;
            for run in rows.chunk_by(|a, b| mention(a) == mention(b)) {
                let end = start + run.len() as u32;
                if let Some(owner) = resolve(file_index, run.first().and_then(&mention), run)? {
                    runs.push(Run {
                        owner,
                        file_index,
                        start,
                        end,
                    });
                }
                start = end;
            }
        }
        runs.sort_unstable();
        Ok(Self { rows, runs })
    }

    /// Each row of one owner, with the index of its file.
    pub fn of(&self, owner: Handle) -> impl Iterator<Item = (u32, &T)> {
        let first = self.runs.partition_point(|run| run.owner < owner);
        let runs = self.runs.get(first..).unwrap_or_default();
        runs.iter()
            .take_while(move |run| run.owner == owner)
            .flat_map(|run| self.rows_in(run).iter().map(|row| (run.file_index, row)))
    }

    fn rows_in(&self, run: &Run) -> &[T] {
        self.rows
            .get(run.file_index as usize)
            .and_then(|rows| rows.get(run.start as usize..run.end as usize))
            .unwrap_or_default()
    }

    /// The ids that more than one row has. `id_of` takes a row and the index of its file.
    pub fn duplicate_ids(&self, id_of: impl Fn(u32, &T) -> Option<Id>) -> DuplicateIds {
        let id_of = &id_of;
        let keys = || {
            (0..).zip(&self.rows).flat_map(|(file_index, rows)| {
                rows.iter()
                    .filter_map(move |row| id_of(file_index, row))
                    .map(|id| key_of(&id))
            })
        };
        let mut duplicates = DuplicateIds::default();
        // Exports are usually in the order of their ids, which spares the copy and the sort.
        if keys().is_sorted_by(|a, b| a < b) {
            return duplicates;
        }
        let mut keys: Vec<u64> = keys().collect();
        keys.sort_unstable();
        for [key, next] in keys.array_windows() {
            if key == next {
                duplicates.is_taken.insert(*key, false);
            }
        }
        duplicates
    }
}

/// A number that is equal for equal ids, and mostly sorts as they do. If two different ids get the
/// same number, the only harm is that the second row is given a generated id.
fn key_of(id: &Id) -> u64 {
    match id {
        Id::Salesforce { high, low, .. } => low.wrapping_add(u64::from(*high) << 34),
        Id::Other(text) => foldhash::fast::FixedState::default().hash_one(text),
    }
}

/// The ids that several rows came with.
#[derive(Default)]
pub struct DuplicateIds {
    is_taken: HashMap<u64, bool>,
}

impl DuplicateIds {
    /// Whether a row may keep this id. Of several rows with one id, only the first may.
    #[inline]
    pub fn claim(&mut self, id: &Id) -> bool {
        if self.is_taken.is_empty() {
            return true;
        }
        match self.is_taken.get_mut(&key_of(id)) {
            Some(is_taken) => !std::mem::replace(is_taken, true),
            None => true,
        }
    }
}
