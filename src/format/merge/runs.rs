//! What permission rows and assignments share: they are grouped by owner where they lie, and need unique ids.

use std::hash::BuildHasher;

use foldhash::HashMap;
use xxhash_rust::xxh3::xxh3_128_with_seed;

use crate::model::{Id, Kind};
use crate::tables::Handle;

/// Neighbouring rows of one stage that have one owner.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Run {
    pub owner: Handle,
    order: u32,
    start: u32,
    end: u32,
}

/// The staged rows of one type, by owner and then in the order of the input.
pub struct Runs<T> {
    rows: Vec<Vec<T>>,
    runs: Vec<Run>,
}

impl<T> Runs<T> {
    /// `owner` is asked once for each stretch of rows with equal keys. Those that it gives none are left out.
    pub fn new<K: PartialEq, E>(
        rows: Vec<Vec<T>>,
        key: impl Fn(&T) -> K,
        mut owner: impl FnMut(u32, &[T]) -> Result<Option<Handle>, E>,
    ) -> Result<Self, E> {
        let mut runs = Vec::new();
        for (order, rows) in (0..).zip(&rows) {
            let mut start = 0;
            for stretch in rows.chunk_by(|a, b| key(a) == key(b)) {
                let end = start + stretch.len() as u32;
                runs.extend(owner(order, stretch)?.map(|owner| Run {
                    owner,
                    order,
                    start,
                    end,
                }));
                start = end;
            }
        }
        runs.sort_unstable();
        Ok(Self { rows, runs })
    }

    /// Each row of one owner, with its stage's order.
    pub fn of(&self, owner: Handle) -> impl Iterator<Item = (u32, &T)> {
        let first = self.runs.partition_point(|run| run.owner < owner);
        self.runs
            .get(first..)
            .unwrap_or_default()
            .iter()
            .take_while(move |run| run.owner == owner)
            .flat_map(|run| {
                let rows = self
                    .rows
                    .get(run.order as usize)
                    .and_then(|rows| rows.get(run.start as usize..run.end as usize));
                rows.unwrap_or_default().iter().map(|row| (run.order, row))
            })
    }

    /// The ids that `id` gives to more than one row.
    pub fn contested_ids(&self, id: impl Fn(u32, &T) -> Option<Id>) -> ContestedIds {
        let id = &id;
        let keys = || {
            let stages = (0..).zip(&self.rows);
            stages.flat_map(|(order, rows)| {
                rows.iter()
                    .filter_map(move |row| id(order, row))
                    .map(|id| key_of(&id))
            })
        };
        if keys().is_sorted_by(|a, b| a < b) {
            return ContestedIds::default();
        }
        let mut keys: Vec<u64> = keys().collect();
        keys.sort_unstable();
        ContestedIds(
            keys.array_windows()
                .filter(|[a, b]| a == b)
                .map(|[key, _]| (*key, false))
                .collect(),
        )
    }
}

/// Equal for equal ids, and nearly in their order. A clash costs a row no more than the id that it came with.
fn key_of(id: &Id) -> u64 {
    match id {
        Id::Salesforce { high, low, .. } => low.wrapping_add(u64::from(*high) << 34),
        Id::Other(text) => foldhash::fast::FixedState::default().hash_one(text),
    }
}

/// Ids that several rows came with, and whether one of those rows has taken it.
#[derive(Default)]
pub struct ContestedIds(HashMap<u64, bool>);

impl ContestedIds {
    #[inline]
    pub fn claim(&mut self, id: &Id) -> bool {
        self.0.is_empty()
            || self
                .0
                .get_mut(&key_of(id))
                .is_none_or(|is_taken| !std::mem::replace(is_taken, true))
    }
}

/// The stable id of a record that ties these together. Stored orgs hold such ids: never change the derivation.
pub fn joint_id(kind: Kind, ends: [Option<&Id>; 2]) -> Id {
    let mix = |entropy: u128, id: &Id| {
        let seed = (entropy >> 64) as u64 ^ entropy as u64;
        id.with_text(|text| xxh3_128_with_seed(Id::identity(text).as_bytes(), seed))
            ^ entropy.rotate_left(1)
    };
    Id::from_entropy(kind, ends.into_iter().flatten().fold(0, mix))
}
